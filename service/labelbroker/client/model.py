"""A fitted line."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labelbroker import text
from labelbroker.client.connection import Json
from labelbroker.client.errors import RequestRefused
from labelbroker.client.points import feed_of

Floats = NDArray[np.float64]

_SUSPECTS_SHOWN = 5


class Model:
    """The fit at one moment. It needs no connection, so it outlives its client and pickles.

    `coef_` goes with `feature_names`, and `details` is the service's whole answer.
    """

    def __init__(self, details: Json, session: Json) -> None:
        self.details = details
        self.session_id: str = session["id"]
        self._session = session
        coefficients = np.array(details["coefficients"], dtype=np.float64)
        first = int(session["intercept"])
        self.intercept_ = float(coefficients[0]) if first else 0.0
        self.coef_: Floats = coefficients[first:]
        self.feature_names: list[str] = details["names"][first:]

    def __repr__(self) -> str:
        return f"<Model of session {self.session_id}, from {self.details['labels']:,} labels>"

    def predict(self, points: Any, *, read_options: Mapping[str, Any] | None = None) -> Floats:
        """For any finite points that `fit` takes. A point that it would skip gives NaN."""
        # The service's own reader, so that points mean here exactly what they mean there.
        from labelbroker import tables

        feed, schema = feed_of(points, whole=True), self._schema()
        parts, done = [np.empty(0)], 0
        while part := feed.part(done):
            try:
                upload = tables.Upload(part.content, "file")
                options = tables.ReadOptions(**read_options or {})
                batch = tables.read_points(upload, schema, options, features_only=True)
            except tables.TableError as error:
                raise RequestRefused(str(error), code=error.code) from None
            if not len(batch):
                break
            values, skips = schema.encode(batch)
            means = schema.design(values) @ self.coef_ + self.intercept_
            means[list(skips)] = np.nan
            rows = batch.row_of(np.arange(len(batch)))
            parts.append(np.full(rows[-1] + 1, np.nan))  # a file's empty rows keep their places
            parts[-1][rows] = means
            done += len(batch)
        return np.concatenate(parts)

    def summary(self) -> str:
        """The coefficients with their intervals, the labels saved, and any warnings."""
        details = self.details
        label = (self._session["label"] or {}).get("name")
        title = (
            f"Linear model{f' of {label}' if label else ''} from "
            f"{text.counted(details['labels'], 'label')} (estimator {details['estimator']})"
            f"{'' if details['final'] else '. Not final: the session is still open.'}"
        )
        notes = [
            *_gain_in_words(details),
            *(f"Warning: {w['message']}" for w in details["warnings"]),
        ]
        blocks = [text.paragraph(title), _coefficients(details), *map(text.paragraph, notes)]
        if details["suspects"]:
            blocks.append(_suspects(details["suspects"][:_SUSPECTS_SHOWN]))
        return "\n\n".join(blocks)

    def _schema(self) -> Any:
        from labelbroker import tables

        listed = self._session["features"]
        is_count = isinstance(listed, int)
        places = {name: place for place, name in enumerate(self.feature_names)}
        features = []
        for feature in [{"name": name} for name in places] if is_count else listed:
            name = feature["name"]
            # The baseline is the one level with no coefficient.
            levels = sorted(feature.get("levels", ()), key=lambda v: places.get(f"{name}={v}", -1))
            kind: Any = feature.get("type", "number")
            has_gaps = f"{name}={tables.GAP_LEVEL}" in places and "missing" in feature
            missing: Any = feature.get("missing", "skip")
            features.append(
                tables.Feature(name, kind, tuple(levels), bool(levels), missing, has_gaps)
            )
        return tables.Schema(
            features=tuple(features),
            intercept=self._session["intercept"],
            proxy=self._session["proxy"],
            label_name=(self._session["label"] or {}).get("name"),
            positional=is_count,
            inferred=True,
        )


def _coefficients(details: Json) -> str:
    blank = [None] * len(details["names"])
    interval = f"{100 * details['confidence']:.10g}% interval"
    rows = [["", "coefficient", "std. error", interval]]
    for name, value, estimable, error, bounds in zip(
        details["names"],
        details["coefficients"],
        details["estimable"],
        details["standard_errors"] or blank,
        details["intervals"] or blank,
        strict=True,
    ):
        span = " to ".join(map(text.number, bounds)) if bounds else "-"
        shown = text.number(value) if estimable else "not estimable"
        rows.append([name, shown, text.number(error), span])
    return text.table(rows, "<>>>")


def _gain_in_words(details: Json) -> list[str]:
    gain, saved = details["estimated_gain"], details["labels_saved"]
    if gain is None or saved is None or not math.isfinite(gain):
        return []
    if saved <= 0:
        return [f"Estimated gain over random labeling: none ({gain:.2f})."]
    return [
        f"Estimated gain over random labeling: {text.number(gain, 2)}. "
        f"It would take about {details['labels'] + saved:,} random labels to match this fit."
    ]


def _suspects(suspects: list[Json]) -> str:
    rows = [["query", "point", "label", "expected"]]
    for each in suspects:
        value, expected = f"{each['value']:.15g}", text.number(each["expected"])
        rows.append([each["query_id"], each["point_id"] or "-", value, expected])
    return "Labels worth a second look:\n" + text.table(rows, "<<>>")
