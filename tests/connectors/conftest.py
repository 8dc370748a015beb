from contextlib import ExitStack

import pytest

from tests.connectors.receivers import Receiver


@pytest.fixture
def make_receiver():
    with ExitStack() as stack:
        yield lambda respond=None: stack.enter_context(Receiver(respond))


@pytest.fixture
def receiver(make_receiver):
    return make_receiver()
