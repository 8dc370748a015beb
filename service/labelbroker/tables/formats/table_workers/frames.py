"""Blocks of cells on their way to the service: each one marshalled, and then an index of them."""

from __future__ import annotations

import marshal
from array import array
from collections.abc import Sequence
from io import BufferedIOBase

from . import Bounds

INDEX_LENGTH_BYTES = 8
_BLOCK_CELLS = 200_000
_GAP = float("nan")


class Frames:
    def __init__(self, output: BufferedIOBase, bounds: Bounds) -> None:
        self._output, self._bounds = output, bounds
        self._position = self._size = 0

    def add(self, numbers: Sequence[int], columns: Sequence[Sequence[object]]) -> tuple[int, int]:
        """Write a block, and give its place. A column of floats and gaps goes as bytes."""
        self._size += 8 * len(numbers) * len(columns)
        frame = marshal.dumps((list(numbers), list(map(self._packed, columns))))
        self._bounds.check(size=self._size)
        self._position += self._output.write(frame)
        return self._position - len(frame), self._position

    def finish(self, index: object) -> None:
        length = self._output.write(marshal.dumps(index))  # type: ignore[arg-type]
        self._output.write(length.to_bytes(INDEX_LENGTH_BYTES))

    def _packed(self, column: Sequence[object]) -> bytes | list[str | float | None]:
        if set(map(type, column)) == {float}:
            return array("d", column).tobytes()  # type: ignore[type-var]
        cells = list(map(_cell, column))
        numbers = [_GAP if cell is None else cell for cell in cells]
        if all(type(cell) is float for cell in numbers):
            return array("d", numbers).tobytes()  # type: ignore[type-var]
        self._size += sum(len(cell) for cell in cells if type(cell) is str)
        return [whole(cell) if type(cell) is float else cell for cell in cells]


def block_rows(width: int) -> int:
    return max(_BLOCK_CELLS // max(width, 1), 20)


def whole(number: float) -> float | None:
    """These formats keep 3 as 3.0. Beyond 2**53 a float's last digits are made up."""
    if number != number:
        return None
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _cell(value: object) -> str | float | None:
    if value is None or isinstance(value, float | bool):
        return value
    if isinstance(value, int):
        return float(value)
    if isinstance(value, str):
        return value.replace("\r\n", "\n") if value.strip() else None
    return str(value).removesuffix(" 00:00:00")  # a date, a time or a duration
