"""Readers that run in a child process. They import nothing of labelbroker's, to start quickly.

Each has `main(content, output, bounds, ...)`, and gives up by exiting with one of these statuses.
"""

TOO_MANY_ROWS, TOO_LARGE, HAS_PASSWORD = 3, 4, 5


class Bounds:
    def __init__(self, rows: int, columns: int, size: int) -> None:
        self.rows, self.columns, self.size = rows, columns, size

    def check(self, *, rows: int = 0, columns: int = 0, size: int = 0) -> None:
        if rows > self.rows:
            raise SystemExit(TOO_MANY_ROWS)
        if columns > self.columns or size > self.size:
            raise SystemExit(TOO_LARGE)
