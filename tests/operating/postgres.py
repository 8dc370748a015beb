"""A PostgreSQL server of a test's own, which it may crash."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest

from tests.support.servers import free_port, wait_until

# PostgreSQL refuses to run as root.
_NOBODY = 65534
OWNER = {"user": _NOBODY, "group": _NOBODY, "extra_groups": []} if os.geteuid() == 0 else {}


@contextmanager
def own_postgres():
    """A new cluster, not yet started."""
    binaries = _find_binaries()
    # pytest's own folders are closed to other users.
    with tempfile.TemporaryDirectory(prefix="labelbroker-postgres-") as folder:
        if OWNER:
            os.chown(folder, _NOBODY, _NOBODY)
        options = ["--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale"]
        command = [binaries / "initdb", *options, "--no-sync", "data"]
        made = subprocess.run(command, cwd=folder, capture_output=True, text=True, **OWNER)
        assert made.returncode == 0, made.stderr
        server = Postgres(binaries, Path(folder))
        try:
            yield server
        finally:
            server.crash()


class Postgres:
    def __init__(self, binaries, folder):
        self.binaries, self.folder = binaries, folder
        self.port = free_port()
        self.url = f"postgresql://postgres@127.0.0.1:{self.port}/postgres"
        self.process = None

    def start(self, prefix=()):
        settings = {
            "port": self.port,
            "listen_addresses": "127.0.0.1",
            "unix_socket_directories": self.folder,
            "fsync": "off",  # the machine does not crash, only the server
            # A careless set-up, in which a crash loses commits unless the service insists.
            "synchronous_commit": "off",
            "wal_writer_delay": "10s",
        }
        options = [f"--{name}={value}" for name, value in settings.items()]
        with (self.folder / "log").open("ab") as log:
            command = [*prefix, self.binaries / "postgres", "-D", "data", *options]
            self.process = subprocess.Popen(command, cwd=self.folder, stderr=log, **OWNER)
        wait_until(self._answers, "PostgreSQL to start")

    def crash(self):
        """An immediate shutdown, which writes nothing out and needs recovery afterwards."""
        if self.process and self.process.poll() is None:
            self.process.send_signal(signal.SIGQUIT)
            self.process.wait()

    def execute(self, statement):
        with psycopg.connect(self.url, autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.description and cursor.fetchall()

    def cut_connections(self):
        """End the service's connections, and say how many there were."""
        statement = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity"
        return len(self.execute(f"{statement} WHERE application_name = 'labelbroker'"))

    def _answers(self):
        assert self.process.poll() is None, (self.folder / "log").read_text()
        try:
            return self.execute("SELECT 1")
        except psycopg.OperationalError:
            return False


def _find_binaries():
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    found = shutil.which("initdb") or (debian and debian[-1])
    if not found:
        pytest.skip("PostgreSQL's server programs (initdb, postgres) are not installed")
    return Path(found).resolve().parent
