"""One JSON object a line, on standard error.

Text that could hold a secret or a point's values is left out, not filtered: an exception is
written as its type and frames, and another library's message as the place that it came from.
"""

from __future__ import annotations

import json
import logging
import traceback
from contextvars import ContextVar
from datetime import UTC, datetime

import orjson

from labelbroker.storage import DatabaseUnavailable

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

# Apart from its access log, which is off, uvicorn quotes nothing of a request.
_TRUSTED_LOGGERS = ("labelbroker", "uvicorn.error")
_ERROR_CODES = ("errno", "sqlstate", "sqlite_errorname")
_CAUSES_SHOWN = 5


def configure(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("labelbroker").setLevel(level.upper())
    logging.getLogger("uvicorn.error").setLevel(logging.WARNING)
    logging.captureWarnings(True)  # a library's warnings may quote cells
    logging.raiseExceptions = False  # logging's own complaints print a record's arguments


class JsonFormatter(logging.Formatter):
    """A record's `fields` attribute, if it has one, adds to the line."""

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": _message(record),
            "process": record.process,
            "request_id": request_id.get(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info and record.exc_info[1]:
            line["exceptions"] = _describe_chain(record.exc_info[1])
        text = orjson.dumps(line, option=orjson.OPT_UTC_Z).decode()
        # Some readers also end a line at U+2028 or U+0085, which orjson leaves unescaped.
        return text if text.isascii() else json.dumps(orjson.loads(text))


def _message(record: logging.LogRecord) -> str:
    if record.name == "py.warnings":
        # The text reads "file:line: Category: message".
        return ": ".join(record.getMessage().split(": ", 2)[:2])
    if not record.name.startswith(_TRUSTED_LOGGERS):
        return f"Text withheld: see {record.pathname}:{record.lineno}"
    text = str(_without_text(record.msg))
    if isinstance(record.args, tuple) and record.args:
        text %= tuple(_without_text(argument) for argument in record.args)
    return text.strip().encode(errors="backslashreplace").decode()


def _without_text(value: object) -> object:
    withheld = isinstance(value, BaseException) and not isinstance(value, DatabaseUnavailable)
    return type(value).__name__ if withheld else value


def _describe_chain(error: BaseException | None) -> list[dict[str, object]]:
    """The error and then its causes, each with its innermost frame last."""
    chain: list[dict[str, object]] = []
    while error is not None and len(chain) < _CAUSES_SHOWN:
        frames = [
            f"{frame.f_code.co_filename}:{number} in {frame.f_code.co_name}"
            for frame, number in traceback.walk_tb(error.__traceback__)
        ]
        codes = {name: str(code) for name in _ERROR_CODES if (code := getattr(error, name, None))}
        chain.append({"type": type(error).__name__, **codes, "frames": frames})
        if isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        else:
            error = error.__cause__ or error.__context__
    return chain
