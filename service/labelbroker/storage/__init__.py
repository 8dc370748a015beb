"""The database: its tables, its transactions and its migrations."""

from labelbroker.storage.database import Database, DatabaseProblem, DatabaseUnavailable, WouldWait
from labelbroker.storage.migrating import migrate

__all__ = ["Database", "DatabaseProblem", "DatabaseUnavailable", "WouldWait", "migrate"]
