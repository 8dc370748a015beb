import gc
import os

# Small fits gain nothing from BLAS threads, which would fight with the other test processes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from contextlib import ExitStack

import pytest

from tests.support.databases import temporary_postgres_schema
from tests.support.servers import Server
from tests.support.service import in_process


def pytest_collection_finish():
    gc.freeze()  # or every full collection would walk pandas, scipy and statsmodels again


@pytest.fixture(autouse=True)
def _no_operator_settings(monkeypatch):
    for name in list(os.environ):
        if name.startswith("LABELBROKER_") and not name.startswith("LABELBROKER_TEST_"):
            monkeypatch.delenv(name)


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path / 'labelbroker.db'}"


@pytest.fixture
def postgres_url():
    with temporary_postgres_schema() as url:
        yield url


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request):
    return request.getfixturevalue(f"{request.param}_url")


@pytest.fixture
def make_api(database_url):
    """Gives an HTTP client on an in-process service with these `Config` fields."""
    with ExitStack() as stack:
        yield lambda **config: stack.enter_context(in_process(database_url, **config))


@pytest.fixture
def api(make_api):
    return make_api()


@pytest.fixture
def sqlite_api(tmp_path):
    """For tests of what cannot depend on the database."""
    with in_process(f"sqlite:///{tmp_path / 'in-process.db'}") as client:
        yield client


@pytest.fixture
def start_server(tmp_path):
    """Starts real `labelbroker serve` processes, and ends them after the test."""
    with ExitStack() as stack:
        yield lambda url, **config: stack.enter_context(Server(url, tmp_path, **config))
