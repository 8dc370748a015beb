import json
import shlex

import numpy as np
import pandas as pd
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


@pytest.fixture
def flats(tmp_path):
    """400 flats in t.csv. `gpt` guesses `lift`, and `paid` is the rent of the first 40."""
    random = np.random.default_rng(0)
    table = pd.DataFrame({"area": random.lognormal(4, 0.4, 400).round(1)})
    table["district"] = random.choice(["north", "south", "west"], 400)
    table["floor"] = random.integers(9, size=400)
    has_lift = random.random(400) < 0.1 + 0.08 * table.floor
    table["lift"] = np.where(has_lift, "yes", "no")
    table["gpt"] = np.where(has_lift ^ (random.random(400) < 0.03), "yes", "no")
    table["units"], table["block"] = 1 + table.floor**2, random.integers(40, size=400)
    line = 3 + 0.9 * np.log(table.area) + 0.2 * (table.district == "west") + 0.05 * table.floor
    table["rent"] = np.exp(line + 0.05 * random.normal(size=400)).round()
    table["paid"] = table.rent[:40]
    table.to_csv(tmp_path / "t.csv", index=False)
    return table
