"""Where a session's settings meet its columns and the statistics."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from labelbroker import learning, tables
from labelbroker.broker.core.refusals import Invalid
from labelbroker.broker.core.session_row import SessionRow
from labelbroker.broker.core.settings import FeatureSettings, PartitionSettings, SessionSettings
from labelbroker.config import Config
from labelbroker.storage.chunks import Floats, Ints
from labelbroker.tables.words import quote


def declare(session: SessionRow, config: Config) -> None:
    """Give a session without points the columns that its settings describe, and check them."""
    settings = session.settings
    draft = draft_schema(settings, config)
    if settings.features is not None:  # otherwise a table will supply them
        check_budget(settings, draft, config)
        session.schema = tables.propose_roles(draft, (), settings.label_name)


def draft_schema(settings: SessionSettings, config: Config) -> tables.Schema:
    """What the settings say of the columns. The first points settle the rest."""
    given = settings.features or []
    check_limit("features", given if isinstance(given, int) else len(given), config, "max_features")
    listed = [f"x{index}" for index in range(given)] if isinstance(given, int) else given
    schema = tables.Schema(
        features=tuple(_feature(entry, settings, config) for entry in listed),
        intercept=settings.intercept,
        proxy=settings.proxy,
        client_strata=settings.client_strata,
        label_name=settings.label_name,
        positional=isinstance(settings.features, int),
        inferred=settings.features is None,
        has_roles=True,
    )
    _check_roles(settings, schema)
    return tables.with_roles(schema, settings.roles or {})


def _check_roles(settings: SessionSettings, schema: tables.Schema) -> None:
    roles = settings.roles or {}
    labels = [settings.label_name, *(name for name in roles if roles[name] == "label")]
    for name in filter(None, labels):
        if (use := tables.use_of(schema, name)) != "data":
            raise Invalid(
                "label_is_a_feature",
                f"{quote(name)} is both the label and a {use}. "
                f"Take it out of `{'guesses' if use == 'guess' else use + 's'}`.",
            )
    for name, role in roles.items():
        is_feature = tables.use_of(schema, name) == "feature"
        if role == "feature" and not is_feature and not schema.inferred:
            raise Invalid(
                "invalid_roles", f"To make {quote(name)} a feature, add it to `features`."
            )
        if is_feature and role not in ("feature", "shown", "hidden"):
            raise Invalid(
                "invalid_roles",
                f"{quote(name)} cannot be both a feature and the {role}. Keep one of the two.",
            )
    if list(roles.values()).count("id") > 1:
        raise Invalid("invalid_roles", "`roles` names two columns as the id. Keep one.")


def learns_levels(schema: tables.Schema) -> bool:
    """Whether the points can still raise the smallest budget that works."""
    return schema.client_strata or any(
        (feature.type == "category" and not feature.declared) or feature.awaits_gaps
        for feature in schema.features
    )


def check_limit(what: str, count: int, config: Config, limit: str) -> None:
    largest = getattr(config, limit)
    if count > largest:
        raise Invalid(
            "limit_exceeded",
            f"`{what}` is {count:,}, and this service allows {largest:,}. "
            f"Its operator can raise LABELBROKER_{limit.upper()}.",
        )


def check_budget(
    settings: SessionSettings, schema: tables.Schema, config: Config, pool_rows: int | None = None
) -> None:
    """Refuse columns that the budget cannot fit. A pool that is labeled whole always can."""
    statistics = learning_settings(settings, schema)
    check_limit("coefficients", statistics.dimension, config, "max_coefficients")
    smallest = learning.minimum_budget(statistics)
    if pool_rows is not None:
        smallest = min(smallest, pool_rows)
    if settings.budget < smallest:
        raise Invalid(
            "budget_too_small",
            f"A `budget` of {settings.budget} is too small for strategy '{settings.strategy}' with "
            f"{statistics.dimension} coefficients. The smallest that works is {smallest}.",
            minimum_budget=smallest,
        )


def learning_settings(settings: SessionSettings, schema: tables.Schema) -> learning.Settings:
    theory = settings.theory.model_dump() if settings.theory else {}
    return learning.Settings(
        names=schema.names,
        budget=settings.budget,
        strategy=settings.strategy,
        source=settings.source,
        intercept=settings.intercept,
        delta=settings.delta,
        seed=settings.seed or 0,
        points_per_label=settings.points_per_label,
        partition=_partition(settings.partition, schema),
        theory=learning.Theory(**theory),
        target_error=settings.target_error,
    )


@dataclass(frozen=True)
class DesignRows:
    """Stored points, expanded into the design matrix only as far as they are asked for."""

    settings: SessionSettings
    schema: tables.Schema
    values: Floats

    def __len__(self) -> int:
        return len(self.values)

    def take(self, index: slice | Ints) -> learning.Points:
        values, partition = self.values[index], self.settings.partition
        stratum = None
        if partition and partition.by == "client":
            stratum = self.schema.column(values, None)
        elif partition and partition.by == "feature":
            stratum = self.schema.column(values, _cut_feature(partition, self.schema).name)
        proxy = np.nan_to_num(values[:, len(self.schema.features)]) if self.schema.proxy else None
        return learning.Points(self.schema.design(values), proxy, stratum)


def _feature(
    entry: str | FeatureSettings, settings: SessionSettings, config: Config
) -> tables.Feature:
    if isinstance(entry, str):
        return tables.Feature(entry)
    levels = tuple(entry.levels or ())
    check_limit("levels", len(levels), config, "max_levels")
    # A stream's gaps may come only after its warm-up, when no coefficient can be added.
    has_gaps = entry.missing == "flag" and settings.source == "stream"
    return tables.Feature(entry.name, entry.type, levels, bool(levels), entry.missing, has_gaps)


def _partition(partition: PartitionSettings | None, schema: tables.Schema) -> learning.Partition:
    if partition is None:
        return learning.Partition()
    feature = _cut_feature(partition, schema) if partition.by == "feature" else None
    if partition.by == "client" or (feature and feature.type == "category"):
        if partition.edges:
            raise Invalid("invalid_partition", "`partition.edges` needs a number feature.")
        names = tuple(schema.ordered_levels(feature.name if feature else None))
        return learning.Partition("client", max(len(names), 1), level_names=names)
    if partition.edges:
        return learning.Partition("feature", len(partition.edges) + 1, tuple(partition.edges))
    return learning.Partition(partition.by, partition.strata or learning.Partition().strata)


def _cut_feature(partition: PartitionSettings, schema: tables.Schema) -> tables.Feature:
    for position, feature in enumerate(schema.features):
        if partition.feature in (position, feature.name):
            return feature
    names = ", ".join(quote(feature.name) for feature in schema.features[:20])
    raise Invalid(
        "invalid_partition",
        f"`partition.feature` is {partition.feature!r}, which is not among the features: {names}.",
    )
