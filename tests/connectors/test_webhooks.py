import base64
import logging
import subprocess
import sys
import time
from collections import Counter
from datetime import datetime
from pathlib import Path

import httpx
import pytest
import sqlalchemy as sa
from pydantic import ValidationError
from standardwebhooks import Webhook, WebhookVerificationError

from labelbroker.api.routes.webhooks import Delivery
from labelbroker.broker import outbox
from labelbroker.broker.errors import Invalid
from labelbroker.broker.events import check_webhook
from labelbroker.config import Config
from labelbroker.connectors.webhooks import sender
from tests.connectors.receivers import answer, hang
from tests.support.servers import free_port, wait_until
from tests.support.service import in_process
from tests.support.sessions import Session, make_table, ok, refused

EXAMPLE = Path(__file__).parents[2] / "examples" / "webhook_receiver.py"
sqlite_only = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@pytest.fixture(autouse=True)
def _quick_polls(monkeypatch):
    monkeypatch.setattr(sender, "_POLL_SECONDS", 0.02)


@pytest.fixture
def serve(make_api):
    return lambda **config: make_api(**{"webhook_hosts": "127.0.0.1", **config})


def started_pool(api, webhook):
    """A session that has written exactly one event."""
    session = Session(api, *make_table(40), source="pool", budget=10, webhook=webhook)
    session.open_first_stage()
    return session


def deliveries(session, **params):
    return ok(session.get("/deliveries", limit=1000, **params))["items"]


def first_once(session, **wanted):
    def matching():
        first = deliveries(session)[0]
        return first if wanted.items() <= first.items() else None

    return wait_until(matching, f"a delivery with {wanted}", seconds=20)


def secret_of(session):
    return ok(session.get("/webhook-secret"))["secret"]


def seconds_to_next_attempt(delivery):
    last, following = (
        datetime.fromisoformat(delivery[f"{at}_attempt_at"]) for at in ("last", "next")
    )
    return (following - last).total_seconds()


def test_a_whole_session_is_told_in_events_that_the_standard_library_verifies(serve, receiver):
    session = started_pool(serve(), receiver.url)
    asked = [query["id"] for query in session.queries()]
    session.run()
    verifier = Webhook(secret_of(session))
    events = [verifier.verify(each.body, each.headers) for each in receiver.wait_for(3)]
    assert [(event["type"], event["data"]) for event in events] == [
        ("queries.created", {"session_id": session.id, "query_ids": asked}),
        ("stage.completed", {"session_id": session.id, "stage": "uniform", "labels": 10}),
        ("session.completed", {"session_id": session.id, "outcome": "budget_spent", "labels": 10}),
    ]
    wait_until(lambda: not deliveries(session, status="pending"), "the results to be stored")
    listed = deliveries(session, status="delivered")
    assert [Delivery(**each).model_dump() for each in listed] == listed
    assert [each["payload"] for each in listed] == events
    assert [each["id"] for each in listed] == [each.id for each in receiver.received]
    page = ok(session.get("/deliveries", limit=2))
    assert page["items"] + deliveries(session, cursor=page["next_cursor"]) == listed


@sqlite_only
def test_a_refused_request_sends_no_event(serve, receiver):
    session = started_pool(serve(), receiver.url)
    body = session.labels_for(session.queries())
    body["labels"].append({"query_id": "unknown", "value": 1})
    refused(session.post("/labels", body), 404, "query_not_found")
    assert [each["type"] for each in deliveries(session)] == ["queries.created"]


def test_an_event_is_tried_by_the_schedule_then_fails_and_can_be_retried(serve, make_receiver):
    receiver = make_receiver(answer(500))
    session = started_pool(serve(webhook_retry_seconds="0.01,0.02"), receiver.url)
    failed = first_once(session, status="failed")
    assert (failed["attempts"], failed["last_result"]) == (3, "HTTP 500")
    assert failed["next_attempt_at"] is None

    assert ok(session.post("/deliveries/retry")) == {"retried": 1}
    first_once(session, status="failed", attempts=6)

    receiver.respond = answer(200)
    assert ok(session.post(f"/deliveries/{failed['id']}/retry"))["status"] == "pending"
    first_once(session, status="delivered", attempts=7)
    assert {(each.id, each.body) for each in receiver.received} == {
        (failed["id"], receiver.received[0].body)
    }
    assert ok(session.post("/deliveries/retry")) == {"retried": 0}
    other = started_pool(session.http, receiver.url)
    for wanted in (failed["id"], "%00"):
        refused(other.post(f"/deliveries/{wanted}/retry"), 404, "delivery_not_found")


@sqlite_only
def test_waits_grow_and_a_receiver_can_ask_for_a_longer_one_or_for_no_more(serve, make_receiver):
    receiver = make_receiver(answer(500))
    session = started_pool(serve(), receiver.url)
    assert 4.99 < seconds_to_next_attempt(first_once(session, attempts=1)) < 5.51
    for attempts, asked, wait in [(2, "soon", 30), (3, "900", 900), (4, "9" * 400, 3600)]:
        receiver.respond = answer(429, {"Retry-After": asked})
        ok(session.post("/deliveries/retry"))
        waits = seconds_to_next_attempt(first_once(session, attempts=attempts))
        assert 0.999 < waits / wait < 1.101
    receiver.respond = answer(410)
    ok(session.post("/deliveries/retry"))
    assert first_once(session, attempts=5)["status"] == "failed"


def test_the_old_secret_signs_too_until_its_overlap_ends(serve, receiver):
    session = started_pool(serve(), receiver.url)
    event = first_once(session, status="delivered")["id"]
    secrets = [secret_of(session)]

    def rotate_and_verify(body):
        key = {"Idempotency-Key": str(len(secrets))}
        secrets.append(ok(session.post("/webhook-secret", body, headers=key))["secret"])
        assert ok(session.post("/webhook-secret", body, headers=key))["secret"] == secrets[-1]
        ok(session.post(f"/deliveries/{event}/retry"))
        first_once(session, attempts=len(secrets))
        return [verifies(secret, receiver.received[-1]) for secret in secrets]

    assert rotate_and_verify({}) == [True, True]
    assert rotate_and_verify({"overlap_seconds": 0}) == [False, False, True]
    assert secret_of(session) == secrets[-1]


def verifies(secret, received):
    try:
        return bool(Webhook(secret).verify(received.body, received.headers))
    except WebhookVerificationError:
        return False


@sqlite_only
def test_only_the_owner_sees_the_secret_and_the_deliveries(serve, receiver):
    session = started_pool(serve(), receiver.url)
    token = {"Authorization": f"Bearer {ok(session.post('/tokens'))['token']}"}
    for route in ("/webhook-secret", "/deliveries"):
        refused(session.http.get(session.path + route, headers=token), 403, "forbidden")
    for route in ("/webhook-secret", "/deliveries/retry", "/deliveries/x/retry"):
        refused(session.post(route, headers=token), 403, "forbidden")
    assert secret_of(session) not in session.get().text
    refused(Session(session.http).get("/webhook-secret"), 409, "no_webhook")


@sqlite_only
def test_waiting_events_follow_a_changed_webhook_and_end_with_a_cleared_one(serve, receiver):
    api = serve(webhook_retry_seconds=",".join(["0.05"] * 500))
    moved, cleared = (started_pool(api, f"http://127.0.0.1:{free_port()}/") for _ in range(2))
    first_once(moved, last_result="Could not connect.")
    ok(moved.patch(webhook=receiver.url))
    ok(cleared.patch(webhook=None))
    first_once(moved, status="delivered")
    first_once(cleared, status="failed", last_result="The session no longer has a webhook.")
    refused(cleared.post("/deliveries/retry"), 409, "no_webhook")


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


def test_ended_deliveries_are_pruned_and_waiting_ones_are_kept(serve, make_receiver):
    api = serve(webhook_keep_seconds=1, webhook_retry_seconds="600")
    waiting = started_pool(api, make_receiver(answer(500)).url)
    first_once(waiting, attempts=1)
    ended = [started_pool(api, make_receiver(answer(status)).url) for status in (200, 410)]
    wait_until(lambda: not any(map(deliveries, ended)), "the pruning")
    assert len(deliveries(waiting)) == 1


def test_two_replicas_send_each_event_of_a_backlog_once(serve, receiver):
    replicas = [serve(), serve()]
    session = Session(replicas[0], budget=60, points_per_label=1, webhook=receiver.url)
    session.send(100)
    while session.view()["state"] != "waiting":
        session.http = replicas[session.sent % 2]
        session.send(1)
    wait_until(lambda: not deliveries(session, status="pending"), "the backlog to go")
    told = Counter(id for each in receiver.received for id in each.event["data"]["query_ids"])
    assert told == Counter(query["id"] for query in session.queries())


def test_a_sender_that_outlived_its_lease_cannot_undo_a_delivery(database_url, receiver):
    with in_process(database_url, webhook_hosts=receiver.host) as api:
        session = Session(api, *make_table(40), source="pool", budget=10, webhook=receiver.url)
    with in_process(database_url) as session.http:
        session.open_first_stage()
        broker = session.http.app.state.broker
        late = outbox.lease(broker, session.id, 0)
        current = wait_until(lambda: outbox.lease(broker, session.id, 600), "the lease to end")
        assert outbox.lease(broker, session.id, 600) is None
        outbox.settle(broker, current, [outbox.Attempt("HTTP 200", delivered=True)])
        outbox.settle(broker, late, [outbox.Attempt("HTTP 500")])
        assert deliveries(session)[0]["status"] == "delivered"


def test_stopping_the_service_hands_its_events_back_at_once(sqlite_url, make_receiver):
    receiver, config = make_receiver(hang), {"webhook_timeout_seconds": 600}
    with in_process(sqlite_url, webhook_hosts=receiver.host, **config) as api:
        session = started_pool(api, receiver.url)
        receiver.wait_for(1)
    receiver.respond = answer(200)
    with in_process(sqlite_url, webhook_hosts=receiver.host, **config) as session.http:
        first_once(session, status="delivered")


def test_an_event_in_flight_when_the_server_is_killed_is_sent_again(
    start_server, sqlite_url, make_receiver
):
    config = {"webhook_hosts": "127.0.0.1", "webhook_timeout_seconds": 1}
    server = start_server(sqlite_url, **config)
    receiver = make_receiver(hang)
    session = started_pool(server.http, receiver.url)
    receiver.wait_for(1)
    server.kill()
    receiver.respond = answer(200)
    with in_process(sqlite_url, **config) as session.http:
        delivered = first_once(session, status="delivered")
        assert [each.id for each in receiver.received] == [delivered["id"]] * 2
        assert verifies(secret_of(session), receiver.received[1])


def test_the_example_receiver_labels_a_session_and_refuses_forgeries(start_server, sqlite_url):
    server = start_server(sqlite_url, webhook_hosts="127.0.0.1")
    session = Session(server.http, *make_table(40), source="pool", budget=10)
    command = [sys.executable, EXAMPLE, session.id, "--server", server.url]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as example:
        try:
            address = example.stdout.readline().removeprefix("Listening at ").strip()
            assert httpx.post(address, json={"type": "queries.created"}).status_code == 401
            session.send()
            ok(session.post("/start"))
            output, _ = example.communicate("\nabc\n" + "2.5\n" * 10, timeout=60)
        finally:
            example.kill()
    view = session.view()
    assert (view["state"], view["labels"], view["skipped"]) == ("complete", 10, 1)
    assert f"intercept: {session.model()['coefficients'][0]}" in output
