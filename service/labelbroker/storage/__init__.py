"""The database: its tables, its transactions and its migrations."""

from labelbroker.storage.database import Database
from labelbroker.storage.errors import DatabaseProblem, DatabaseUnavailable
from labelbroker.storage.migrating import migrate

__all__ = ["Database", "DatabaseProblem", "DatabaseUnavailable", "migrate"]
