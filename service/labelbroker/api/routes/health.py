from __future__ import annotations

from typing import Literal

import sqlalchemy as sa
from fastapi import Request
from typing_extensions import TypedDict

from labelbroker.api.routing import new_router
from labelbroker.storage.schema import sessions

router = new_router("health")


class Health(TypedDict):
    status: Literal["ok"]


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def check_alive() -> Health:
    """The process lives. It answers on the event loop, however busy the threads are."""
    return Health(status="ok")


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz")
def check_ready(request: Request) -> Health:
    """The database answers."""
    with request.app.state.broker.database.read() as connection:
        connection.execute(sa.select(sessions.c.id).limit(1)).all()
    return Health(status="ok")
