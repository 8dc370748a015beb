"""The way in: a service at an address, or one embedded on a file."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self, TypedDict, Unpack

import httpx

from labelbroker.client.connection import DEFAULT_SERVER, Connection, Json, embedded_transport
from labelbroker.client.errors import RequestRefused
from labelbroker.client.features import Features
from labelbroker.client.labeling import Labeler, Labeling
from labelbroker.client.model import Model
from labelbroker.client.opening import open_session
from labelbroker.client.session import Session, find_session


class Settings(TypedDict, total=False):
    """A session's further settings, with the API's meanings and defaults."""

    strategy: Literal["adaptive", "stratified", "uniform"]
    source: Literal["pool", "stream"]
    intercept: bool
    delta: float
    seed: int | None
    warmup: int | None
    points_per_label: float | None
    partition: Mapping[str, Any] | None
    theory: Mapping[str, float | None] | None
    target_error: float | None
    proxy: bool
    family: Literal["linear", "logistic", "poisson"]
    hints: Sequence[str | Mapping[str, Any]] | Literal["rest"] | None
    guesses: Sequence[str] | None
    focus: Sequence[str] | None
    target_margin: float | None
    roles: Mapping[str, str] | None
    penalty: float | None
    known_labels: Mapping[str, Any] | None
    weight: str | None
    cluster: str | None
    scope: Literal["pool", "population"]
    rounds: Literal["strict", "rolling"]
    second_opinions: int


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

    def fit(
        self,
        points: Any,
        labeler: Labeler | None = None,
        *,
        budget: int,
        name: str | None = None,
        features: Features | None = None,
        label: str | Mapping[str, Any] | None = None,
        read_options: Mapping[str, Any] | None = None,
        sample: int | None = None,
        annotator: str = "python",
        progress: bool = True,
        **settings: Unpack[Settings],
    ) -> Model:
        """Ask `labeler` about up to `budget` well-chosen points, and fit a model to its answers.

        `points` is an array, a data frame, a file's path or a list, which make a pool; or an
        iterator, which makes a stream. `labeler` takes a `Query` and returns a number, a choice's
        name, or None to skip. Each answer is stored at once, and the same `name` resumes.
        `label` is the label's name, which keeps a column of that name out of the features.
        A `budget` of 0 analyses random `known_labels`, and needs no `labeler`.
        A file or a Parquet folder past the service's limits is sampled; `sample` sets the rows.
        """
        if not callable(labeler) and not (labeler is None and budget == 0):
            raise TypeError("`labeler` must be a function, such as `lambda query: y[query.row]`.")
        described = {"name": label} if isinstance(label, str) else label
        given = {"budget": budget, "name": name, "features": features, "label": described}
        wanted = {key: value for key, value in given.items() if value is not None} | settings
        for key in ("features", "hints", "guesses", "focus"):
            if isinstance(text := wanted.get(key), str) and (key, text) != ("hints", "rest"):
                raise TypeError(f"`{key}` must be a list, such as [{text!r}].")
        opened = open_session(self._connection, points, wanted, dict(read_options or {}), sample)
        if labeler is None:
            return opened.session.model()
        return Labeling(opened, labeler, annotator).run(progress=progress)

    def create_session(self, **settings: Any) -> Session:
        """A new, empty session. The keywords are the API's settings."""
        return Session(self._connection, self.request("POST", "/v1/sessions", json=settings)["id"])

    def session(self, id_or_name: str) -> Session:
        """A session that exists."""
        session = find_session(self._connection, id_or_name)
        if session is None:
            message = f"No session has the id or name {id_or_name!r}."
            raise RequestRefused(message, code="session_not_found", status=404)
        return session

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
