"""A deleted session leaves no text in SQLite's files."""

import sqlite3
from contextlib import closing

import pytest

from labelbroker.storage import sqlite
from labelbroker.storage.backup import back_up
from tests.support.sessions import Session, ok


def filled_in_turns(api, *words):
    """Sessions whose rows share pages, each with its word in every kind of text."""
    made = {word: Session(api, source="pool", budget=200, name=word) for word in words}
    for start in range(0, 600, 100):
        for word, session in made.items():
            body = session.points(start, start + 100)
            for row, point in enumerate(body["points"]):
                point |= {"id": f"{word}{point['id']}", "data": {"note": word * (1 + row**2 // 5)}}
            ok(session.post("/points", body))
    asked = {}
    for word, session in made.items():
        ok(session.post("/start"))
        ok(session.post("/tokens", {"annotator": word}))
        asked[word] = session.queries()
    for start in range(0, 200, 20):
        for word, session in made.items():
            label = {"value": 1, "annotator": word}
            labels = [{"query_id": q["id"], **label} for q in asked[word][start : start + 20]]
            ok(session.post("/labels", {"labels": labels}))
    return made.values()


def copies(word, folder):
    return sum(file.read_bytes().count(word.encode()) for file in folder.iterdir())


def test_nothing_is_left_in_the_file_its_log_or_a_later_backup(sqlite_api, tmp_path):
    doomed, kept = filled_in_turns(sqlite_api, "doomed", "spared")
    before = kept.queries("labeled")
    assert copies("doomed", tmp_path)
    ok(sqlite_api.delete(doomed.path))
    back_up(sqlite_api.app.state.broker.database, tmp_path / "backup.db")
    assert copies("doomed", tmp_path) == 0
    assert kept.queries("labeled") == before


def test_nor_of_what_an_earlier_release_freed_without_overwriting(sqlite_api, tmp_path):
    doomed = Session(sqlite_api)
    with closing(sqlite3.connect(tmp_path / "in-process.db")) as earlier:
        earlier.executescript(
            "PRAGMA secure_delete = FAST; "
            f"UPDATE sessions SET old_webhook_secret = '{'doomed' * 20_000}'; "
            "UPDATE sessions SET old_webhook_secret = NULL"
        )
    ok(sqlite_api.delete(doomed.path))
    assert copies("doomed", tmp_path) == 0


def test_a_file_too_large_to_rewrite(sqlite_api, tmp_path, tmp_path_factory, monkeypatch, caplog):
    monkeypatch.setattr(sqlite, "_MOST_BYTES_REWRITTEN", 0)
    doomed, _ = filled_in_turns(sqlite_api, "doomed", "spared")
    before = copies("doomed", tmp_path)
    ok(sqlite_api.delete(doomed.path))
    assert "Stray copies" in caplog.text
    assert copies("doomed", tmp_path) < before / 100
    backups = tmp_path_factory.mktemp("backups")
    back_up(sqlite_api.app.state.broker.database, backups / "backup.db")
    assert copies("doomed", backups) == 0
    assert copies("spared", backups)


def test_a_reader_only_delays_it_until_the_next_change(sqlite_api, tmp_path):
    doomed = Session(sqlite_api, name="doomed")
    with closing(sqlite3.connect(tmp_path / "in-process.db")) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM sessions").fetchall()
        ok(sqlite_api.delete(doomed.path))
        other = Session(sqlite_api)
    ok(other.patch(budget=30))
    assert copies("doomed", tmp_path) == 0


@pytest.mark.parametrize(("pragma", "value"), [("synchronous", 2), ("fullfsync", 1)])
def test_a_commit_is_flushed_all_the_way(sqlite_api, pragma, value):
    with sqlite_api.app.state.broker.database.write() as connection:
        assert connection.exec_driver_sql(f"PRAGMA {pragma}").scalar() == value
