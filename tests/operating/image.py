"""Following a Dockerfile with no Docker engine: a folder stands for the image's root."""

import json
import os
import re
import shlex
import shutil
import sys
from pathlib import Path

from tests.operating.processes import ROOT, run, succeeded

DOCKERFILE = ROOT / "docker/Dockerfile"

_IMAGE_PATH = re.compile(r"(?<![\w.])/(?=(opt|src|data)\b)")
# They change only how long installing takes.
_QUICKER = {"UV_COMPILE_BYTECODE": "0", "UV_NO_CACHE": "0"}


def instructions():
    lines = (line for line in DOCKERFILE.read_text().splitlines() if not line.startswith("#"))
    joined = "\n".join(lines).replace("\\\n", " ")
    return [tuple(line.split(None, 1)) for line in joined.splitlines() if line.strip()]


class Image:
    """This Python stands for the base image's. The one step left out is adding the user."""

    def __init__(self, folder):
        self.root = folder / "root"
        self.declared = {}
        self._folder, self._stage = folder, None
        self._base = folder / "base"
        self._base.mkdir()
        for name, words in {"python": "", "pip": "-m pip"}.items():
            python = sys.executable if words else Path(sys.executable).resolve()
            (self._base / name).write_text(f'#!/bin/sh\nexec "{python}" {words} "$@"\n')
            (self._base / name).chmod(0o755)
        for keyword, text in instructions():
            text = _IMAGE_PATH.sub(f"{self.root}/", text)
            if keyword in ("USER", "EXPOSE", "HEALTHCHECK", "ENTRYPOINT", "CMD"):
                self.declared[keyword] = text
            else:
                getattr(self, f"_{keyword.lower()}")(text)

    @property
    def command(self):
        return json.loads(self.declared["ENTRYPOINT"]) + json.loads(self.declared["CMD"])

    @property
    def health_check(self):
        return json.loads(self.declared["HEALTHCHECK"].partition("CMD")[2])

    def _from(self, text):
        if self._stage:  # moved away, so that nothing can lean on what was not copied
            self.root.rename(self._folder / self._stage)
        self._stage = text.partition(" AS ")[2]
        self.root.mkdir()
        self.workdir = self.root
        self.variables = {"PATH": f"{self._base}{os.pathsep}{os.defpath}", "PYTHONPATH": ""}

    def _env(self, text):
        text = text.replace("$PATH", self.variables["PATH"])
        self.variables.update(pair.split("=", 1) for pair in shlex.split(text))

    def _workdir(self, text):
        self.workdir = Path(text)
        self.workdir.mkdir(exist_ok=True)

    def _volume(self, text):
        self.volume = Path(text)

    def _run(self, text):
        if not text.startswith("useradd "):
            succeeded(run(["sh", "-c", text], self.workdir, **self.variables | _QUICKER))

    def _copy(self, text):
        *sources, target = text.split()
        if sources[0].startswith("--from="):
            stage = self._folder / sources[0].removeprefix("--from=")
            Path(target).parent.mkdir(exist_ok=True)
            (stage / Path(sources[1]).relative_to(self.root)).rename(target)
            return
        context = (ROOT / ".dockerignore").read_text().splitlines()
        for source in sources:
            assert f"!{source}" in context, f".dockerignore leaves out {source}"
            if (ROOT / source).is_dir():
                ignore = shutil.ignore_patterns("__pycache__")
                shutil.copytree(ROOT / source, self.workdir / target, ignore=ignore)
            else:
                shutil.copy(ROOT / source, self.workdir / target)
