"""A fitted model."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labelbroker import text
from labelbroker.client.connection import Json
from labelbroker.client.errors import RequestRefused
from labelbroker.client.points import feed_of

Floats = NDArray[np.float64]

_SUSPECTS_SHOWN = 5
# From the linear predictor to the label's mean, so that predicting needs no connection.
_MEANS: dict[str, Callable[[Floats], Floats]] = {
    "linear": lambda line: line,
    "logistic": lambda line: np.exp(-np.logaddexp(0, -line)),
    "poisson": np.exp,
}


class Model:
    """The fit at one moment. It needs no connection, so it outlives its client and pickles.

    `coef_` goes with `feature_names`, on the link's scale. `details` is the service's whole answer.
    """

    def __init__(self, details: Json, session: Json) -> None:
        self.details = details
        self.session_id: str = session["id"]
        self._session = session
        coefficients = np.array(details["coefficients"], dtype=np.float64)
        first = int(session["intercept"] or details.get("features") == [])
        self.intercept_ = float(coefficients[0]) if first else 0.0
        self.coef_: Floats = coefficients[first:]
        self.feature_names: list[str] = details["names"][first:]

    @property
    def family(self) -> str:
        family: str = self.details.get("family", "linear")
        return family

    @property
    def ratios_(self) -> Floats | None:
        """The odds or rate ratios that go with `feature_names`; None for a linear model."""
        return None if self.family == "linear" else np.exp(self.coef_)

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
            with np.errstate(over="ignore"):
                means = _MEANS[self.family](schema.design(values) @ self.coef_ + self.intercept_)
                means = np.exp(means) if self.details.get("label_transform") else means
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
        label = f"log({label or 'label'})" if details.get("label_transform") else label
        known = (
            f", {details['known_labels']:,} of them known" if details.get("known_labels") else ""
        )
        title = (
            f"{self.family.capitalize()} model{f' of {label}' if label else ''} from "
            f"{text.counted(details['labels'], 'label')}{known} (estimator {details['estimator']})"
            f"{'' if details['final'] else '. Not final: the session is still open.'}"
        )
        notes = [
            *filter(None, [details["intervals"] and details.get("scope_in_words")]),
            *_focus_in_words(details),
            *_gain_in_words(details),
            *(f"Warning: {w['message']}" for w in details["warnings"]),
        ]
        blocks = [text.paragraph(title), _coefficients(details), *map(text.paragraph, notes)]
        if details["suspects"]:
            blocks.append(_suspects(details["suspects"][:_SUSPECTS_SHOWN]))
        return "\n\n".join(blocks)

    def _schema(self) -> Any:
        from labelbroker import tables

        own, listed = self._session["features"], self.details.get("features")
        is_count = isinstance(own, int) and (listed is None or len(listed) == own)
        listed = own if listed is None else listed
        places = {name: place for place, name in enumerate(self.feature_names)}
        features = []
        for feature in [{"name": name} for name in places] if is_count else listed:
            name = feature["name"]
            # The baseline is the one level with no coefficient.
            levels = sorted(feature.get("levels", ()), key=lambda v: places.get(f"{name}={v}", -1))
            kind: Any = feature.get("type", "number")
            has_gaps = f"{name}={tables.GAP_LEVEL}" in places and "missing" in feature
            missing: Any = feature.get("missing", "skip")
            read = tables.Feature(name, kind, tuple(levels), bool(levels), missing, has_gaps)
            features.append(replace(read, transform="log" if "transform" in feature else None))
        return tables.Schema(
            features=tuple(features),
            interactions=tuple(map(tuple, self.details.get("interactions", ()))),
            intercept=self._session["intercept"],
            proxy=self._session["proxy"],
            label_name=(self._session["label"] or {}).get("name"),
            positional=is_count,
            inferred=True,
            hints=tuple(  # an array or a list may hold them after its features
                tables.Hint(each["name"], part=part if each["hint_count"] > 1 else None)
                for each in self._session.get("columns", ())
                for part in range(each["hint_count"])
            ),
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
        shown = text.number(value) if estimable else "not estimable"
        rows.append([name, shown, text.number(error), _span(bounds)])
    if not details.get("ratios"):
        return text.table(rows, "<>>>")
    rows[0] += [details["ratio_name"], interval]
    for row, ratio, bounds, estimable in zip(
        rows[1:],
        details["ratios"],
        details["ratio_intervals"] or blank,
        details["estimable"],
        strict=True,
    ):
        row += [text.number(ratio if estimable else None), _span(bounds)]
    return text.table(rows, "<>>>>>")


def _span(bounds: list[float] | None) -> str:
    return " to ".join(map(text.number, bounds)) if bounds else "-"


def _focus_in_words(details: Json) -> list[str]:
    if not details.get("focus"):
        return []
    margin = "" if details["margin"] is None else f", to within {text.number(details['margin'], 3)}"
    return [f"Labels were spent on {', '.join(details['focus'])}{margin}."]


def _gain_in_words(details: Json) -> list[str]:
    gain, saved = details["estimated_gain"], details["labels_saved"]
    if gain is None or saved is None or not math.isfinite(gain):
        return []
    matching = details.get("random_labels", details["labels"] + saved)
    saving = f"{saved:,} saved" if saved > 0 else "none saved"
    return [
        f"It would take about {matching:,} random labels to match this fit: {saving} "
        f"(estimated gain {text.number(gain, 2)})."
    ]


def _suspects(suspects: list[Json]) -> str:
    rows = [["query", "point", "label", "expected"]]
    for each in suspects:
        value, expected = f"{each['value']:.15g}", text.number(each["expected"])
        rows.append([each["query_id"], each["point_id"] or "-", value, expected])
    return "Labels worth a second look:\n" + text.table(rows, "<<>>")
