"""A way past FastAPI's routing for points, the one request that can come thousands a second."""

from __future__ import annotations

from fastapi import Request
from fastapi.routing import APIRoute
from starlette.types import ASGIApp, Receive, Scope, Send

from labelbroker.api import problems
from labelbroker.api.routes.points import router, send_points

_ROUTE = next(r for r in router.routes if isinstance(r, APIRoute) and r.endpoint is send_points)


class PointsShortcut:
    """Calls the route's own function, so the answers are the same either way."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        match = scope.get("method") == "POST" and _ROUTE.path_regex.fullmatch(scope["path"])
        if not match:
            await self._app(scope, receive, send)
            return
        scope.update(route=_ROUTE, path_params=match.groupdict())
        request = Request(scope, receive)
        try:
            response = await send_points(match["session_id"], request)
        except problems.REFUSALS as error:
            response = await problems.respond(request, error)
        await response(scope, receive, send)
