"""Delivering the sessions' events, as the Standard Webhooks specification describes."""

from labelbroker.connectors.webhooks.sender import sending

__all__ = ["sending"]
