"""What the client raises, and how it warns."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any

from labelbroker.text import printable

logger = logging.getLogger("labelbroker.client")


class BrokerError(Exception):
    """Any failure to get an answer. `code` is stable; `problem` is the service's whole reply."""

    def __init__(
        self,
        message: str,
        *,
        code: str = "error",
        status: int | None = None,
        problem: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(message)
        self.code = code
        self.status = status
        self.problem = problem or {}


class RequestRefused(BrokerError):
    """The request was wrong or out of turn, and changed nothing."""


class BrokerUnavailable(BrokerError):
    """The service stayed out of reach or busy through every retry."""


class SessionMismatch(BrokerError):
    """A session of this name exists, but was made from other data or settings."""


class LabelsRefused(BrokerError):
    """Some labels of a batch were not stored. The others were."""

    labels: Mapping[str, Any] = {}  # those that were not, by query id
    reasons: Mapping[str, str] = {}
    queries: Sequence[Any] = ()  # in `fit`, the queries that are left without a label
    answers: Any = None  # what `label_batch` returned, if it could not be matched to them


def warn(message: str) -> None:
    logger.warning("%s", printable(message))


def optional_module(name: str, purpose: str, requirement: str) -> Any:
    package = name.partition(".")[0]
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != package:
            raise
        message = f"{purpose} needs {package}. Install it with: pip install {requirement}"
        raise ModuleNotFoundError(message, name=package) from None
