import pytest

from tests.support.service import in_process

pytest.register_assert_rewrite("tests.advice.following")


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    """One service for a whole file, since starting it costs more than most of these tests."""
    with in_process(f"sqlite:///{tmp_path_factory.mktemp('advice') / 'db'}") as client:
        yield client


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url
