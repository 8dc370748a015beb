from standardwebhooks import Webhook

from tests.support.outputs import Delivery
from tests.support.servers import free_port, wait_until
from tests.support.sessions import Session, ok, refused
from tests.webhooks.receivers import answer
from tests.webhooks.sessions import (
    deliveries,
    first_once,
    seconds_to_next_attempt,
    secret_of,
    sqlite_only,
    started_pool,
    verifies,
)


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
