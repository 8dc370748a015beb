"""A text's lines, one at a time or a whole stretch at once."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator

import numpy as np

from ..values import Limits, TooLarge

SPARE_LINES = 1000  # for a title, a header and empty rows
_LONGEST_LINE = 4 * 2**20
_SHORT_STRETCH, _LONG_STRETCH = 2**14, 2**20
_LINES_TO_CLOSE_A_QUOTE = 200
_LINE_END = re.compile(rb"\r\n?|\n")


class Lines(Iterator[str]):
    def __init__(self, utf8: bytes, limits: Limits) -> None:
        self._utf8, self._limits = utf8, limits
        self.position = 0  # of the first byte that is neither read nor waiting
        self._count = 0
        self.waiting: deque[str] = deque()

    def __next__(self) -> str:
        if not self.waiting:
            self.queue(self._utf8[self.position : self._end(_SHORT_STRETCH)])
        if not self.waiting:
            raise StopIteration
        return self.waiting.popleft()

    @property
    def bytes_left(self) -> int:
        return len(self._utf8) - self.position

    def next_stretch(self) -> bytes:
        """The lines that come next, to be given to `queue` or passed over."""
        return self._utf8[self.position : self._end(_LONG_STRETCH)]

    def queue(self, stretch: bytes) -> None:
        self.position += len(stretch)
        for line in stretch.splitlines(keepends=True):
            self._count += 1
            if len(line) >= _LONGEST_LINE:
                message = f"Line {self._count} is over {_LONGEST_LINE:,} characters long."
                raise TooLarge("row_too_long", message)
            self.waiting.append(line.decode().replace("\0", "").removesuffix("\x1a"))
        # This leaves room for blank lines and breaks in cells.
        if self._count > 4 * self._limits.max_rows + SPARE_LINES:
            self._limits.check_rows(self._count)

    def pass_over(self, size: int, lines: int) -> None:
        self.position, self._count = self.position + size, self._count + lines

    def _end(self, size: int) -> int:
        """A line's end about `size` bytes on, and outside quotes if one is near."""
        text, start, stop, quotes = self._utf8, self.position, self.position + size, 0
        for _ in range(_LINES_TO_CLOSE_A_QUOTE):
            found = _LINE_END.search(text, stop)
            stop = found.end() if found else len(text)
            if text.find(b'"', start, stop) >= 0:  # many times as fast as counting
                quotes += text.count(b'"', start, stop)
            if not found or quotes % 2 == 0:
                break
            start = stop
        return stop


def quotes_are_regular(text: bytes, delimiter: bytes) -> bool:
    """Whether each opens a cell, closes one, or is doubled within one."""
    codes = np.frombuffer(b"\n" + text + b"\n", np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    may_touch = np.zeros(256, np.bool_)
    may_touch[list(b'\r\n"' + delimiter)] = True
    outside = np.concatenate([quotes[::2] - 1, quotes[1::2] + 1])
    return len(quotes) % 2 == 0 and bool(may_touch[codes[outside]].all())
