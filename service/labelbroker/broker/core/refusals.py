"""Refusals. Each has a stable code, and a message that says how to mend the request."""

from __future__ import annotations


class Refusal(Exception):
    def __init__(self, code: str, message: str, **facts: object) -> None:
        super().__init__(message)
        self.code = code
        self.facts = facts


class NotFound(Refusal):
    """The thing named does not exist."""


class Invalid(Refusal):
    """The request is wrong in itself."""


class Conflict(Refusal):
    """The request does not fit the session's present state."""


class Forbidden(Refusal):
    """The caller may not do this."""


class OverLimit(Refusal):
    """The request is larger than the operator allows."""
