"""The service speaks in the API's terms. Here they become a person's words and flags."""

from __future__ import annotations

import re

_KEEP_GAPS = "list the --features of a new session, and write these as NAME:flag"
_PART = "Use a file with a random part of the rows"
_ADVICE = {
    'give it the role "feature" in the `roles` of a new session': (
        "add --role NAME=feature to a new session"
    ),
    "Kept as data, and out of the fit": "Not fitted",
    "give its name as `label.name` in": "give its name as --label in",
    'list the `features` of a new session, and give these "missing": "flag"': _KEEP_GAPS,
    'give those features "missing": "flag" in a new session': _KEEP_GAPS,
    "or set it to [] for the label's mean": "or ask for the label's --average",
    "a role for it in `roles` says so": "give that column a --role",
    "drop the feature's `transform`": "fit the column as it is",
    "declare the column as a category": "write the column as NAME:category in --features",
    "its role is set to feature": "you asked for it",
    ", and `proxy` is not switched on": "",
    "a level, declare the column's `levels`": "a group, rename it in the file",
    "differ, declare the column's `levels`": "differ, rename one in the file",
    "a level, declare it in `levels`": "a group, rename it in the file",
    "that declares all of the feature's `levels`, or a pool that declares none": "from all rows",
    "PATCH can hide or show it": "the same command with the same --name can hide or show it",
    "Send a stream in parts, or a random part of them as a pool": _PART,
    "Send it in parts": _PART,
    "Send it in several parts": _PART,
    "Send a JSON number, without quotes": "Write a number",
    " (null in JSON)": "",
    "; long text belongs in `data`": "",
    "its data takes": "its cells take",
    "Send the rows that do": "Use a file with the rows that do",
    "`known_labels` are `random`": "the known labels are --known-random",
    "Ask for `scope=pool`": "Ask for --scope pool",
    "Intervals with scope=population allow": "The intervals allow",
    "The pool is a random": "The session has a random",
    "is already in the pool": "is in an earlier row too",
    "call `finish`": "run labelbroker finish",
    "a fit with no `features`": "--average",
    "With no `features` and no `intercept`": "With no columns and --no-intercept",
    "Name a feature, or a coefficient": "Name one of these",
    "which this session stores as no feature or hint": "which is neither fitted nor a hint",
    "This API key or token": "This API key or link",
}
_FLAGS = {"roles": "--role", "label.transform": "--log-label", "label.name": "--label"} | {
    name: "--" + name.replace("_", "-")
    for name in (
        *("features", "budget", "proxy", "target_error", "target_margin", "known_labels", "hints"),
        *("guesses", "focus", "family", "penalty", "weight", "cluster", "scope", "rounds", "by"),
        *("second_opinions", "choices", "min", "max", "label", "quantile"),
    )
}
_WORDS = {
    "point": "row",
    "points": "rows",
    "query": "row",
    "queries": "rows",
    "a feature": "a fitted column",
    "no feature": "no fitted column",
    "feature": "column",
    "features": "columns",
    "level": "group",
    "levels": "groups",
    "stage": "round",
    "stages": "rounds",
    "a coefficient": "an effect",
    "coefficient": "effect",
    "coefficients": "effects",
    "token": "link",
}
_KNOWN_LABELS = re.compile(r'"known_labels": \{"column":(".*")\}')
_PIECE = re.compile(
    r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)"""  # users' text, which stays
    r"|\?(?P<option>id_column|encoding|delimiter|decimal|date_order|sheet|header_row)="
    r"(?P<value>\w*)"
    r"|`(?P<field>[\w.\[\]]+)`"
    r"|points\[(?P<index>\d+)\]"
    rf"|(?<![\w=/.-])(?<!decimal )(?<!NAME:)(?P<word>(?i:{'|'.join(_WORDS)}))(?![\w=/\[-]|\.\w)"
)


def in_command_words(message: str) -> str:
    """Options become flags too: `?header_row=2` is `--header-row 2`."""
    for api, command in _ADVICE.items():
        message = message.replace(api, command)
    return _PIECE.sub(_reworded, _KNOWN_LABELS.sub(r"--known-labels \1", message))


def _reworded(found: re.Match[str]) -> str:
    if found["option"]:
        return f"--{found['option'].replace('_', '-')} {found['value']}".rstrip()
    if field := found["field"]:
        whole = re.sub(r"\[\d+\].*", "", field)
        return _FLAGS.get(whole) or _FLAGS.get(whole.removeprefix("label.")) or field
    if found["index"]:
        return f"Row {int(found['index']) + 1:,}"
    if word := found["word"]:
        plain = _WORDS[word.casefold()]
        return plain.capitalize() if word[0].isupper() else plain
    return found[0]
