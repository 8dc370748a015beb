"""A table whose labels are all known, read as a pool would read it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import click
import numpy as np

from labelbroker import learning, tables


@dataclass(frozen=True)
class LabeledTable:
    schema: tables.Schema
    points: learning.Points
    y: learning.Floats
    left_out: int  # rows without a label or a feature's value
    warnings: list[tables.Notice]


def read_labeled(
    content: bytes,
    label: str,
    *,
    features: Sequence[str | dict[str, str]] | None = None,
    roles: Mapping[str, tables.Role] | None = None,
    proxy: bool = False,
    read_options: dict[str, Any] | None = None,
    most_rows: int | None = None,
) -> LabeledTable:
    """Past `most_rows`, a random part stands in for the table."""
    upload, options = tables.Upload(content, "file"), tables.ReadOptions(**read_options or {})
    y = tables.read_column(upload, label, options)
    warnings: list[tables.Notice] = []
    named = [{"name": each} if isinstance(each, str) else each for each in features or ()]
    told: dict[str, tables.Role] = {each["name"]: "feature" for each in named}
    try:
        inference = tables.infer_features(
            upload, label_name=label, proxy=proxy, roles={**(roles or {}), **told}, options=options
        )
        inferred = inference.features
    except tables.TableError:
        if features is None:
            raise
        inferred = ()
    if features is None:
        warnings += (each for each in inference.warnings if each.code != "label_column")
    chosen = inferred if features is None else tuple(_typed(each, inferred) for each in named)
    if any(tables.same_name(feature.name, label) for feature in chosen):
        raise click.ClickException(f"{label!r} is the label, so it cannot be among the --features.")

    schema = tables.Schema(chosen, proxy=proxy, label_name=label, inferred=features is None)
    batch = tables.read_points(upload, schema, options)
    batch.gaps |= dict.fromkeys(np.flatnonzero(np.isnan(y)).tolist(), "It has no label.")
    schema = schema.learn(batch)
    values, skips = schema.encode(batch)
    warnings += (each for each in batch.warnings if each not in warnings)
    rows = np.delete(np.arange(len(y)), list(skips))
    if most_rows is not None and len(rows) > most_rows:
        message = f"A random {most_rows:,} of the {len(rows):,} usable rows were used, for speed."
        warnings.append(tables.Notice("table_sampled", message))
        rows = np.random.default_rng(0).choice(rows, most_rows, replace=False)
    points = learning.Points(schema.design(values[rows]), schema.proxies(values[rows]))
    return LabeledTable(schema, points, y[rows], len(skips), warnings)


def _typed(given: dict[str, Any], inferred: Sequence[tables.Feature]) -> tables.Feature:
    matches = (feature for feature in inferred if tables.same_name(feature.name, given["name"]))
    found = next(matches, tables.Feature(given["name"]))
    return replace(found, type=given.get("type", found.type), missing=given.get("missing", "skip"))
