import re
import subprocess
import sys
from pathlib import Path

import pytest

from labelbroker.cli import main
from labelbroker.client import Client, connection
from labelbroker.storage import DatabaseUnavailable
from tests.support.servers import free_port


def test_help_loads_nothing_heavy():
    code = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules)); "
        "from labelbroker.cli import main; main(['--help'])"
    )
    words = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert {"Commands:", "click"} <= words
    assert not {"numpy", "httpx", "pydantic", "sqlalchemy", "fastapi"} & words


@pytest.mark.parametrize("name", sorted(main.commands))
def test_every_command_and_option_has_help(shell, name):
    assert shell.output(f"{name} --help").startswith(f"Usage: labelbroker {name}")
    command = main.commands[name]
    assert command.help
    assert all(each.help for each in command.params if each.param_type_name == "option")
    for path in (name, *(f"{name} {inner}" for inner in getattr(command, "commands", ()))):
        words = shell.output(f"{path} --help").replace("point|comma", "")
        assert not re.search(r"`|\b(points?|quer(y|ies)|claim|lease|stage)\b", words)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("nonsense", "No such command"),
        ("status", "Missing argument 'SESSION'. See labelbroker status --help."),
        ("create absent.csv --budget 10", "does not exist"),
        ("create gems.csv --budget many", "'many' is not a valid integer"),
        ("create gems.csv --budget 10 --strategy best", "'adaptive', 'stratified', 'uniform'"),
        ("sessions --database typo.db", "does not exist"),
        ("sessions --database gems.csv --server http://127.0.0.1:1", "not both"),
        ("sessions --server localhost:8000", "must look like http://127.0.0.1:8000"),
    ],
)
def test_a_usage_error_is_one_line(shell, gems, line, words):
    assert words in shell.error(line, code=2)
    assert not Path("typo.db").exists()


def test_an_absent_server_is_one_line(shell, monkeypatch):
    monkeypatch.setattr(connection, "_FIRST_CONTACT_SECONDS", 0)
    monkeypatch.setenv("LABELBROKER_SERVER", address := f"http://127.0.0.1:{free_port()}")
    assert f"No answer from {address}" in shell.error("sessions")


def test_a_file_that_is_no_database_is_one_line(shell, gems):
    assert "not a database" in shell.error("sessions --database gems.csv")


def test_a_bad_variable_is_named_without_its_value(shell, gems, monkeypatch):
    monkeypatch.setenv("LABELBROKER_MAX_BUDGET", "hunter2")
    message = shell.error("create gems.csv --budget 10 --database a.db")
    assert "LABELBROKER_MAX_BUDGET" in message
    assert "hunter2" not in message


@pytest.mark.parametrize(
    ("error", "code", "line"),
    [
        (DatabaseUnavailable("disk\nfull"), 1, "out of reach: disk full"),
        (KeyError("bug"), 1, "Unexpected KeyError"),
        (KeyboardInterrupt(), 130, "Interrupted."),
    ],
)
def test_any_other_failure_is_one_line(shell, monkeypatch, error, code, line):
    def fail(_):
        raise error

    monkeypatch.setattr(Client, "sessions", fail)
    Path("a.db").touch()
    result = shell.run("sessions --database a.db")
    (shown,) = result.stderr.strip().splitlines()
    assert (result.exit_code, line in shown) == (code, True)
