"""The short forms that `fit` and `create_session` take, as the API's settings."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from labelbroker.client.connection import Json
from labelbroker.client.formulas import formula_settings
from labelbroker.client.records import plain

_ABSENT_IF_NONE = ("formula", "name", "features", "label")


def settings_from(arguments: Mapping[str, Any]) -> Json:
    """A `formula` stays among them, beside what it stands for."""
    settings: Json = plain(
        {k: v for k, v in arguments.items() if v is not None or k not in _ABSENT_IF_NONE}
    )
    if isinstance(features := settings.get("features"), str):
        raise TypeError(
            f"Give that as formula={features!r}."
            if "~" in features
            else f"`features` must be a list, such as [{features!r}]."
        )
    for key in ("hints", "guesses", "focus"):
        if isinstance(name := settings.get(key), str) and (key, name) != ("hints", "rest"):
            settings[key] = [name]
    if isinstance(settings.get("label"), str):
        settings["label"] = {"name": settings["label"]}
    if "formula" in settings:
        settings = _with_formula(settings)
    if isinstance(column := settings.get("known_labels"), str):
        settings["known_labels"] = {"column": column}
        settings["label"] = {"name": column} | settings.get("label", {})
    return settings


def _with_formula(settings: Json) -> Json:
    if not isinstance(settings["formula"], str):
        raise TypeError("`formula` must be text, such as 'log(price) ~ area + cut'.")
    stated = formula_settings(settings["formula"])
    if "features" in settings:
        raise _clash("features", "names the features")
    intercept = stated.get("intercept", True)
    if settings.get("intercept", intercept) != intercept:
        raise _clash("intercept", "has one unless it says '- 1'")
    if "label" in stated:
        own, given = {"transform": None} | stated["label"], settings.get("label", {})
        if given.get("name", own["name"]) != own["name"]:
            raise _clash("label", f"names the label {own['name']!r}")
        if given.get("transform", own["transform"]) != own["transform"]:
            raise _clash("label", "says whether the label's logarithm is fitted")
        stated["label"] = given | own
    for feature in stated.get("features", ()):
        if isinstance(feature, dict) and feature.get("type") == "category":
            feature.setdefault("baseline", None)  # the data frame's own, if it declares one
    return settings | stated


def _clash(argument: str, what: str) -> ValueError:
    return ValueError(f"`{argument}` clashes with the formula, which {what}. Keep one.")
