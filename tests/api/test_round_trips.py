"""What a claim and a label ask of PostgreSQL, and changes that share a transaction."""

import socket
import struct
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress

import pytest
import sqlalchemy as sa

from labelbroker.broker.core.transaction import writing
from labelbroker.storage import Database
from labelbroker.storage.pipeline import Pipeline
from labelbroker.storage.statements import Statement
from tests.support.servers import wait_until
from tests.support.service import in_process
from tests.support.sessions import Session, ok, refused


@contextmanager
def overheard(postgres_url):
    """A URL that leads through a relay, and the type of each message that the service sends."""
    url, heard = sa.make_url(postgres_url), []
    host, port = url.query.get("host", url.host), int(url.query.get("port", url.port or 5432))

    def connect():
        if host.startswith("/"):
            server = socket.socket(socket.AF_UNIX)
            server.connect(f"{host}/.s.PGSQL.{port}")
        else:
            server = socket.create_connection((host, port))
            server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return server

    def answer(server, client):
        with suppress(OSError):
            while data := server.recv(2**16):
                client.sendall(data)

    def relay(client):
        server = connect()
        threading.Thread(target=answer, args=(server, client), daemon=True).start()
        with client, server, client.makefile("rb") as sent, suppress(OSError):
            head = sent.read(4)  # the first message has no type
            while head:
                heard.append(head[:-4])
                server.sendall(head + sent.read(struct.unpack("!i", head[-4:])[0] - 4))
                head = sent.read(5)

    def accept():
        with suppress(OSError):
            while True:
                threading.Thread(target=relay, args=listener.accept()[:1], daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        plain = url.difference_update_query(["host", "port"])
        plain = plain.update_query_dict({"sslmode": "disable", "gssencmode": "disable"})
        relayed = plain.set(host="127.0.0.1", port=listener.getsockname()[1])
        yield relayed.render_as_string(hide_password=False), heard
        listener.shutdown(socket.SHUT_RDWR)


def cost(heard):
    """Statements, with BEGIN and COMMIT, and round trips."""
    return heard.count(b"Q") + heard.count(b"E"), heard.count(b"Q") + heard.count(b"S")


def label(session, query, value=1.0, **request):
    body = {"labels": [{"query_id": query["id"], "value": value}]}
    return session.post("/labels", body, **request)


@pytest.mark.parametrize(
    ("has_token", "has_key", "expected"),
    [(False, False, (6, 2)), (False, True, (8, 2)), (True, False, (7, 3)), (True, True, (9, 3))],
)
def test_statements_and_round_trips(postgres_url, has_token, has_key, expected):
    with overheard(postgres_url) as (url, heard), in_process(url) as api:
        session = Session(api)
        session.open_first_stage()
        signed = session.token("a") if has_token else {}

        def headers(key):
            heard.clear()
            return signed | ({"Idempotency-Key": key} if has_key else {})

        for turn in range(2):  # the first prepares statements, and expires old keys
            claim = session.post("/claims", {"annotator": "a"}, headers=headers(f"claim {turn}"))
            costs = [cost(heard)]
            ok(label(session, ok(claim)["items"][0], headers=headers(f"label {turn}")))
            costs.append(cost(heard))
            session.view()  # a read must not cost the connection its prepared statements
        assert costs == [expected] * 2
        assert b"P" not in heard


@pytest.fixture
def session(postgres_url):
    with in_process(postgres_url) as api:
        yield Session(api)


def together(session, requests):
    """Their answers, once they have all waited for the session in this order."""
    broker, sent = session.http.app.state.broker, []
    with ThreadPoolExecutor(len(requests)) as clients:
        with writing(broker, session.id):
            for request in requests:
                sent.append(clients.submit(request))
                wait_until(lambda: len(broker.lines.get(session.id, ())) == len(sent), "its place")
        answers = [each.result() for each in sent]
    assert not broker.lines
    return answers


def test_those_that_wait_share_a_commit_and_see_each_others_work(session):
    first, second, *_ = session.open_first_stage()
    key = {"Idempotency-Key": "twice"}
    *labels, a, b = together(
        session,
        [
            lambda: label(session, first, headers=key),
            lambda: label(session, first, headers=key),
            lambda: label(session, first),
            lambda: label(session, second),
            lambda: session.post("/claims", {"annotator": "a"}),
            lambda: session.post("/claims", {"annotator": "b"}),
        ],
    )
    assert [ok(each)["recorded"] for each in labels] == [1, 1, 0, 1]
    assert [ok(each)["items"][0]["id"][-2:] for each in (a, b)] == ["-3", "-4"]
    assert session.view()["labels"] == 2
    with session.http.app.state.broker.database.read() as connection:
        writers = connection.exec_driver_sql("SELECT xmin::text FROM queries WHERE number <= 4")
        assert len(set(writers)) == 1


def test_a_refusal_among_them_is_its_senders_alone(session):
    first, second, third, *_ = session.open_first_stage()
    half_right = {"labels": [{"query_id": each["id"], "value": 2} for each in (third, first)]}
    before, conflict, after = together(
        session,
        [
            lambda: label(session, first),
            lambda: session.post("/labels", half_right),
            lambda: label(session, second),
        ],
    )
    refused(conflict, 409, "label_conflict")
    assert [ok(each)["recorded"] for each in (before, after)] == [1, 1]
    assert [each["id"] for each in session.queries("labeled")] == [first["id"], second["id"]]
    assert session.view()["labels"] == 2


def test_none_is_acknowledged_if_the_commit_fails(session, monkeypatch):
    queries, commit = session.open_first_stage()[:3], Pipeline.commit

    def cut_off(pipeline):
        if threading.current_thread() is not threading.main_thread():
            pipeline.defer([("SELECT pg_terminate_backend(pg_backend_pid())", ())])
        commit(pipeline)

    with monkeypatch.context() as outage:
        outage.setattr(Pipeline, "commit", cut_off)
        for answer in together(session, [lambda q=q: label(session, q) for q in queries]):
            refused(answer, 503, "database_unavailable")
    assert session.view()["labels"] == 0
    assert ok(label(session, queries[0]))["recorded"] == 1


def test_waiting_in_line_ends_in_a_503(postgres_url):
    with in_process(postgres_url, database_timeout_seconds=0.3) as api:
        session, broker = Session(api), api.app.state.broker
        queries = session.open_first_stage()[:6]
        with writing(broker, session.id), ThreadPoolExecutor(6) as clients:
            for answer in clients.map(lambda query: label(session, query), queries):
                refused(answer, 503, "database_unavailable")
        assert not broker.lines
        assert session.view()["labels"] == 0


def test_a_deferred_write_is_seen_undone_and_checked_like_any_other(database_url):
    notes = sa.Table("notes", sa.MetaData(), sa.Column("text", sa.Text, primary_key=True))
    insert = Statement(sa.insert(notes))
    find = Statement(sa.select(notes).where(notes.c.text == sa.bindparam("text")))
    kept, undone = {"text": "it's 標註 $1 %s"}, {"text": "undone"}
    with closing(Database(database_url)) as database:
        with database.write() as connection:
            notes.create(connection)
        with database.write([(find, kept)]) as connection:
            assert not find.rows(connection, kept)
            insert.run(connection, [kept])
            assert find.rows(connection, kept) == [(kept["text"],)]
        with suppress(ZeroDivisionError), database.write() as connection:
            insert.run(connection, [undone])
            raise ZeroDivisionError
        with pytest.raises(Exception, match=r"(?i)unique"), database.write() as connection:
            insert.run(connection, [undone, kept])
        with database.write() as connection:
            insert.run(connection, [{"text": "last"}])
            assert set(connection.scalars(sa.select(notes))) == {kept["text"], "last"}
