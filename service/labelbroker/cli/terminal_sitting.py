"""One annotator's sitting at a terminal."""

from __future__ import annotations

import getpass
import json
import sys
import time
from typing import Any

import click

from labelbroker import tables, text
from labelbroker.client import Query, RequestRefused, Session
from labelbroker.client.labeling import OVERTAKEN, hand_back, noting_unstored
from labelbroker.client.session import query_from

_KEYS = "Type a number and Enter. Or: s to skip, c to correct your last answer, q to quit."
_POLL_SECONDS = 2


class _Quit(Exception):
    pass


class Sitting:
    def __init__(self, session: Session, annotator: str | None) -> None:
        self._session, self._annotator = session, annotator or _login_name()
        self._status: dict[str, Any] = {}
        self._last: tuple[Query, float] | None = None
        self._given = 0

    def run(self) -> bool:
        """Ask until the annotator quits or nothing is left. True if the session is complete."""
        query = None
        try:
            query = self._claim()
            if query:
                self._introduce()
            while query:
                self._show(query)
                self._ask(query)
                query = self._claim()
            if self._last and sys.stdin.isatty():
                self._offer_last_correction()
        except _Quit:
            pass
        finally:
            hand_back(self._session, [query] if query else [], self._annotator)
        total = "{labels:,} of {budget:,}".format_map(self._status)
        click.echo(f"\nYou gave {text.counted(self._given, 'label')}. The session has {total}.")
        return bool(self._status["state"] == "complete")

    @property
    def _label(self) -> dict[str, Any]:
        return self._status["label"] or {}

    def _claim(self) -> Query | None:
        told = None
        while True:
            body = {"annotator": self._annotator, "blind": True}
            claim = self._session.request("POST", "/claims", json=body)
            self._status = claim["session"]
            if claim["items"]:
                self._annotator = claim["items"][0]["lease"]["annotator"]  # a token may fix it
                return query_from(claim["items"][0])
            waits = claim["reason"] == "planning" or (
                claim["reason"] != "complete" and sys.stdin.isatty()
            )
            if claim["detail"] != told:
                told = claim["detail"]
                click.echo("\n" + text.paragraph(told + " Waiting; Ctrl-C leaves." * waits))
            if not waits:
                return None
            time.sleep(_POLL_SECONDS)

    def _introduce(self) -> None:
        title = self._status["name"] or self._status["id"]
        click.echo(text.printable(f"Labeling {title} as {self._annotator}."))
        for line in (self._label.get("instructions") or "").splitlines():
            click.echo(text.paragraph(line))
        click.echo(_KEYS)

    def _show(self, query: Query) -> None:
        heading = f"Label {self._status['labels'] + 1:,} of {self._status['budget']:,}"
        point = f" (point {query.point_id})" if query.point_id else ""
        click.secho("\n" + text.printable(heading + point), bold=True)
        click.echo(text.table([["", name, _cell(value)] for name, value in _columns(query)], "<<<"))

    def _ask(self, query: Query) -> None:
        name, unit = self._label.get("name") or "label", self._label.get("unit")
        while True:
            typed = _read(f"{name} ({unit})" if unit else name)
            try:
                if typed in ("s", "skip"):
                    self._status = self._session.skip(query, annotator=self._annotator)
                    return
                if typed in ("c", "correct"):
                    self._correct()
                    self._show(query)
                elif typed in ("", "?", "h", "help"):
                    click.echo(_KEYS)
                else:
                    self._store(query, tables.parse_number(typed))
                    return
            except tables.TableError as error:
                _complain(error)
            except RequestRefused as error:
                if error.code in OVERTAKEN:
                    click.echo("That was not stored: the point has been dealt with meanwhile.")
                    return
                _complain_or_raise(error)

    def _store(self, query: Query, value: float) -> None:
        with noting_unstored(query, value):
            self._status = self._session.label(query, value, annotator=self._annotator)
        self._last = query, value
        self._given += 1

    def _correct(self) -> None:
        if self._last is None:
            click.echo("You have given no label yet in this sitting.")
            return
        query, old = self._last
        while typed := _read(f"Your last answer was {_cell(old)}. New value (Enter keeps it)"):
            try:
                value = tables.parse_number(typed)
                with noting_unstored(query, value):
                    self._status = self._session.correct(query, value, annotator=self._annotator)
            except tables.TableError as error:
                _complain(error)
            except RequestRefused as error:
                _complain_or_raise(error)
            else:
                self._last = query, value
                click.echo(f"Corrected to {_cell(value)}.")
                return

    def _offer_last_correction(self) -> None:
        if _read("Enter to leave, or c to correct your last answer") in ("c", "correct"):
            self._correct()


def _read(prompt: str) -> str:
    try:
        typed = input(f"{text.printable(prompt)}: ").strip()
    except EOFError:
        click.echo()
        raise _Quit from None
    if not sys.stdin.isatty():  # no terminal has echoed the line
        click.echo(text.printable(typed))
    word = typed.lower() if typed.isalpha() else typed
    if word in ("q", "quit"):
        raise _Quit
    return word


def _complain(error: Exception) -> None:
    """Piped answers would each slip onto the wrong point after one that was not taken."""
    if not sys.stdin.isatty():
        raise click.ClickException(str(error))
    click.secho(text.paragraph(error), fg="red")


def _complain_or_raise(error: RequestRefused) -> None:
    if error.code != "label_out_of_range":
        raise error
    _complain(Exception(str(error).removeprefix("`labels[0]`: ").replace("`", "")))


def _columns(query: Query) -> list[tuple[str, object]]:
    features = query.x if isinstance(query.x, dict) else {f"x{i}": v for i, v in enumerate(query.x)}
    columns = [*features.items(), *query.data.items()]
    return [(name, value) for name, value in columns if value not in (None, "")]


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):  # a container's user may have no name
        return "annotator"
