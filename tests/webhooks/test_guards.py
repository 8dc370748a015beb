import base64
import logging
import time

import pytest
import sqlalchemy as sa
from pydantic import ValidationError

from labelbroker.broker.core.events import check_webhook
from labelbroker.broker.core.refusals import Invalid
from labelbroker.broker.webhooks import sender
from labelbroker.config import Config
from tests.support.servers import wait_until
from tests.support.service import in_process
from tests.support.sessions import Session, make_table, refused
from tests.webhooks.receivers import answer, hang
from tests.webhooks.sessions import (
    first_once,
    secret_of,
    sqlite_only,
    started_pool,
)


@pytest.mark.parametrize(
    ("allowed", "url", "code"),
    [
        ("", "http://127.0.0.1:9/", "webhook_host_not_allowed"),
        ("127.0.0.1", "http://127.0.0.1:9/", None),
        ("127.0.0.1:9", "http://127.0.0.1:9/", None),
        ("127.0.0.1:9", "http://127.0.0.1:90/", "webhook_host_not_allowed"),
        ("127.0.0.1:9", "http://127.0.0.1/", "webhook_host_not_allowed"),
        ("LocalHost:443", "https://LOCALHOST/", None),
        ("localhost:443", "http://localhost/", "webhook_host_not_allowed"),
        ("localhost", "http://localhost@127.0.0.1/", "webhook_host_not_allowed"),
        ("localhost", "http://127.0.0.1/#@localhost", "webhook_host_not_allowed"),
        ("localhost", "http://sub.localhost/", "webhook_host_not_allowed"),
        ("::1", "http://[::1]:9/", None),
        ("[::1]:9", "http://[::1]:9/", None),
        ("localhost", "ftp://localhost/", "invalid_webhook"),
        ("localhost", "localhost/hook", "invalid_webhook"),
        ("localhost", "http://localhost:65536/", "invalid_webhook"),
        ("localhost", "http://localhost:0/", "invalid_webhook"),
        ("localhost", "http://localhost/\r\nHost: x", "invalid_webhook"),
    ],
)
def test_the_guard_judges_a_url_by_the_host_and_port_that_it_would_call(allowed, url, code):
    try:
        check_webhook(url, Config(webhook_hosts=allowed))
        found = None
    except Invalid as refusal:
        found = refusal.code
    assert found == code


@pytest.mark.parametrize("entry", ["http://localhost", "*.localhost", "localhost 127.0.0.1"])
def test_an_allowed_host_that_could_never_match_stops_the_service_from_starting(entry):
    with pytest.raises(ValidationError, match="no scheme, path or wildcard"):
        Config(webhook_hosts=entry)


def test_a_host_that_is_no_longer_allowed_is_not_called(sqlite_url, make_receiver):
    banned, other = make_receiver(), make_receiver()
    with in_process(sqlite_url, webhook_hosts=banned.host) as api:
        session = Session(api, *make_table(40), source="pool", budget=10, webhook=banned.url)
    with in_process(sqlite_url, webhook_hosts=other.host) as session.http:
        session.open_first_stage()
        assert "LABELBROKER_WEBHOOK_HOSTS" in first_once(session, attempts=1)["last_result"]
        refused(session.post("/deliveries/retry"), 422, "webhook_host_not_allowed")
    assert banned.received == []


@sqlite_only
def test_neither_a_redirect_nor_a_proxy_variable_moves_an_event(serve, make_receiver, monkeypatch):
    elsewhere = make_receiver()
    receiver = make_receiver(answer(307, {"Location": elsewhere.url}))
    for name in ("http_proxy", "HTTP_PROXY", "all_proxy"):
        monkeypatch.setenv(name, f"http://{elsewhere.host}")
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    delivery = first_once(started_pool(serve(), receiver.url), attempts=1)
    assert delivery["status"] == "pending"
    assert delivery["last_result"] == "HTTP 307: redirects are not followed."
    assert (len(receiver.received), elsewhere.received) == (1, [])


def endless_body(handler):
    answer(200)(handler)
    while not handler.server.closing.is_set():
        handler.wfile.write(b"x" * 65_536)


def trickled_headers(handler):
    handler.wfile.write(b"HTTP/1.1 200 OK\r\n")
    while not handler.server.closing.wait(0.05):
        handler.wfile.write(b"X: y\r\n")


@sqlite_only
@pytest.mark.parametrize(
    ("respond", "result"),
    [
        (endless_body, "HTTP 200"),
        (trickled_headers, "No answer within 1 s."),
        (
            lambda handler: handler.wfile.write(b"\0 not HTTP\r\n\r\n"),
            "The connection broke, or the answer was not HTTP.",
        ),
    ],
)
def test_an_attempt_ends_whatever_the_receiver_does(serve, make_receiver, respond, result):
    session = started_pool(serve(webhook_timeout_seconds=1), make_receiver(respond).url)
    assert first_once(session, attempts=1)["last_result"] == result


@sqlite_only
def test_a_hanging_receiver_holds_up_neither_requests_nor_other_sessions(
    serve, make_receiver, monkeypatch
):
    monkeypatch.setattr(sender, "_LANES", 3)
    monkeypatch.setattr(sender, "_LANES_PER_RECEIVER", 2)
    api, stuck, well = serve(webhook_timeout_seconds=600), make_receiver(hang), make_receiver()
    sessions = [started_pool(api, stuck.url) for _ in range(4)]
    stuck.wait_for(2)
    assert sessions[0].run()["state"] == "complete"
    first_once(started_pool(api, well.url), status="delivered")
    assert len(stuck.received) == 2


@sqlite_only
def test_credentials_in_the_url_reach_the_receiver_and_no_log(serve, make_receiver, caplog):
    caplog.set_level(logging.DEBUG)
    receiver = make_receiver(answer(500))
    session = started_pool(serve(), f"http://ann:p%40ssw0rd@{receiver.host}/hook?key=t0ken")
    first_once(session, attempts=1)
    wait_until(lambda: "not delivered: HTTP 500" in caplog.text, "the warning")
    (received,) = receiver.received
    basic = base64.b64encode(b"ann:p@ssw0rd").decode()
    assert received.path == "/hook?key=t0ken"
    assert (received.headers["authorization"], received.headers["host"]) == (
        f"Basic {basic}",
        receiver.host,
    )
    for private in ("ssw0rd", "t0ken", basic, secret_of(session)):
        assert private not in caplog.text + session.get("/deliveries").text


@sqlite_only
@pytest.mark.parametrize(("hosts", "polls"), [("", False), ("127.0.0.1", True)])
def test_the_database_is_polled_only_where_a_host_is_allowed(serve, hosts, polls):
    statements = []
    engine = serve(webhook_hosts=hosts).app.state.broker.database.engine
    sa.event.listen(engine, "before_execute", lambda *call: statements.append(call))
    time.sleep(0.3)
    if polls:
        wait_until(lambda: statements, "a poll")
    assert bool(statements) == polls
