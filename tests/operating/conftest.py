import pytest

from tests.operating.postgres import own_postgres

pytest.register_assert_rewrite("tests.operating.installed", "tests.operating.traffic")


@pytest.fixture
def postgres():
    with own_postgres() as server:
        yield server
