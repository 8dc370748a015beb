"""The database: its tables, its transactions and its migrations."""

from labelbroker.storage.database import Database, DatabaseProblem, DatabaseUnavailable
from labelbroker.storage.migrating import migrate

__all__ = ["Database", "DatabaseProblem", "DatabaseUnavailable", "migrate"]
