"""A receiver that asks for fewer events, or none."""

import time
from email.utils import formatdate

import pytest

from tests.support.servers import wait_until
from tests.support.sessions import ok
from tests.webhooks.receivers import answer
from tests.webhooks.sessions import (
    deliveries,
    first_once,
    seconds_to_next_attempt,
    sqlite_only,
    started_pool,
)


def warnings(session):
    return [each["code"] for each in session.view()["warnings"] if "webhook" in each["code"]]


def all_once(session, status):
    wait_until(lambda: len(deliveries(session, status=status)) == 3, f"3 {status}", seconds=20)


@pytest.mark.parametrize(
    ("status", "headers"), [(429, {}), (502, {}), (504, {}), (503, {"Retry-After": "700"})]
)
def test_later_events_wait_with_the_one_that_was_turned_away(serve, make_receiver, status, headers):
    receiver = make_receiver(answer(status, headers))
    session = started_pool(serve(webhook_retry_seconds="600"), receiver.url)
    resumes = first_once(session, attempts=1)["next_attempt_at"]
    session.run()

    def all_wait():
        return [each["next_attempt_at"] for each in deliveries(session)] == [resumes] * 3

    wait_until(all_wait, "the later events to be put off", seconds=10)
    assert len(receiver.received) == 1
    assert warnings(session) == ["webhook_throttled"]

    receiver.respond = answer(204)
    ok(session.post("/deliveries/retry"))
    all_once(session, "delivered")
    assert warnings(session) == []


def test_a_backlog_stops_at_a_429_and_goes_on_by_itself(serve, make_receiver):
    receiver = make_receiver(answer(410))
    session = started_pool(serve(webhook_retry_seconds=",".join(["0.01"] * 20)), receiver.url)
    session.run()
    all_once(session, "failed")
    times = []

    def turn_away_the_first(handler):
        times.append(time.monotonic())
        (answer(429, {"Retry-After": "1"}) if len(times) == 1 else answer(204))(handler)

    receiver.respond = turn_away_the_first
    ok(session.post("/deliveries/retry"))
    all_once(session, "delivered")
    assert len(times) == 4
    assert times[1] - times[0] > 0.99


def test_after_a_410_nothing_is_sent_until_the_owner_says_so(serve, make_receiver):
    gone, new = make_receiver(answer(410)), make_receiver()
    session = started_pool(serve(), gone.url)
    first_once(session, status="failed")
    session.run()
    all_once(session, "failed")
    assert len(gone.received) == 1
    assert warnings(session) == ["webhook_gone"]

    ok(session.patch(webhook=new.url, budget=15))
    assert warnings(session) == []
    assert new.wait_for(1)[0].event["type"] == "queries.created"


@sqlite_only
@pytest.mark.parametrize(
    ("date", "wait"),
    [
        ("Sun, 06 Nov 1994 09:04:37 GMT", 900),
        ("Sunday, 06-Nov-94 09:04:37 GMT", 900),
        ("Sun Nov  6 09:04:37 1994", 900),
        ("Sun, 06 Nov 1994 08:00:00 GMT", 5),
        ("Sun, 66 Nov 1994 09:04:37 GMT", 5),
        ("Fri, 31 Dec 9999 23:59:59 GMT", 3600),
    ],
)
def test_retry_after_as_a_date_by_the_receivers_clock(serve, make_receiver, date, wait):
    def respond(handler):
        handler.date_time_string = lambda: formatdate(784111777, usegmt=True)  # 08:49:37 that day
        answer(503, {"Retry-After": date})(handler)

    session = started_pool(serve(), make_receiver(respond).url)
    assert 0.999 < seconds_to_next_attempt(first_once(session, attempts=1)) / wait < 1.101
