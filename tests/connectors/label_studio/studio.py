"""A real Label Studio on loopback, and what its users do there."""

import fcntl
import os
import secrets
import subprocess
import sys
from pathlib import Path

import httpx

from tests.support.servers import free_port, wait_until
from tests.support.sessions import ok

VERSION = "1.23.2"
EMAIL = "test@example.com"


def install():
    """Its Python, in an environment of its own that later runs use again."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "labelbroker"
    home = cache / f"label-studio-{VERSION}-{sys.implementation.cache_tag}"
    python, finished = home / "bin" / "python", home / "installed"
    cache.mkdir(parents=True, exist_ok=True)
    # The project's own pins are not Label Studio's, and most of its files are never imported.
    ours = ("UV_CONSTRAINT", "UV_COMPILE_BYTECODE")
    variables = {name: value for name, value in os.environ.items() if name not in ours}
    with (cache / "label-studio.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (finished.exists() and python.exists()):
            for step in (
                ["venv", "--clear", "--python", sys.executable, home],
                ["pip", "install", "--python", python, f"label-studio=={VERSION}"],
            ):
                command = [sys.executable, "-m", "uv", "--quiet", *step]
                subprocess.run(command, check=True, cwd=cache, env=variables)
            finished.touch()
    return python


class Studio:
    def __init__(self, python, folder):
        self._python, self._folder = python, folder
        self._port = free_port()
        self._process = None
        self._secret_key = secrets.token_hex(25)
        self.url = f"http://127.0.0.1:{self._port}"
        self.password, self.legacy_token = secrets.token_hex(8), secrets.token_hex(20)
        headers = {"Authorization": f"Token {self.legacy_token}"}
        self.http = httpx.Client(base_url=self.url, headers=headers, timeout=60, trust_env=False)

    def start(self):
        folders = (
            "LABEL_STUDIO_BASE_DATA_DIR",
            "XDG_CONFIG_HOME",
            "XDG_DATA_HOME",
            "XDG_CACHE_HOME",
        )
        variables = {
            **os.environ,
            **dict.fromkeys(folders, str(self._folder)),
            "LABEL_STUDIO_USERNAME": EMAIL,
            "LABEL_STUDIO_PASSWORD": self.password,
            "LABEL_STUDIO_USER_TOKEN": self.legacy_token,
            # One in fifty of its own keys begins with $, and is misread after a restart.
            "SECRET_KEY": self._secret_key,
            "PYTHONDONTWRITEBYTECODE": "",  # or each restart would compile it all again
            # It must call nothing outside this machine.
            "COLLECT_ANALYTICS": "false",
            "LATEST_VERSION_CHECK": "false",
            "SENTRY_DSN": "",
            "FRONTEND_SENTRY_DSN": "",
            "FEATURE_FLAGS_OFFLINE": "true",
        }
        command = [self._python, "-P", Path(__file__).with_name("launch.py"), "start"]
        command += ["--no-browser", "--enable-legacy-api-token", "--internal-host", "127.0.0.1"]
        with (self._folder / "log").open("ab") as log:
            self._process = subprocess.Popen(
                [*command, "--port", str(self._port)],
                env=variables,
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        wait_until(self._answers, "Label Studio to start", seconds=300)

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def _answers(self):
        assert self._process.poll() is None, (self._folder / "log").read_text()
        try:
            return self.http.get("/health").is_success
        except httpx.TransportError:
            return False

    def call(self, method, path, json=None, **params):
        return ok(self.http.request(method, f"/api/{path}", json=json, params=params))

    def projects(self):
        """Their ids, the oldest first."""
        return sorted(each["id"] for each in self.call("GET", "projects", include="id")["results"])

    def tasks(self):
        return [
            task
            for project in self.projects()
            for task in self.call("GET", "tasks", project=project, fields="all")["tasks"]
        ]

    def open_tasks(self):
        return [task for task in self.tasks() if not task["annotations"]]

    def annotate(self, task, text, **fields):
        body = {"result": typed(text), **fields}
        return self.call("POST", f"tasks/{task['id']}/annotations/", body)

    def edit(self, annotation, text):
        self.call("PATCH", f"annotations/{annotation['id']}/", {"result": typed(text)})

    def delete(self, task):
        self.call("DELETE", f"tasks/{task['id']}/")


def typed(text):
    value = {"text": [str(text)]}
    return [{"from_name": "y", "to_name": "question", "type": "textarea", "value": value}]
