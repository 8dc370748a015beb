"""The service gives advice in the API's terms. Here it becomes what a command can do."""

from __future__ import annotations

import re

_KEEP_GAPS = "list the --features of a new session, and write these as NAME:flag"
_PART = "Use a file with a random part of the rows"
_ADVICE = {
    'give it the role "feature" in the `roles` of a new session': (
        "add --role NAME=feature to a new session"
    ),
    "give its name as `label.name` in": "give its name as --label in",
    'list the `features` of a new session, and give these "missing": "flag"': _KEEP_GAPS,
    'give those features "missing": "flag" in a new session': _KEEP_GAPS,
    "name it in `guesses`": "add --role NAME=guess",
    "Take it out of `guesses`": "Drop its --role",
    "a level, declare the column's `levels`": "a level, rename it in the file",
    "differ, declare the column's `levels`": "differ, rename one in the file",
    "PATCH can hide or show it": "the same command with the same --name can hide or show it",
    "Send a stream in parts, or a random part of them as a pool": _PART,
    "Send it in parts": _PART,
    "Send it in several parts": _PART,
    "`roles`": "--role",
}
_OPTION = re.compile(
    r"\?(id_column|encoding|delimiter|decimal|date_order|sheet|header_row)=([^\s.]?)"
    r"|`(features|budget|proxy|target_error|known_labels)`"
)
_KNOWN_LABELS = re.compile(r'"known_labels": \{"column":(".*")\}')


def in_command_words(message: str) -> str:
    """Options become flags too: `?header_row=2` is `--header-row 2`."""

    def flag(found: re.Match[str]) -> str:
        name, value = found[1] or found[3], found[2] or ""
        return f"--{name.replace('_', '-')} {value}".rstrip()

    for api, command in _ADVICE.items():
        message = message.replace(api, command)
    return _OPTION.sub(flag, _KNOWN_LABELS.sub(r"--known-labels \1", message))
