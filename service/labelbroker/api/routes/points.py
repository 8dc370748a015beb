from __future__ import annotations

import asyncio
from typing import Annotated

from fastapi import Query, Request, Response
from pydantic import TypeAdapter, ValidationError
from typing_extensions import TypedDict

from labelbroker import tables
from labelbroker.api.calls import (
    Owner,
    OwnerWithTable,
    PointsQuery,
    ReadOptions,
    owner_with_table,
    read_query,
)
from labelbroker.api.openapi import points_body
from labelbroker.api.problems import invalid_fields
from labelbroker.api.routing import new_router
from labelbroker.broker.core.settings import Name, Roles, SessionSettings
from labelbroker.broker.intake import points

router = new_router("points", "/v1")

_ROLES: TypeAdapter[dict[str, tables.Role]] = TypeAdapter(Roles)


class Limits(TypedDict):
    max_pool_rows: int
    max_body_bytes: int
    max_expanded_bytes: int


@router.get("/limits", response_model=Limits)
def get_limits(call: Owner) -> Response:
    """How large a pool's file may be, so that a client can send a sample of a larger one."""
    return call.reply({name: getattr(call.broker.config, name) for name in Limits.__annotations__})


@router.post(
    "/sessions/{session_id}/points",
    response_model=points.Decisions,
    openapi_extra=points_body(PointsQuery),
)
async def send_points(session_id: str, request: Request) -> Response:
    """A stream decides each point as it arrives; a pool collects them until `start`.

    Send the points from index `consumed` on again once the session asks for points.
    """
    # No dependencies here: a stream of single points would pay to resolve them every time.
    call = await owner_with_table(request)
    query, options = read_query(PointsQuery, request.scope["query_string"])

    def answer() -> Response:
        sent = (call.points(), options, query.decisions, call.once)
        return call.reply(points.offer(call.broker, session_id, *sent))

    return await asyncio.to_thread(answer)


@router.post("/columns", response_model=points.Inference, openapi_extra=points_body())
def inspect_columns(
    call: OwnerWithTable,
    options: ReadOptions,
    label: Annotated[Name | None, Query(description="The label's name.")] = None,
    proxy: bool = False,
    roles: Annotated[str | None, Query(description="A session's `roles`, as JSON.")] = None,
    check: Annotated[
        bool, Query(description="False lists columns that make no model, too.")
    ] = True,
) -> Response:
    """Show how a pool would read this table's columns. Nothing is stored."""
    given = {"source": "pool", "budget": 1, "label": {"name": label}, "proxy": proxy}
    try:
        settings = SessionSettings.model_validate(
            given | {"roles": _ROLES.validate_json(roles or "{}")}
        )
    except ValidationError as error:
        raise invalid_fields(
            [{**each, "loc": ("roles", *each["loc"])} for each in error.errors()]
        ) from None
    return call.reply(points.inspect(call.broker, call.points(), options, settings, check=check))
