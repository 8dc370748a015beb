"""The two ways in which a database cannot be used."""


class DatabaseProblem(Exception):
    """The operator must change something before this database can be used."""


class DatabaseUnavailable(Exception):
    """The database is busy, full or out of reach. The same call may succeed later."""
