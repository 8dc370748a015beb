import os
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from click.testing import CliRunner

from labelbroker.cli import main
from tests.operating.disks import on_small_disk
from tests.operating.processes import LABELBROKER, error_line, run
from tests.support.service import in_process
from tests.support.sessions import Session, ok


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def db(*words):
    return CliRunner().invoke(main, ["db", *words])


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def test_upgrade_makes_a_database_ready_and_can_be_repeated(database_url):
    first, second = (db("upgrade", "--database-url", database_url) for _ in range(2))
    assert (first.exit_code, second.exit_code) == (0, 0)
    assert " is at schema 0" in first.stdout
    assert first.stdout == second.stdout


def test_a_backup_taken_while_labels_arrive_is_whole_and_can_be_finished(sqlite_url):
    with in_process(sqlite_url) as api, ThreadPoolExecutor(1) as thread:
        session = Session(api, budget=60)
        queries, under_way = session.open_first_stage(), threading.Event()

        def label_one_by_one():
            for number, query in enumerate(queries):
                session.label([query])
                if number == 9:
                    under_way.set()

        labeling = thread.submit(label_one_by_one)
        assert under_way.wait(60)
        assert db("backup", "copy.db").exit_code == 0
        labeling.result()
        model = session.model()

    assert set(files()) == {"labelbroker.db", "copy.db"}
    with closing(sqlite3.connect("copy.db")) as copy:
        assert copy.execute("PRAGMA journal_mode").fetchone() == ("delete",)
    assert os.stat("copy.db").st_mode & 0o077 == 0
    with in_process("sqlite:///copy.db") as session.http:
        assert session.view()["labels"] == len(session.queries("labeled")) >= 10
        session.run()
        assert session.model() == model


def test_a_file_is_replaced_only_when_asked():
    db("upgrade")
    Path("copy.db").write_text("last week's")
    assert "pass --overwrite" in db("backup", "copy.db").stderr
    assert Path("copy.db").read_text() == "last week's"
    assert db("backup", "copy.db", "--overwrite").exit_code == 0
    with in_process("sqlite:///copy.db") as api:
        assert ok(api.get("/v1/sessions"))["items"] == []
        assert "is in use" in db("backup", "copy.db", "--overwrite").stderr


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (["./labelbroker.db"], "is the database itself"),
        (["labelbroker.db-wal"], "is the database itself"),
        (["."], "is a folder"),
        (["no/copy.db"], "No such file or directory"),
        (["copy.db", "--database-url", "sqlite:///typo.db"], "There is no database at typo.db"),
        (["copy.db", "--database-url", "sqlite:///notes.txt"], "not a database"),
        (["copy.db", "--database-url", "sqlite:///damaged.db"], "damaged.db"),
        (["copy.db", "--database-url", "postgresql://someone@127.0.0.1:1/x"], "pg_dump"),
    ],
)
def test_a_refused_backup_changes_no_file(words, reason):
    db("upgrade")
    whole = Path("labelbroker.db").read_bytes()
    Path("damaged.db").write_bytes(whole[:-16384] + b"\xff" * 16384)
    Path("notes.txt").write_text("Not a database at all.\n" * 20)
    Path("copy.db").write_text("last week's")
    before = files()
    result = db("backup", "--overwrite", *words)
    assert result.exit_code == 1
    assert reason in result.stderr
    assert files() == before


def test_a_backup_to_a_full_disk_leaves_nothing(tmp_path):
    with closing(sqlite3.connect("labelbroker.db")) as large:
        large.execute("CREATE TABLE filler AS SELECT zeroblob(20000000)")
    disk = tmp_path / "disk"
    disk.mkdir()
    then_list = ["sh", "-c", '"$@" || { ls -A disk; exit 1; }', "sh"]
    command = [*on_small_disk(disk), *then_list, *LABELBROKER, "db", "backup", "disk/copy.db"]
    assert "disk is full" in error_line(run(command, tmp_path))
