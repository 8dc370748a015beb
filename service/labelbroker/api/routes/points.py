from __future__ import annotations

from typing import Annotated

from fastapi import APIRouter, Query, Response

from labelbroker.api import outputs
from labelbroker.api.calls import OwnerWithTable, ReadOptions
from labelbroker.api.openapi import points_body
from labelbroker.broker import points
from labelbroker.broker.receipt import Listed
from labelbroker.broker.settings import Name

router = APIRouter(prefix="/v1", tags=["points"])


@router.post(
    "/sessions/{session_id}/points", response_model=outputs.Decisions, openapi_extra=points_body()
)
def send_points(
    session_id: str,
    call: OwnerWithTable,
    options: ReadOptions,
    decisions: Annotated[Listed, Query(description="Which to list; `counts` is whole.")] = "all",
) -> Response:
    """A stream decides each point as it arrives; a pool collects them until `start`.

    Send the points from index `consumed` on again once the session asks for points.
    """
    answer = points.offer(call.broker, session_id, call.upload, options, decisions, call.once)
    return call.reply(answer)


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
