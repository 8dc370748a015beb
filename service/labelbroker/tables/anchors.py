"""Hiding what would anchor an annotator's answer: the label's own column, or a guess of it."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

from .judging import is_label_name, label_columns, mentions
from .words import name_key, name_words

_GUESS_WORDS = frozenset({"proxy", "guess", "pred", "predicted", "prediction", "yhat", "ypred"})
# An estimate of something else, such as a delivery time, is worth seeing.
_ESTIMATE_WORDS = frozenset({"est", "estimate", "estimated", "expected", "forecast", "hat"})
_LONGEST_ANSWER = 40


def blind_features(features: dict[str, Any], label_name: str | None) -> dict[str, Any]:
    return {name: value for name, value in features.items() if not _is_guess(name, label_name)}


def blind_data(data: Any, features: tuple[str, ...], label_name: str | None) -> Any:
    """`data` at every depth, less the answers in it. A photo or a review stays, under any name."""
    if isinstance(data, list):
        return [blind_data(each, features, label_name) for each in data]
    if not isinstance(data, dict):
        return data
    suspect = _answer_names(tuple(data), features, label_name)
    return {
        name: blind_data(value, features, label_name)
        for name, value in data.items()
        if not (name in suspect and _could_be_answer(value))
    }


@lru_cache(maxsize=64)
def _answer_names(
    names: tuple[str, ...], features: tuple[str, ...], label_name: str | None
) -> frozenset[str]:
    labels = label_columns([*names, *features], label_name)
    has_coordinates = "x" in map(name_key, [*names, *features])
    return frozenset(
        name
        for at, name in enumerate(names)
        if at in labels
        or _is_guess(name, label_name)
        or (label_name is not None and mentions(name, label_name))
        or (is_label_name(name) and not (has_coordinates and name_key(name) == "y"))
    )


@lru_cache(maxsize=4096)
def _is_guess(name: str, label_name: str | None) -> bool:
    words = set(name_words(name))
    is_of_label = words <= _ESTIMATE_WORDS or (label_name and mentions(name, label_name))
    return bool(words & _GUESS_WORDS or (is_of_label and words & _ESTIMATE_WORDS))


def _could_be_answer(value: object) -> bool:
    if not isinstance(value, str):
        return True
    is_link = value.lower().startswith(("http:", "https:"))
    return len(value) <= _LONGEST_ANSWER and any(map(str.isdigit, value)) and not is_link
