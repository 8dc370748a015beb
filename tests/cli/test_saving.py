import json
import os
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("-o out.pdf", "A .pdf file cannot be written"),
        ("-o out.XLS", "A .xls file"),
        ("-o out.csv.gz", "A .gz file"),
        ("-o out.tsv --format csv", "A .tsv file"),
        ("-o out.csv --format xlsx", "more than one format"),
        ("--json --format csv", "more than one format"),
    ],
)
def test_a_format_that_would_not_be_written_is_refused(shell, gems, options, words):
    for command in ("export gems", "predict gems gems.csv"):
        Path("a.db").touch()
        assert words in shell.error(f"{command} --database a.db {options}", code=2)
    assert sorted(os.listdir()) == ["a.db", "gems.csv"]


def test_a_backup_is_not_named_like_a_table(shell):
    assert "not a .csv file" in shell.error("db backup x.csv --database-url sqlite:///a.db", code=2)


def test_any_file_but_a_database_is_replaced(shell, session):
    for name in ("out.xlsx", "out.json", "out.txt") * 2:
        shell.output(f"export {session} -o {name}")
    assert Path("out.txt").read_text().startswith("query_id,")
    assert json.loads(Path("out.json").read_text())["items"] == []

    shell.output(f"export {session} -o gems.csv --json")
    assert json.loads(Path("gems.csv").read_text())["items"] == []

    Path("copy").write_bytes(Path("a.db").read_bytes())
    assert "is a database" in shell.error(f"export {session} -o copy")
    assert "No such file" in shell.error(f"export {session} -o absent/out.csv")


def test_a_failed_write_leaves_the_old_file_whole(shell, session, monkeypatch):
    shell.output(f"export {session} -o out.csv")
    before = Path("out.csv").read_bytes()
    shell.output(f"label {session}", "5\n")

    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    assert "No space left" in shell.error(f"export {session} -o out.csv")
    assert Path("out.csv").read_bytes() == before
    assert not list(Path().glob(".*"))
