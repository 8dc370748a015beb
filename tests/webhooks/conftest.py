from contextlib import ExitStack

import pytest

from labelbroker.broker.webhooks import sender
from tests.webhooks.receivers import Receiver


@pytest.fixture
def make_receiver():
    with ExitStack() as stack:
        yield lambda respond=None: stack.enter_context(Receiver(respond))


@pytest.fixture
def receiver(make_receiver):
    return make_receiver()


@pytest.fixture(autouse=True)
def _quick_polls(monkeypatch):
    monkeypatch.setattr(sender, "_POLL_SECONDS", 0.02)


@pytest.fixture
def serve(make_api):
    return lambda **config: make_api(**{"webhook_hosts": "127.0.0.1", **config})
