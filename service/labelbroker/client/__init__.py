"""The Python client. Importing it loads none of the server."""

from labelbroker.client.client import Client
from labelbroker.client.errors import (
    BrokerError,
    BrokerUnavailable,
    RequestRefused,
    SessionMismatch,
)
from labelbroker.client.model import Model
from labelbroker.client.session import Query, Session

__all__ = [
    "BrokerError",
    "BrokerUnavailable",
    "Client",
    "Model",
    "Query",
    "RequestRefused",
    "Session",
    "SessionMismatch",
]
