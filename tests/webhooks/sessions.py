from datetime import datetime

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from tests.support.servers import wait_until
from tests.support.sessions import Session, make_table, ok

sqlite_only = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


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


def verifies(secret, received):
    try:
        return bool(Webhook(secret).verify(received.body, received.headers))
    except WebhookVerificationError:
        return False
