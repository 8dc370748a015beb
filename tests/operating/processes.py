"""Running the `labelbroker` command as an operator does."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx

from tests.support.servers import wait_until

ROOT = Path(__file__).parents[2]
LABELBROKER = (sys.executable, "-m", "labelbroker")


def run(command, folder, seconds=300, **variables):
    return subprocess.run(
        [str(word) for word in command],
        cwd=folder,
        env={**os.environ, **variables},
        capture_output=True,
        text=True,
        timeout=seconds,
    )


def succeeded(result):
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def error_line(result):
    """What a failed command said, once that is known to be one line."""
    assert result.returncode != 0
    assert not result.stdout
    (line,) = result.stderr.splitlines()
    assert line.startswith("Error: ")
    return line


@contextmanager
def started(command, folder, output, errors, **variables):
    """A process in a group of its own, which is killed afterwards."""
    with output.open("ab") as stdout, errors.open("ab") as stderr:
        process = subprocess.Popen(
            [str(word) for word in command],
            cwd=folder,
            env={**os.environ, **variables},
            stdout=stdout,
            stderr=stderr,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        if process.poll() is None:
            process.terminate()  # lets a parent of workers remove its folder
            with suppress(subprocess.TimeoutExpired):
                process.wait(3)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@dataclass
class Serving:
    process: subprocess.Popen
    output: Path
    log: Path
    url: str
    http: httpx.Client

    @property
    def port(self):
        return httpx.URL(self.url).port

    def log_lines(self):
        whole_lines = self.log.read_text().rpartition("\n")[0]
        return [json.loads(line) for line in whole_lines.splitlines()]

    def log_line(self, **wanted):
        """The first line with these fields. A request's line is written after its answer."""

        def matches():
            return [line for line in self.log_lines() if wanted.items() <= line.items()]

        return wait_until(matches, f"a log line with {wanted}", 10)[0]


@contextmanager
def serving(folder, *options, command=(*LABELBROKER, "serve"), **variables):
    """A server on any free port, known only by the address that it prints."""
    variables = {"LABELBROKER_PORT": "0", **variables}
    key = variables.get("LABELBROKER_API_KEY")
    with tempfile.TemporaryDirectory() as streams:
        output, log = Path(streams, "output"), Path(streams, "log")
        with started([*command, *options], folder, output, log, **variables) as process:

            def address():
                assert process.poll() is None, log.read_text()
                return re.search(r"is at (http://\S+) .*\n", output.read_text())

            url = wait_until(address, "the server's address")[1].replace("0.0.0.0", "127.0.0.1")
            headers = {"Authorization": f"Bearer {key}"} if key else {}
            with httpx.Client(base_url=url, headers=headers, timeout=60) as http:
                yield Serving(process, output, log, url, http)
