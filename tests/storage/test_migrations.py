import logging
import shutil
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import sqlalchemy as sa

from labelbroker.storage import Database, DatabaseProblem, migrate, migrating
from labelbroker.storage.schema import metadata
from tests.support.sessions import Session


@pytest.fixture
def database(database_url):
    with closing(Database(database_url)) as database:
        yield database


def describe(database):
    """What the database itself says of each table. Alembic's comparison leaves checks out."""
    with database.read() as connection:
        inspector = sa.inspect(connection)
        parts = (
            inspector.get_columns,
            inspector.get_foreign_keys,
            inspector.get_indexes,
            inspector.get_check_constraints,
            inspector.get_unique_constraints,
        )
        return {
            table: [
                *(sorted(map(_plain, part(table))) for part in parts),
                inspector.get_pk_constraint(table),
                inspector.get_table_options(table),
            ]
            for table in inspector.get_table_names()
            if table != "alembic_version"
        }


def _plain(entry):
    options = {name: str(value) for name, value in entry.pop("dialect_options", {}).items()}
    return repr((entry, options))


def test_the_migrations_build_the_declared_schema(database):
    migrate(database)
    migrated = describe(database)
    with database.write() as connection:
        metadata.drop_all(connection)
        metadata.create_all(connection)
    assert set(migrated) == set(metadata.tables)
    assert migrated == describe(database)


def test_replicas_that_start_together_migrate_once(database_url, caplog):
    together = threading.Barrier(6)

    def start(_):
        with closing(Database(database_url)) as own:
            together.wait()
            return migrate(own, wait_seconds=30)

    with caplog.at_level(logging.INFO, "labelbroker"), ThreadPoolExecutor(6) as threads:
        assert len(set(threads.map(start, range(6)))) == 1
    assert caplog.text.count("Migrated the database") == 1


def test_a_current_database_is_opened_while_another_writer_holds_it(database, database_url):
    revision = migrate(database)
    with database.write(), closing(Database(database_url, timeout=0.1)) as other:
        assert migrate(other, wait_seconds=0) == revision


def test_a_newer_database_is_refused_and_keeps_its_schema(database):
    migrate(database)
    with database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
        connection.exec_driver_sql("DROP TABLE tokens")
    before = describe(database)
    with pytest.raises(DatabaseProblem, match="schema '9999', which is newer"):
        migrate(database)
    assert describe(database) == before
    with database.read() as connection:
        assert connection.exec_driver_sql("SELECT * FROM alembic_version").all() == [("9999",)]


def test_a_newer_file_keeps_every_byte(tmp_path):
    file = tmp_path / "newer.db"
    with closing(sqlite3.connect(file)) as newer:
        newer.execute("CREATE TABLE alembic_version AS SELECT '9999' AS version_num")
    before = file.read_bytes()
    with closing(Database(f"sqlite:///{file}")) as database, pytest.raises(DatabaseProblem):
        migrate(database)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [before]


def test_a_migration_that_fails_is_undone_whole(database):
    with database.write() as connection:
        connection.exec_driver_sql("CREATE TABLE tokens (of_another_program TEXT)")
    with pytest.raises(DatabaseProblem, match=r"tokens.* already exists"):
        migrate(database)
    with database.read() as connection:
        assert sa.inspect(connection).get_table_names() == ["tokens"]


def test_a_later_migration_can_rebuild_a_table_and_keep_its_children(
    sqlite_api, tmp_path, monkeypatch
):
    """SQLite alters a table by dropping it, which foreign keys would cascade from."""
    session = Session(sqlite_api)
    session.run()
    database, config = sqlite_api.app.state.broker.database, migrating.alembic_config()
    scripts = shutil.copytree(config.get_main_option("script_location"), tmp_path / "scripts")
    (scripts / "versions" / "later.py").write_text(
        "from alembic import op\n"
        f"revision, down_revision = 'later', {migrate(database)!r}\n"
        "def upgrade():\n"
        "    with op.batch_alter_table('sessions', recreate='always') as table:\n"
        "        table.alter_column('budget', nullable=True)\n"
    )
    config.set_main_option("script_location", str(scripts))
    monkeypatch.setattr(migrating, "alembic_config", lambda: config)
    assert migrate(database) == "later"
    assert len(session.queries("labeled")) == 20
    with database.read() as connection:
        assert connection.exec_driver_sql("PRAGMA foreign_keys").scalar() == 1


@pytest.mark.parametrize(
    ("url", "reason"),
    [
        ("labelbroker.db", "cannot be read"),
        ("mysql://someone:hunter2@127.0.0.1/x", "mysql is not supported"),
        ("sqlite://", "would lose labels"),
        ("postgresql://someone:a@hunter2@127.0.0.1/x", "%40"),
    ],
)
def test_an_unusable_url_is_explained_without_its_password(url, reason):
    with pytest.raises(DatabaseProblem, match=reason) as refusal:
        Database(url)
    assert "hunter2" not in str(refusal.value)
