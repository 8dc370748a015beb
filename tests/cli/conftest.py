import json
import shlex

import numpy as np
import pytest
from click.testing import CliRunner

from labelbroker.cli import main


class Shell:
    """Runs the command in this process, in a scratch folder."""

    def run(self, line, typed=None):
        return CliRunner().invoke(main, shlex.split(line), input=typed, prog_name="labelbroker")

    def output(self, line, typed=None):
        result = self.run(line, typed)
        assert result.exit_code == 0, result.output
        return result.stdout

    def json(self, line):
        return json.loads(self.output(f"{line} --json"))

    def error(self, line, typed=None, code=1):
        result = self.run(line, typed)
        assert result.exit_code == code, result.output
        (message,) = result.stderr.splitlines()
        assert message.startswith("Error: ")
        assert "Unexpected" not in message
        return message


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Shell()


@pytest.fixture
def gems(tmp_path):
    """60 rows, of which the fourth lacks its carat. Every price begins with 9876."""
    carats = np.random.default_rng(0).lognormal(size=60).round(2)
    lines = ["id,carat,cut,note,Price (USD),proxy"]
    for row, carat in enumerate(carats):
        note = f"\x1b]0;title\x07\x9b2J stone number {row} has a long story to tell"
        lines.append(f"g{row},{'' if row == 3 else carat},{'AB'[row % 2]},{note},9876{row},9876.5")
    (tmp_path / "gems.csv").write_text("\n".join(lines), "utf-8")


@pytest.fixture
def session(shell, gems):
    shell.output("create gems.csv --label price --min 0 --budget 10 --name gems --database a.db")
    return "gems --database a.db"
