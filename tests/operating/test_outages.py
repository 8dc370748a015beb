"""A database that cannot serve gives a 503 that says when to retry, and costs nothing."""

import subprocess
import threading
from contextlib import closing

import pytest
import sqlalchemy as sa

from labelbroker.storage import Database, DatabaseUnavailable, migrate
from labelbroker.storage.schema import sessions
from tests.operating.disks import filled, on_small_disk
from tests.operating.postgres import OWNER
from tests.operating.processes import LABELBROKER, serving
from tests.support.service import in_process
from tests.support.sessions import Session, make_table, ok, refused


def unavailable(response):
    refused(response, 503, "database_unavailable")
    assert int(response.headers["retry-after"]) > 0


def half_labeled(http):
    """A session with some labels stored, and a request that would bring the rest."""
    session = Session(http)
    queries = session.open_first_stage()
    session.label(queries[:5])
    body = session.labels_for(queries[5:])
    return session, lambda: session.post("/labels", body, headers={"Idempotency-Key": "rest"})


def check_recovery(session, label_the_rest):
    assert session.view()["labels"] == 5
    assert ok(label_the_rest())["recorded"] == 15
    values = {query["point_id"]: query["value"] for query in session.queries("labeled")}
    assert values == {point: session.y[int(point)] for point in values}
    assert session.model()["labels"] == 20


def test_a_locked_database(make_api, database_url):
    session, label_the_rest = half_labeled(make_api(database_timeout_seconds=0.5))
    with closing(Database(database_url)) as other, other.write() as connection:
        connection.execute(sa.update(sessions).values(revision=sessions.c.revision))
        unavailable(label_the_rest())
        assert session.view()["labels"] == 5  # reading goes on
    check_recovery(session, label_the_rest)


def test_every_connection_in_use(postgres_url):
    with in_process(postgres_url, database_timeout_seconds=0.5, database_connections=1) as api:
        session, label_the_rest = half_labeled(api)
        with api.app.state.broker.database.read():
            unavailable(label_the_rest())
        check_recovery(session, label_the_rest)


def test_a_server_that_is_down_or_read_only(postgres):
    postgres.start()
    with in_process(postgres.url) as api:
        session, label_the_rest = half_labeled(api)
        token = {"Authorization": f"Bearer {ok(session.post('/tokens', {}))['token']}"}
        postgres.crash()
        unavailable(label_the_rest())
        unavailable(session.get())
        unavailable(session.post("/claims", {"annotator": "a"}, headers=token))
        unavailable(api.get("/readyz"))
        assert api.get("/healthz").is_success
        assert "labelbroker_database_up 0.0" in api.get("/metrics").text

        postgres.start()
        assert api.get("/readyz").is_success
        postgres.execute("ALTER ROLE postgres SET default_transaction_read_only = on")
        assert postgres.cut_connections()
        # The setting stays with each open connection, as a demoted primary's address would.
        assert api.get("/readyz").is_success
        postgres.execute("BEGIN READ WRITE; ALTER ROLE postgres RESET ALL; COMMIT")
        unavailable(label_the_rest())
        check_recovery(session, label_the_rest)


def test_starting_waits_for_a_server_that_is_on_its_way(postgres):
    with closing(Database(postgres.url)) as database:
        with pytest.raises(DatabaseUnavailable):
            migrate(database, wait_seconds=0)
        late_start = threading.Timer(0.5, postgres.start)
        late_start.start()
        revision = migrate(database, wait_seconds=60)
        late_start.join()
    assert postgres.execute("SELECT * FROM alembic_version") == [(revision,)]


def test_a_full_disk_under_sqlite(tmp_path):
    command = [*on_small_disk(tmp_path), *LABELBROKER, "serve"]
    url = f"sqlite:///{tmp_path}/labelbroker.db"
    with serving(tmp_path, "--database-url", url, command=command) as server:
        session, label_the_rest = half_labeled(server.http)
        with filled(server.process, tmp_path):
            unavailable(label_the_rest())
            assert session.view()["labels"] == 5
        check_recovery(session, label_the_rest)
        assert "disk is full" in server.log.read_text()


def test_a_full_disk_under_postgresql(postgres):
    disk = postgres.folder / "disk"
    subprocess.run(["mkdir", disk], check=True, **OWNER)
    postgres.start(on_small_disk(disk, **OWNER))
    postgres.execute(f"CREATE TABLESPACE small LOCATION '{disk}'")
    postgres.execute("ALTER DATABASE postgres SET default_tablespace = small")
    with in_process(postgres.url) as api:
        session, label_the_rest = half_labeled(api)
        pool = Session(api, *make_table(2000), source="pool")
        with filled(postgres.process, disk, **OWNER):
            unavailable(pool.post("/points", pool.points(0, 2000)))
        assert pool.view()["points_seen"] == 0
        assert pool.send()["counts"] == {"collect": 2000}
        check_recovery(session, label_the_rest)


def test_a_wrong_statement_is_not_passed_off_as_an_outage(database_url):
    with (
        closing(Database(database_url)) as database,
        pytest.raises(sa.exc.DBAPIError),
        database.read() as connection,
    ):
        connection.exec_driver_sql("SELECT * FROM no_such_table")
