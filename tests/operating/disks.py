"""A small disk that one process has to itself, and that a test can really fill."""

import shutil
import subprocess
from contextlib import contextmanager

import pytest


def on_small_disk(folder, **user):
    """The words that run a command with a 16 MB disk mounted on `folder`, for it alone."""
    script = 'mount -t tmpfs -o size=16m,mode=700 small "$0" && exec "$@"'
    words = ["unshare", "--map-current-user", "--keep-caps", "--mount", "sh", "-c", script, folder]
    if not shutil.which("unshare") or subprocess.run([*words, "true"], cwd="/", **user).returncode:
        pytest.skip("a private mount namespace is not allowed here, so no disk can be filled")
    return words


@contextmanager
def filled(process, folder, **user):
    filler = f"/proc/{process.pid}/root{folder}/filler"
    # A fixed amount, so that a real disk could never be filled by mistake.
    command = ["dd", "if=/dev/zero", f"of={filler}", "bs=1M", "count=17"]
    assert b"No space left" in subprocess.run(command, cwd="/", capture_output=True, **user).stderr
    yield
    subprocess.run(["rm", filler], cwd="/", check=True, **user)
