"""What the client raises."""

from __future__ import annotations

from typing import Any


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
