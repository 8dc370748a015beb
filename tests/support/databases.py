import os
import secrets
from contextlib import contextmanager

import pytest
import sqlalchemy as sa

VARIABLE = "LABELBROKER_TEST_POSTGRES_URL"


@contextmanager
def temporary_postgres_schema():
    """The URL of an empty schema, which is much quicker to make than a database."""
    if not os.environ.get(VARIABLE):
        pytest.skip(f"set {VARIABLE} to test on PostgreSQL too")
    url = sa.make_url(os.environ[VARIABLE]).set(drivername="postgresql+psycopg")
    engine = sa.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)
    name = f"test_{secrets.token_hex(6)}"
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE SCHEMA {name}")
    try:
        scoped = url.update_query_dict({"options": f"-csearch_path={name}"})
        yield scoped.render_as_string(hide_password=False)
    finally:
        with engine.connect() as connection:
            connection.exec_driver_sql(f"DROP SCHEMA {name} CASCADE")
