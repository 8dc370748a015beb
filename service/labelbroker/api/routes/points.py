from __future__ import annotations

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from labelbroker.api import outputs
from labelbroker.api.calls import (
    OwnerWithTable,
    PointsQuery,
    ReadOptions,
    owner_with_table,
    read_query,
)
from labelbroker.api.openapi import points_body
from labelbroker.broker import points
from labelbroker.broker.settings import Name

router = APIRouter(prefix="/v1", tags=["points"])


@router.post(
    "/sessions/{session_id}/points",
    response_model=outputs.Decisions,
    openapi_extra=points_body(PointsQuery),
)
async def send_points(session_id: str, request: Request) -> Response:
    """A stream decides each point as it arrives; a pool collects them until `start`.

    Send the points from index `consumed` on again once the session asks for points.
    """
    # No dependencies here: resolving them would take longer than deciding on a point.
    call = await owner_with_table(request)
    query, options = read_query(PointsQuery, request.scope["query_string"])
    sent = (call.broker, session_id, call.upload, options, query.decisions)
    # Handing a single point to a thread and back takes about as long as deciding on it.
    if points.is_few(call.upload) and (answer := points.offer_at_once(*sent, call.once)):
        return call.reply(answer)
    return await asyncio.to_thread(lambda: call.reply(points.offer(*sent, call.once)))


@router.post("/columns", response_model=outputs.Inference, openapi_extra=points_body())
def inspect_columns(
    call: OwnerWithTable,
    options: ReadOptions,
    label: Annotated[Name | None, Query(description="The label's name.")] = None,
    proxy: bool = False,
) -> Response:
    """Show how a pool would read this table's columns. Nothing is stored."""
    inference = points.inspect_columns(call.broker, call.upload, options, label, proxy=proxy)
    return call.reply(points.inference_view(inference))
