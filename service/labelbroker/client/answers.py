"""Callers' answers, singly or many at once: their values, and the queries that they belong to."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence, Set
from typing import Any

from labelbroker.client.names import not_among
from labelbroker.client.records import check_names, is_blank, is_frame, values_of

ABSENT = object()  # in place of the answer for a row that was passed over


def as_answer(value: Any) -> float | str:
    """Text that is no number goes as the name of a choice, for the service to judge."""
    try:
        return as_label(value)
    except ValueError:
        if isinstance(value, str):
            return str(value)
        raise


def as_label(value: Any) -> float:
    """JSON has no NaN, so it must be refused here."""
    try:
        label = float(value.item() if hasattr(value, "item") else value)
    except (TypeError, ValueError, OverflowError):
        label = math.nan
    if not math.isfinite(label):
        raise ValueError(f"A label must be one finite number, not {value!r}.")
    return label


def by_query_id(labels: Any, columns: Sequence[str]) -> list[tuple[str, Any]]:
    """The filled entries of a mapping or a Series, or of a data frame's one of these columns."""
    if is_frame(labels):
        check_names(labels)
        ids = labels["query_id"] if "query_id" in labels.columns else getattr(labels, "index", None)
        if ids is None:
            raise ValueError("The data frame needs the column 'query_id' of `queries_frame`.")
        pairs = list(zip(values_of(ids), _label_cells(labels, columns), strict=True))
    elif hasattr(labels, "items"):
        pairs = list(labels.items())
    else:
        raise TypeError(
            "Give the labels by query id, as a mapping, a pandas Series or a data frame, "
            f"not as {type(labels).__name__}."
        )
    pairs = [(key, value) for key, value in pairs if not is_blank(value)]
    if strays := [key for key, _ in pairs if not isinstance(key, str)]:
        raise ValueError(
            f"Labels go by query id, and {strays[0]!r} is none. Keep the index of "
            "`queries_frame`, or its column 'query_id'. Nothing was stored."
        )
    if not pairs:
        raise ValueError("There are no labels: every entry is empty. Nothing was stored.")
    return pairs


def _label_cells(frame: Any, wanted: Sequence[str]) -> list[Any]:
    columns = {str(name): name for name in frame.columns}
    cells = {name: values_of(frame[columns[name]]) for name in wanted if name in columns}
    if not cells:
        error = not_among("The label column", wanted[0], "columns", list(columns))
        raise ValueError(f"{error} Name the one that holds the labels with `column`.")
    filled = [name for name, values in cells.items() if not all(map(is_blank, values))]
    if len(filled) > 1:
        raise ValueError(
            f"Both {filled[0]!r} and {filled[1]!r} are filled in. Name one with `column`."
        )
    return cells[(filled or list(cells))[0]]


def in_order(answers: Any, keys: Sequence[Any] | None, count: int, label: str | None) -> list[Any]:
    """One answer for each of a batch's rows, or a ValueError if that would take a guess.

    `keys` is the batch's index, or its query ids. A Series or a mapping is matched to them.
    """
    if is_frame(answers):
        answers = _one_column(answers, label)
    if hasattr(answers, "items"):
        return _by_key(list(answers.items()), keys)
    if isinstance(answers, str | bytes | Set) or not isinstance(answers, Iterable):
        kind = "None" if answers is None else type(answers).__name__
        raise ValueError(f"It returned {kind}, and not a list with a label for each row.")
    if len(listed := list(answers)) != count:
        raise ValueError(f"It returned {len(listed):,} labels for {count:,} rows.")
    return listed


def _one_column(frame: Any, label: str | None) -> Any:
    names = list(frame.columns)
    if len(names) == 1:
        return frame[names[0]]
    if hasattr(frame, "index") and label is not None and names.count(label) == 1:
        return frame[label]
    raise ValueError("It returned a whole data frame. Return the column that holds the labels.")


def _by_key(pairs: list[tuple[Any, Any]], keys: Sequence[Any] | None) -> list[Any]:
    if keys is None:
        raise ValueError("Its labels have an index, and the rows have none. Return a list.")
    given = [key for key, _ in pairs]
    if given == list(keys):
        return [value for _, value in pairs]
    found, wanted = dict(pairs), set(keys)
    if len(wanted) < len(keys) or len(found) < len(pairs):
        raise ValueError("The index repeats a value, so it cannot place a label. Return a list.")
    # An index that was reset counts from 0, and may meet the rows' own by chance.
    if not found.keys() <= wanted or found.keys() == set(range(len(found))):
        raise ValueError(
            "The index of its labels is not that of the rows. Keep the rows' index, "
            "or return a list in their order."
        )
    return [found.get(key, ABSENT) for key in keys]
