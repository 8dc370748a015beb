"""A session's columns, and the way from its stored rows to the design matrix."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .batch import Batch
from .features import UNKNOWN, Feature
from .values import DEFAULT_LIMITS, Floats, Limits, Role, TableError, TooLarge
from .words import (
    level_key,
    name_key,
    quote,
    quote_all,
    same_name,
)

FORMAT_VERSION = 2
# Whatever came after version 1 is stored only where it differs from its default.
_FIRST_FIELDS = frozenset(
    {"features", "intercept", "proxy", "client_strata", "label_name", "positional", "inferred"}
    | {"strata", "titles", "name", "type", "levels", "declared"}
)


@dataclass(frozen=True)
class Schema:
    """A raw row holds each feature (a category as its code), then any proxy, then any stratum."""

    features: tuple[Feature, ...]
    intercept: bool = True
    proxy: bool = False
    client_strata: bool = False
    label_name: str | None = None
    positional: bool = False  # the features are a bare count: a table's numbers come in order
    inferred: bool = False  # the features were inferred: other keys of a point's `x` are data
    strata: tuple[str, ...] = ()
    titles: tuple[str, ...] = ()  # where `positional`: the first table's headers for the features
    roles: tuple[tuple[str, Role], ...] = ()  # by name; "hidden" hides a feature, which stays one
    has_roles: bool = False  # not in a session from before roles were stored

    def __post_init__(self) -> None:
        for name, count in Counter(column.name for column in self.columns).items():
            if count > 1:
                raise TableError(
                    "invalid_features", f"Two columns are named {name!r}. Rename one feature."
                )

    @cached_property
    def columns(self) -> tuple[Feature, ...]:
        """What each column of a raw row holds."""
        proxy = [Feature("proxy")] if self.proxy else []
        stratum = [Feature("stratum", "category", self.strata)] if self.client_strata else []
        return (*self.features, *proxy, *stratum)

    @cached_property
    def column_names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    @cached_property
    def feature_names(self) -> tuple[str, ...]:
        return self.column_names[: len(self.features)]

    @cached_property
    def _roles(self) -> tuple[dict[str, Role], dict[str, Role]]:
        return dict(self.roles), {name_key(name): role for name, role in self.roles}

    def role_of(self, name: str) -> Role | None:
        """The stored role of a column, however its name is spelt."""
        exact, loose = self._roles
        return exact.get(name) or loose.get(name_key(name))

    @cached_property
    def all_numbers(self) -> bool:
        return all(feature.type == "number" for feature in self.features)

    @cached_property
    def width(self) -> int:
        return len(self.columns)

    def to_data(self) -> dict[str, Any]:
        data: dict[str, Any] = _plain(self)
        is_first = all(each.keys() <= _FIRST_FIELDS for each in (data, *data["features"]))
        return {"version": 1 if is_first else FORMAT_VERSION} | data

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> Schema:
        stored = _with_tuples(data)
        if stored.pop("version") > FORMAT_VERSION:
            raise ValueError("These columns were stored by a newer labelbroker. Upgrade it.")
        stored["features"] = tuple(Feature(**_with_tuples(each)) for each in stored["features"])
        return cls(**stored)

    def learn(
        self, batch: Batch, stop: int | None = None, limits: Limits = DEFAULT_LIMITS
    ) -> Schema:
        """Add the levels first seen in the usable rows before `stop`. Old codes never change."""
        if batch.titles and not self.titles:
            return replace(self, titles=batch.titles).learn(batch, stop, limits)
        if all(self.columns[index].declared for index in batch.levels):
            return self
        rows = np.flatnonzero(self._usable(batch)[:stop])
        columns = list(self.columns)
        for index, levels in batch.levels.items():
            if not columns[index].declared:
                codes = batch.values[rows, index]
                columns[index] = _with_new_levels(columns[index], levels, codes, limits)
        if tuple(columns) == self.columns:
            return self
        strata = columns[-1].levels if self.client_strata else ()
        learned = replace(self, features=tuple(columns[: len(self.features)]), strata=strata)
        if len(learned.names) > (most := limits.max_features + limits.max_levels):
            raise TooLarge(
                "too_many_levels",
                f"The categories' levels would make {len(learned.names):,} coefficients, and the "
                f"limit is {most:,}. Merge rare levels, or leave a category out of `features`.",
            )
        return learned

    def _usable(self, batch: Batch) -> np.typing.NDArray[np.bool_]:
        usable = np.ones(len(batch), dtype=np.bool_)
        usable[list(batch.gaps)] = False
        for index, levels in batch.levels.items():
            column, missing = self.columns[index], batch.missing_levels.get(index, ())
            fine = [
                column.code(level) != UNKNOWN or not (column.declared or level in missing)
                for level in levels
            ]
            usable &= np.array([*fine, False])[batch.values[:, index].astype(np.intp)]
        return usable

    def encode(self, batch: Batch) -> tuple[Floats, dict[int, str]]:
        """The batch as raw rows (n, width), and by index why a row is skipped and left zero."""
        values, skips = self._in_first_order(batch), dict(batch.gaps)
        if not batch.levels:
            return values, skips
        values = values.copy()
        for index, levels in batch.levels.items():
            column, missing = self.columns[index], batch.missing_levels.get(index, ())
            own_codes = batch.values[:, index].astype(np.intp)
            values[:, index] = np.array([*map(column.code, levels), 0])[own_codes]
            for row in np.flatnonzero(values[:, index] == UNKNOWN).tolist():
                level = levels[own_codes[row]]
                if row not in skips and (level in missing or index < len(self.features)):
                    reason = _why_unknown(column, level, level in missing)
                    skips[row] = f"{batch.place(row)}, column {column.name!r}: {reason}"
        values[list(skips)] = 0
        return values, dict(sorted(skips.items()))

    def _in_first_order(self, batch: Batch) -> Floats:
        """A later table that has the first one's headers in another order is matched by name."""
        titles = batch.titles
        if titles == self.titles or sorted(set(titles)) != sorted(self.titles) or not self.titles:
            return batch.values
        return batch.values[:, [*map(titles.index, self.titles), *range(len(titles), self.width)]]

    def unknown_level(self, batch: Batch, stop: int) -> str | None:
        """A level in the rows before `stop` that has no coefficient, as `feature=level`."""
        for index, levels in batch.levels.items():
            column, missing = self.columns[index], batch.missing_levels.get(index, ())
            unknown = [
                code
                for code, level in enumerate(levels)
                if column.code(level) == UNKNOWN and level not in missing
            ]
            if index < len(self.features) and unknown:
                for row in np.flatnonzero(np.isin(batch.values[:stop, index], unknown)).tolist():
                    if row not in batch.gaps:
                        return f"{column.name}={levels[int(batch.values[row, index])]}"
        return None

    @cached_property
    def _baselines(self) -> tuple[int, ...]:
        """By feature, how many levels get no column: one, unless they stand in for an intercept."""
        dropped = [int(feature.type == "category") for feature in self.features]
        if not self.intercept and 1 in dropped:
            dropped[dropped.index(1)] = 0
        return tuple(dropped)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The design matrix's columns, without the intercept: "carat", "cut=Ideal" and so on."""
        names: list[str] = []
        for feature, dropped in zip(self.features, self._baselines, strict=True):
            if feature.type == "number":
                names.append(feature.name)
            else:
                names += (f"{feature.name}={level}" for level in feature.ordered_levels[dropped:])
        return tuple(names)

    def design(self, values: Floats) -> Floats:
        """Raw rows (n, width) as design rows (n, len(names)); a view if there is no category."""
        if self.all_numbers:
            return values[:, : len(self.features)]
        design = np.zeros((len(values), len(self.names)))
        start = 0
        for index, (feature, dropped) in enumerate(
            zip(self.features, self._baselines, strict=True)
        ):
            if feature.type == "number":
                design[:, start] = values[:, index]
                start += 1
            else:
                offsets = feature.ranks[values[:, index].astype(np.intp)].astype(np.intp) - dropped
                rows = np.flatnonzero(offsets >= 0)
                design[rows, start + offsets[rows]] = 1
                start += len(feature.levels[dropped:])
        return design

    def proxies(self, values: Floats) -> Floats | None:
        return values[:, len(self.features)] if self.proxy else None

    def column(self, values: Floats, feature_name: str | None) -> Floats:
        """A number's values, or a level's rank in `ordered_levels`. None names the stratum."""
        index = self._index(feature_name)
        if self.columns[index].type == "number":
            return values[:, index]
        return self.columns[index].ranks[values[:, index].astype(np.intp)]

    def ordered_levels(self, feature_name: str | None) -> tuple[str, ...]:
        """A category's levels as declared, or else sorted. None names the stratum."""
        return self.columns[self._index(feature_name)].ordered_levels

    def _index(self, feature_name: str | None) -> int:
        if feature_name is None and self.client_strata:
            return self.width - 1
        names = self.column_names[: len(self.features)]
        if feature_name in names:
            return names.index(feature_name)
        for index, name in enumerate(names):
            if feature_name is not None and same_name(name, feature_name):
                return index
        raise TableError(
            "unknown_feature",
            f"There is no feature {quote(feature_name)}. The features are {quote_all(names)}.",
        )

    def describe(self, row: Floats | Sequence[float]) -> dict[str, float | str]:
        """A raw row by feature name, without the proxy or the stratum."""
        return {
            feature.name: float(value) if feature.type == "number" else feature.levels[int(value)]
            for feature, value in zip(self.features, row, strict=False)
        }


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(map(_plain, value))
    if not is_dataclass(value):
        return value
    return {
        field.name: _plain(getattr(value, field.name))
        for field in fields(value)
        if field.name in _FIRST_FIELDS or getattr(value, field.name) != field.default
    }


def _with_tuples(stored: Mapping[str, Any]) -> dict[str, Any]:
    def frozen(value: Any) -> Any:
        return tuple(map(frozen, value)) if isinstance(value, list) else value

    return {name: frozen(value) for name, value in stored.items()}


def _with_new_levels(column: Feature, levels: list[str], codes: Floats, limits: Limits) -> Feature:
    """Levels that differ only in case become one, under the commonest spelling."""
    seen, first_rows, counts = np.unique(codes, return_index=True, return_counts=True)
    spellings: dict[str, list[tuple[int, str]]] = {}
    for position in np.argsort(first_rows):
        level = levels[int(seen[position])]
        if column.code(level) == UNKNOWN:
            spellings.setdefault(level_key(level), []).append((-counts[position], level))
    if len(column.levels) + len(spellings) > limits.max_levels:
        raise TooLarge(
            "too_many_levels",
            f"Column {column.name!r} has more than {limits.max_levels:,} levels. "
            "Merge rare ones, or leave it out of `features`.",
        )
    new = tuple(min(found)[1] for found in spellings.values())
    return replace(column, levels=column.levels + new) if new else column


def _why_unknown(column: Feature, level: str, means_missing: bool) -> str:
    if means_missing:
        return f"{quote(level)} means no value. If it is a level, declare it in `levels`."
    known = f" ({quote_all(column.ordered_levels, most=6)})" if column.levels else ""
    return f"{quote(level)} is not one of the known levels{known}."
