"""Where a session's settings meet its columns and the statistics."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from labelbroker import learning, tables
from labelbroker.broker.core.refusals import Invalid
from labelbroker.broker.core.settings import FeatureSettings, PartitionSettings, SessionSettings
from labelbroker.config import Config
from labelbroker.storage.chunks import Floats, Ints
from labelbroker.tables.words import quote


def declared_schema(settings: SessionSettings, config: Config) -> tables.Schema | None:
    """The schema that `features` describes, or None where a table will supply it."""
    if settings.features is None:
        return None
    given = settings.features
    count = given if isinstance(given, int) else len(given)
    check_limit("features", count, config, "max_features")
    listed = [f"x{index}" for index in range(given)] if isinstance(given, int) else given
    return make_schema(settings, [_feature(entry, config) for entry in listed])


def make_schema(settings: SessionSettings, features: Sequence[tables.Feature]) -> tables.Schema:
    if settings.label_name and any(
        tables.same_name(feature.name, settings.label_name) for feature in features
    ):
        raise Invalid(
            "label_is_a_feature",
            f"{quote(settings.label_name)} is both the label and a feature. "
            "Take it out of `features`.",
        )
    return tables.Schema(
        features=tuple(features),
        intercept=settings.intercept,
        proxy=settings.proxy,
        client_strata=settings.client_strata,
        label_name=settings.label_name,
        positional=isinstance(settings.features, int),
        inferred=settings.features is None,
    )


def learns_levels(schema: tables.Schema) -> bool:
    """Whether the points can still raise the smallest budget that works."""
    return schema.client_strata or any(
        feature.type == "category" and not feature.declared for feature in schema.features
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
        return learning.Points(self.schema.design(values), self.schema.proxies(values), stratum)


def _feature(entry: str | FeatureSettings, config: Config) -> tables.Feature:
    if isinstance(entry, str):
        return tables.Feature(entry)
    levels = tuple(entry.levels or ())
    check_limit("levels", len(levels), config, "max_levels")
    return tables.Feature(entry.name, entry.type, levels, declared=bool(levels))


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
