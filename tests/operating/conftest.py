import pytest

from tests.operating.postgres import own_postgres


@pytest.fixture
def postgres():
    with own_postgres() as server:
        yield server
