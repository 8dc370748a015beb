"""Proposing features from a table's own columns."""

from __future__ import annotations

from dataclasses import dataclass

from .features import Feature
from .formats.layout import Expected
from .judging import Verdict, judge, label_columns, mentions
from .number_column import uncalculated
from .profile import Profile
from .reading import open_table
from .table import Table
from .table_points import find_id_column
from .text_columns import missing_levels
from .values import DEFAULT_LIMITS, DEFAULT_OPTIONS, Limits, Notice, ReadOptions, TableError, Upload
from .words import level_key, level_order, quote, quote_all


@dataclass(frozen=True)
class InferredColumn:
    name: str
    role: Verdict
    reason: str
    examples: tuple[str, ...]
    levels: tuple[str, ...]  # of a category, with the baseline first
    empties: int


@dataclass(frozen=True)
class Inference:
    features: tuple[Feature, ...]  # a category's levels are left to be learned from all the points
    columns: tuple[InferredColumn, ...]
    rows: int
    warnings: tuple[Notice, ...]


def infer_features(
    upload: Upload,
    *,
    label_name: str | None = None,
    proxy: bool = False,
    client_strata: bool = False,
    options: ReadOptions = DEFAULT_OPTIONS,
    limits: Limits = DEFAULT_LIMITS,
) -> Inference:
    """Give every column a role. In doubt a column is data, since a wrong feature harms the fit."""
    table = open_table(upload, Expected(), options, limits)
    profiles = [Profile() for _ in table.header]
    for block in table.blocks():
        for profile, column in zip(profiles, block.columns, strict=True):
            profile.add(column, block.row_numbers)
    if not profiles or not profiles[0].rows:
        raise TableError("no_rows", "The table has no rows to infer the features from.")

    roles = _reserved_roles(table, label_name, proxy, client_strata, options)
    columns = []
    for index, profile in enumerate(profiles):
        if table.header[index] or profile.texts:
            role, reason = roles.get(index) or _role(table, index, profile)
            columns.append(_describe(table, index, profile, role, reason))
    features = tuple(
        Feature(column.name, "number" if column.role == "number" else "category")
        for column in columns
        if column.role in ("number", "category")
    )
    if not features:
        reasons = "; ".join(f"{quote(column.name)}: {column.reason}" for column in columns[:12])
        raise TableError(
            "no_features",
            f"No column can be a feature ({reasons}). Name the ones to use in `features`.",
        )
    limits.check_features(len(features))
    warnings = (*table.warnings, *_warnings(table, columns, label_name))
    return Inference(features, tuple(columns), profiles[0].rows, warnings)


def _reserved_roles(
    table: Table, label_name: str | None, proxy: bool, client_strata: bool, options: ReadOptions
) -> dict[int, tuple[Verdict, str]]:
    roles: dict[int, tuple[Verdict, str]] = {}
    for at in label_columns(table.header, label_name):
        roles[at] = "label", "its name says that it holds the label"
    if (index := find_id_column(table, options)) is not None:
        roles[index] = "id", "it names each point"
    if client_strata:
        roles[table.require("stratum")] = "stratum", "it gives each point's stratum"
    index = table.find("proxy")
    if proxy and index is None:
        index = table.require("proxy") if table.has_header else table.name_last("proxy")
    if index is not None and proxy:
        roles[index] = "proxy", "it holds a guess of the label"
    elif index is not None:
        roles[index] = "data", "it holds a guess of the label, and `proxy` is not switched on"
    return roles


def _role(table: Table, index: int, profile: Profile) -> tuple[Verdict, str]:
    if profile.uncalculated is not None:
        raise uncalculated(table.place(profile.uncalculated, index))
    role, reason = judge(table.header[index], profile)
    if table.has_nulls and not table.has_header and role == "data":
        # Every value of a bare list or an array is a feature, or the lengths would not agree.
        if profile.words:
            return "category", "it holds text"
        return "number", "it holds numbers"
    if role != "data":
        table.find(table.header[index])  # refuses a name that two columns share
    if role == "number" and profile.first_word:
        row, cell = profile.first_word
        message = (
            f"{table.place(row, index)}: {quote(cell)} is not a number, though most of the column "
            "is. Mend or empty such cells, or declare the column as a category."
        )
        table.warnings.append(Notice("stray_text", message))
    return role, reason


def _describe(
    table: Table, index: int, profile: Profile, role: Verdict, reason: str
) -> InferredColumn:
    levels: dict[str, str] = {}
    empties = profile.missing if role in ("number", "proxy", "label") else profile.blanks
    if role == "category":
        missing = set() if table.has_nulls else missing_levels(list(profile.texts))
        empties += sum(profile.texts[text] for text in missing)
        for text in sorted(profile.texts.keys() - missing, key=lambda t: (-profile.texts[t], t)):
            levels.setdefault(level_key(text), text)
    examples = tuple(text[:80] for text in list(profile.texts)[:3])
    ordered = tuple(sorted(levels.values(), key=level_order))
    return InferredColumn(table.title(index), role, reason, examples, ordered, empties)


def _warnings(table: Table, columns: list[InferredColumn], label_name: str | None) -> list[Notice]:
    warnings = []
    if not table.has_header and not table.has_nulls:
        message = (
            "The table seems to have no header, so its columns are named x0, x1, ... "
            "If it has one, set ?header_row=."
        )
        warnings.append(Notice("no_header", message))
    if labels := [column.name for column in columns if column.role == "label"]:
        message = f"{quote_all(labels)} seems to hold the label itself, and is not a feature."
        warnings.append(Notice("label_column", message))
    if data := [column for column in columns if column.role == "data"]:
        reasons = "; ".join(f"{quote(column.name)} ({column.reason})" for column in data[:30])
        message = (
            f"Kept as data, and out of the fit: {reasons}{'; and more' * (len(data) > 30)}. "
            "To use one, name it in `features`."
        )
        warnings.append(Notice("columns_as_data", message))
    features = [column.name for column in columns if column.role in ("number", "category")]
    if related := [name for name in features if label_name and mentions(name, label_name)]:
        message = (
            f"The feature {quote_all(related)} is named like the label. If it is worked out from "
            "the label, leave it out of `features`."
        )
        warnings.append(Notice("feature_like_label", message))
    return warnings
