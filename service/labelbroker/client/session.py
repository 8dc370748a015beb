"""One session's routes, thinly wrapped."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal
from urllib.parse import quote

from labelbroker.client import frames
from labelbroker.client.answers import as_answer, by_query_id
from labelbroker.client.connection import Connection, Json
from labelbroker.client.errors import BrokerError, RequestRefused, warn
from labelbroker.client.model import Model
from labelbroker.client.names import key_of
from labelbroker.client.notebook import session_html
from labelbroker.client.points import Feed, Part, feed_of
from labelbroker.client.records import is_frame
from labelbroker.client.storing import Unstored, refused, store_labels

_SESSION_ID = re.compile(r"[0-9a-f]{16}")


@dataclass(frozen=True, kw_only=True)
class Query:
    """A request for one point's label."""

    id: str
    x: Any  # a dict by feature name, or a list where the features have no names
    data: Json  # the point's other columns
    row: int | None  # the point's position among those given, from 0; of a file, as pandas counts
    point_id: str | None
    status: str
    value: float | None
    annotator: str | None
    seconds: float | None = None  # that the answer took


class Session:
    """Get one from `Client.session` or `Client.create_session`. Dicts are the API's own JSON."""

    def __init__(self, connection: Connection, session_id: str) -> None:
        self.id = session_id
        self._connection = connection

    def __repr__(self) -> str:
        return f"<Session {self.id}>"

    def _repr_html_(self) -> str | None:
        try:
            return session_html(self.request("GET", retry=False))
        except (BrokerError, RuntimeError):  # the latter once the client is closed
            return None

    @property
    def _path(self) -> str:
        return f"/v1/sessions/{quote(self.id, safe='')}"

    def request(self, method: str, route: str = "", **request: Any) -> Json:
        """Any route below this session's path, as `Client.request` would call it."""
        return self._connection.call(method, self._path + route, **request)

    def status(self) -> Json:
        """The settings and the progress. `next` says what the session is waiting for."""
        return self.request("GET")

    def send(self, points: Any, *, read_options: Mapping[str, Any] | None = None) -> Json:
        """Offer finite points. Those from index `consumed` on were deferred: send them later."""
        feed = feed_of(points)
        if not feed.is_finite:
            raise TypeError("`send` would lose an iterator's deferred points. Give it a list.")
        self._prepare_for(feed, dict(read_options or {}))
        counts: Counter[str] = Counter()
        total: Json = {"consumed": 0, "decisions": [], "warnings": []}
        while "defer" not in counts and (part := feed.part(first := total["consumed"])):
            answer = send_part(self, part, first, params=read_options)
            counts.update(answer.pop("counts"))
            total["consumed"] += answer.pop("consumed")
            total["warnings"] += answer.pop("warnings")
            for decision in answer.pop("decisions"):
                total["decisions"].append({**decision, "index": first + decision["index"]})
            total |= answer
            if total["consumed"] == first:
                break
        status = total.get("session") or self.status()
        if status["points_seen"] == total["consumed"]:  # once is enough
            _warn_of_misread_columns(feed, status)
        return {**total, "counts": dict(counts), "session": status}

    def start(self) -> Json:
        """Seal a pool, or cut a warm-up short."""
        return self.request("POST", "/start")

    def finish(self) -> Json:
        """End with the labels so far, and cancel the open queries."""
        return self.request("POST", "/finish")

    def update(self, **changes: Any) -> Json:
        """Change settings. A larger `budget` goes on, also from `complete`."""
        return self.request("PATCH", json=changes)

    def delete(self) -> None:
        """Delete the session, with all of its labels."""
        self.request("DELETE")

    def queries(
        self,
        *,
        status: str | None = "pending",
        annotator: str | None = None,
        second_opinions: bool = False,
    ) -> list[Query]:
        """Every query with this status (any, with None) that `annotator` holds or answered."""
        wanted = {"status": status, "annotator": annotator, "second_opinions": second_opinions}
        return list(map(query_from, self._connection.items(f"{self._path}/queries", **wanted)))

    def queries_frame(
        self, *, annotator: str | None = None, library: frames.Library = "pandas"
    ) -> Any:
        """The open queries, or those that `annotator` holds, by id and as annotators see them."""
        wanted = {"status": "pending", "annotator": annotator, "blind": True}
        items = self._connection.items(f"{self._path}/queries", **wanted)
        return frames.to_frame(frames.query_columns(items, self.status()), library, "query_id")

    def claim(self, annotator: str, *, limit: int = 1, lease_seconds: float = 600) -> list[Query]:
        """Lease open queries, so that nobody else is given them."""
        body = {"annotator": annotator, "limit": limit, "lease_seconds": lease_seconds}
        return list(map(query_from, self.request("POST", "/claims", json=body)["items"]))

    def label(
        self, query: Query | str, value: float | str, *, annotator: str | None = None
    ) -> Json:
        """Store a number or a choice's name. Like the next four, it gives the session's status."""
        label = {"query_id": _id_of(query), "value": as_answer(value), "annotator": annotator}
        status: Json = self.request("POST", "/labels", json={"labels": [label]})["session"]
        return status

    def label_many(
        self, labels: Any, *, column: str | None = None, annotator: str | None = None
    ) -> Json:
        """Store labels by query id, from a mapping, a Series or a filled-in `queries_frame`.

        A frame's labels are in `column`: by default the one named as the label is, or "label".
        An empty entry leaves its query open. If some are refused, the others are stored all the
        same, and `LabelsRefused` holds the rest.
        """
        columns = [column or "label"]
        if column is None and is_frame(labels):
            columns = frames.label_names(self.status())
        pairs = by_query_id(labels, columns)
        status, refusals = self._store(pairs, annotator)
        if refusals or status is None:
            raise refused(refusals, len(pairs) - len(refusals))
        return status

    def skip(
        self, query: Query | str, *, annotator: str | None = None, reason: str | None = None
    ) -> Json:
        """Say that nobody can label this point. The budget is refunded."""
        return self._change("POST", query, "skip", annotator=annotator, reason=reason)

    def release(self, query: Query | str, *, annotator: str | None = None) -> Json:
        """Hand a claimed query back. With no `annotator`, the owner frees anyone's."""
        return self._change("POST", query, "release", annotator=annotator)

    def correct(
        self, query: Query | str, value: float | str, *, annotator: str | None = None
    ) -> Json:
        """Replace a label. It keeps its annotator, and `annotator` says who corrected it."""
        return self._change("PUT", query, "label", value=as_answer(value), annotator=annotator)

    def withdraw(self, query: Query | str) -> Json:
        """Move a label into its query's history, and ask for it again."""
        return self._change("DELETE", query, "label")

    def withdraw_all(self, annotator: str) -> int:
        """Withdraw one annotator's labels and second opinions, and give the number of labels."""
        # Dots too, since a name of ".." would otherwise be resolved as a path.
        name = quote(annotator, safe="").replace(".", "%2E")
        withdrawn: int = self.request("DELETE", f"/annotators/{name}/labels")["withdrawn"]
        return withdrawn

    def annotators(self) -> list[Json]:
        """Each one's counts, usual seconds, agreement and bias."""
        items: list[Json] = self.request("GET", "/annotators")["items"]
        return items

    def agreement(self) -> Json:
        """Krippendorff's alpha over the second opinions, and the noise's share of the variance."""
        return self.request("GET", "/agreement")

    def disagreements(self, *, annotator: str | None = None, settled: bool = False) -> list[Json]:
        """The labels whose second opinion differs, the widest first. `correct` settles one."""
        path = f"{self._path}/disagreements"
        return self._connection.items(path, annotator=annotator, settled=settled)

    def issue_token(self, annotator: str | None = None, *, read_only: bool = False) -> Json:
        """A token to label with, or to read results with. Its secret, `token`, is shown once."""
        body = {"annotator": annotator, "read_only": read_only}
        # With no key, since a repeat under one could not show the secret.
        return self.request("POST", "/tokens", json=body, idempotency_key="")

    def revoke_token(self, token_id: str) -> None:
        self.request("DELETE", f"/tokens/{quote(token_id, safe='')}")

    def model(
        self,
        *,
        estimator: str | None = None,
        scope: Literal["pool", "population"] | None = None,
        features: Sequence[str] | None = None,
        family: str | None = None,
    ) -> Model:
        """The fit on the labels so far, or another of the same labels, such as on `log(area)`."""
        terms = features if features is None or isinstance(features, str) else ",".join(features)
        params = {"estimator": estimator, "scope": scope, "features": terms, "family": family}
        return Model(self.request("GET", "/model", params=params), self.status())

    def estimates(
        self,
        *,
        by: str | None = None,
        quantile: float | None = None,
        scope: Literal["pool", "population"] | None = None,
    ) -> Json:
        """The label's mean or a quantile. `items` has it for all rows, then each level of `by`."""
        return self.request(
            "GET", "/estimates", params={"by": by, "quantile": quantile, "scope": scope}
        )

    def estimates_frame(
        self,
        *,
        by: str | None = None,
        quantile: float | None = None,
        scope: Literal["pool", "population"] | None = None,
        library: frames.Library = "pandas",
    ) -> Any:
        """`estimates` as a data frame by group, with "(all rows)" first."""
        answer = self.estimates(by=by, quantile=quantile, scope=scope)
        for warning in answer["warnings"]:
            warn(warning["message"])
        return frames.to_frame(frames.estimate_columns(answer["items"]), library, "group")

    def export(self, *, format: Literal["csv", "json", "xlsx"] = "csv") -> bytes:
        """Every labeled point with its weight, as a file's content."""
        path = f"{self._path}/export"
        return self._connection.send("GET", path, params={"format": format}).content

    def export_frame(self, *, library: frames.Library = "pandas") -> Any:
        """`export` as a data frame. The labels' column has the label's name, or else "label"."""
        items = self.request("GET", "/export", params={"format": "json"})["items"]
        return frames.to_frame(frames.export_columns(items, self.status()), library)

    def _prepare_for(self, feed: Feed, read_options: Json) -> None:
        """Called before points are sent."""

    def _store(
        self, labels: Sequence[tuple[str, Any]], annotator: str | None
    ) -> tuple[Json | None, list[Unstored]]:
        return store_labels(
            lambda part: self.request("POST", "/labels", json={"labels": part}), labels, annotator
        )

    def _change(self, method: str, query: Query | str, action: str, **body: object) -> Json:
        route = f"/queries/{quote(_id_of(query), safe='')}/{action}"
        status: Json = self.request(method, route, json=body or None)["session"]
        return status


def find_session(connection: Connection, id_or_name: str) -> Session | None:
    if _SESSION_ID.fullmatch(id_or_name):
        session = Session(connection, id_or_name)
        try:
            session.status()
            return session
        except RequestRefused as error:
            if error.code == "forbidden":  # an annotator token may label here, but not look
                return session
            if error.status != 404:
                raise
    ids = [each["id"] for each in connection.items("/v1/sessions") if each["name"] == id_or_name]
    if len(ids) > 1:
        message = f"Several sessions are named {id_or_name!r}. Use an id: {', '.join(ids)}."
        raise RequestRefused(message, code="ambiguous_name")
    return Session(connection, ids[0]) if ids else None


def send_part(session: Session, part: Part, first: int, **request: Any) -> Json:
    """Post the part that starts at the caller's point number `first`."""
    try:
        return session.request(
            "POST", "/points", content=part.content, content_type=part.content_type, **request
        )
    except RequestRefused as error:
        if first and error.status == 422:
            error.add_note(f"Positions in this message count from your point {first:,}.")
        raise


def query_from(item: Json) -> Query:
    copied = ("id", "x", "point_id", "status", "value", "annotator")
    return Query(
        data=item["data"] or {},
        row=item.get("position"),
        seconds=item.get("seconds"),
        **{name: item[name] for name in copied},
    )


def _warn_of_misread_columns(feed: Feed, status: Json) -> None:
    """These would otherwise come to light only after the labels were paid for."""
    for warning in status["warnings"]:
        if warning["code"] in ("unused_labels", "misspelt_label"):
            warn(warning["message"])
    categories = set(map(key_of, feed.levels))
    for feature in status["features"] if isinstance(status["features"], list) else ():
        if feature["type"] == "number" and key_of(feature["name"]) in categories:
            warn(
                f"{feature['name']!r} is categorical, but this session fits it as a number. "
                "For groups, pass the data frame to `create_session`."
            )


def _id_of(query: Query | str) -> str:
    return query if isinstance(query, str) else query.id
