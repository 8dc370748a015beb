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

# Each is typed in full or by its first letter.
_COMMANDS = {"skip": "to skip", "correct": "to correct your last answer", "quit": "to quit"}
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

    @property
    def _choices(self) -> tables.Choices:
        listed = self._label.get("choices") or ()
        return tables.Choices(tuple((each["name"], each["value"]) for each in listed))

    def _key(self, command: str) -> str:
        """A choice's name beats a command, as grade C does; a slash then marks the command."""
        return command[0] if self._choices.named(command[0]) is None else f"/{command[0]}"

    def _keys(self) -> str:
        wanted = ", ".join(name for name, _ in self._choices.pairs)
        keys = ", ".join(f"{self._key(command)} {does}" for command, does in _COMMANDS.items())
        return text.paragraph(
            f"Type {f'one of {wanted}' if wanted else 'a number'} and Enter. Or: {keys}."
        )

    def _read(self, prompt: str) -> tuple[str, str | None]:
        """What was typed, and the command that it is, if any."""
        typed = _read_line(prompt)
        if typed and self._choices.named(typed) is not None:
            return typed, None
        word = typed.lower().removeprefix("/")
        command = next((each for each in (*_COMMANDS, "help") if word in (each, each[0])), None)
        if command == "quit":
            raise _Quit
        return typed, "help" if word in ("", "?") else command

    def _value(self, typed: str) -> float:
        choices = self._choices
        return choices.value_of(typed) if choices.pairs else tables.parse_number(typed)

    def _named(self, value: float) -> str:
        return next((name for name, each in self._choices.pairs if each == value), _cell(value))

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
        click.echo(self._keys())

    def _show(self, query: Query) -> None:
        heading = f"Label {self._status['labels'] + 1:,} of {self._status['budget']:,}"
        point = f" (point {query.point_id})" if query.point_id else ""
        click.secho("\n" + text.printable(heading + point), bold=True)
        click.echo(text.table([["", name, _cell(value)] for name, value in _columns(query)], "<<<"))

    def _ask(self, query: Query) -> None:
        name, unit = self._label.get("name") or "label", self._label.get("unit")
        while True:
            typed, command = self._read(f"{name} ({unit})" if unit else name)
            try:
                if command == "skip":
                    self._status = self._session.skip(query, annotator=self._annotator)
                    return
                if command == "correct":
                    self._correct()
                    self._show(query)
                elif command == "help":
                    click.echo(self._keys())
                else:
                    self._store(query, self._value(typed))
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
        prompt = f"Your last answer was {self._named(old)}. New value (Enter keeps it)"
        while typed := self._read(prompt)[0]:
            try:
                value = self._value(typed)
                with noting_unstored(query, value):
                    self._status = self._session.correct(query, value, annotator=self._annotator)
            except tables.TableError as error:
                _complain(error)
            except RequestRefused as error:
                _complain_or_raise(error)
            else:
                self._last = query, value
                click.echo(text.printable(f"Corrected to {self._named(value)}."))
                return

    def _offer_last_correction(self) -> None:
        prompt = f"Enter to leave, or {self._key('correct')} to correct your last answer"
        if self._read(prompt)[1] == "correct":
            self._correct()


def _read_line(prompt: str) -> str:
    try:
        typed = input(f"{text.printable(prompt)}: ").strip()
    except EOFError:
        click.echo()
        raise _Quit from None
    if not sys.stdin.isatty():  # no terminal has echoed the line
        click.echo(text.printable(typed))
    return typed


def _complain(error: Exception) -> None:
    """Piped answers would each slip onto the wrong point after one that was not taken."""
    if not sys.stdin.isatty():
        raise click.ClickException(str(error))
    click.secho(text.paragraph(error), fg="red")


def _complain_or_raise(error: RequestRefused) -> None:
    if error.code not in ("label_out_of_range", "not_a_choice"):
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
