"""Building and running the Dockerfile with buildah, which needs no engine and no registry."""

import json
import os
import platform
import re
import shutil
import sys
from pathlib import Path

import pytest

from tests.operating.processes import ROOT, run, succeeded

DOCKERFILE = ROOT / "docker/Dockerfile"
# What the base's `pip` and `uv` are told, so that the build fetches nothing.
_OFFLINE = (
    "PIP_NO_INDEX=1",
    "PIP_FIND_LINKS=/wheels",
    "UV_OFFLINE=1",
    "UV_FIND_LINKS=/wheels",
)


class Builder:
    """Keeps its images and containers in `folder`, apart from any others on the machine."""

    def __init__(self, folder):
        if os.geteuid() != 0 or not all(map(shutil.which, ["buildah", "debootstrap"])):
            pytest.skip("building the image needs root, buildah and debootstrap")
        self.folder = folder
        storage = [f"--root={folder}/storage", f"--runroot={folder}/run", "--storage-driver=vfs"]
        self._buildah = ["buildah", *storage]

    def make_base(self):
        """This machine's Debian with Python, under the name of the Dockerfile's base."""
        (name,) = set(re.findall(r"^FROM (\S+)", DOCKERFILE.read_text(), re.MULTILINE))
        container = self._call("from", "scratch")
        root = self._call("mount", container)
        suite = platform.freedesktop_os_release()["VERSION_CODENAME"]
        packages = "--include=python3-pip,python3-venv,python-is-python3"
        self._run("debootstrap", "--variant=minbase", packages, suite, root, _mirror(suite))
        for unused in ("var/cache/apt", "var/lib/apt/lists", "usr/share/doc", "usr/share/locale"):
            shutil.rmtree(f"{root}/{unused}")  # every later step copies the whole tree
        self._download_wheels(self._run("chroot", root, "python", "--version").split()[1])
        variables = (*_OFFLINE, "PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin")
        self._call("config", *(f"--env={each}" for each in variables), container)
        self._call("commit", "--format=docker", "--rm", container, name)

    def build(self):
        """Build the image, and give its configuration as an engine would read it."""
        options = ["--isolation=chroot", "--format=docker", "--pull-never", "--tag=labelbroker"]
        wheels = f"--volume={self.folder}/wheels:/wheels:ro"
        self._call("build", *options, wheels, f"--file={DOCKERFILE}", ROOT)
        return json.loads(self._call("inspect", "--type=image", "labelbroker"))["Docker"]["config"]

    def new_container(self):
        """Its name, and the folder that holds its files but for its volumes."""
        container = self._call("from", "--pull-never", "labelbroker")
        return container, Path(self._call("mount", container))

    def command(self, container, words, **variables):
        options = (f"--env={name}={value}" for name, value in variables.items())
        return [*self._buildah, "run", "--isolation=chroot", *options, container, "--", *words]

    def _download_wheels(self, python_version):
        wanted = re.search(r'"\.(\[.+\])"', DOCKERFILE.read_text())[1]
        self._run(
            *(sys.executable, "-m", "pip", "download", "--dest=wheels", "--only-binary=:all:"),
            *(f"--python-version={python_version}", f"--constraint={ROOT}/constraints.txt"),
            *(f"{ROOT}{wanted}", "hatchling", "uv"),
        )

    def _call(self, *words):
        return self._run(*self._buildah, *words)

    def _run(self, *command):
        return succeeded(run(["nice", *command], self.folder, seconds=900)).strip()


def _mirror(suite):
    """Wherever this machine's apt gets Debian from."""
    listing = ["apt-get", "indextargets", "--format=$(REPO_URI)", "Origin: Debian"]
    mirrors = succeeded(run([*listing, f"Codename: {suite}"], ROOT)).split()
    assert mirrors, "apt knows no source of Debian: run `apt-get update`"
    return mirrors[0]
