"""The way in: a service at an address, or one embedded on a file."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import Any, Self

import httpx

from labelbroker.client.connection import DEFAULT_SERVER, Connection, Json, embedded_transport
from labelbroker.client.errors import RequestRefused
from labelbroker.client.session import Session

_SESSION_ID = re.compile(r"[0-9a-f]{16}")


class Client:
    """A labelbroker service.

    `server` and `api_key` default to LABELBROKER_SERVER and LABELBROKER_API_KEY. With `database`,
    the service runs inside this process on that SQLite file. A request that meets an outage is
    repeated for up to `retry_seconds`, and takes effect once.
    """

    def __init__(
        self,
        server: str | None = None,
        *,
        api_key: str | None = None,
        database: str | os.PathLike[str] | None = None,
        transport: httpx.BaseTransport | None = None,
        timeout: float = 300,
        retry_seconds: float = 120,
    ) -> None:
        if database is not None:
            if server is not None or transport is not None:
                raise ValueError("`database` takes the place of `server` and `transport`.")
            server, api_key, transport = DEFAULT_SERVER, "", embedded_transport(database)
        self._connection = Connection(
            server,
            api_key=api_key,
            transport=transport,
            timeout=timeout,
            retry_seconds=retry_seconds,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def create_session(self, **settings: Any) -> Session:
        """A new, empty session. The keywords are the API's settings."""
        return Session(self._connection, self.request("POST", "/v1/sessions", json=settings)["id"])

    def session(self, id_or_name: str) -> Session:
        """A session that exists."""
        if _SESSION_ID.fullmatch(id_or_name):
            session = Session(self._connection, id_or_name)
            try:
                session.status()
                return session
            except RequestRefused as error:
                if error.code == "forbidden":  # an annotator token may label here, but not look
                    return session
                if error.status != 404:
                    raise
        ids = [each["id"] for each in self.sessions() if each["name"] == id_or_name]
        if not ids:
            message = f"No session has the id or name {id_or_name!r}."
            raise RequestRefused(message, code="session_not_found", status=404)
        if len(ids) > 1:
            message = f"Several sessions are named {id_or_name!r}. Use an id: {', '.join(ids)}."
            raise RequestRefused(message, code="ambiguous_name")
        return Session(self._connection, ids[0])

    def sessions(self) -> list[Json]:
        """Every session's status, the newest first."""
        return self._connection.items("/v1/sessions")

    def request(
        self,
        method: str,
        path: str,
        *,
        json: object = None,
        params: Mapping[str, Any] | None = None,
    ) -> Json:
        """Any route that answers in JSON, with the same retries and exceptions."""
        return self._connection.call(method, path, json=json, params=params)
