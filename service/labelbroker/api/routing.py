"""How the routes are declared, and join an app."""

from __future__ import annotations

from fastapi import APIRouter, FastAPI


def new_router(tag: str, prefix: str = "") -> APIRouter:
    """Its operations are named after their functions."""
    return APIRouter(
        prefix=prefix, tags=[tag], generate_unique_id_function=lambda route: route.name
    )


def serve(app: FastAPI, *routers: APIRouter) -> None:
    """`include_router` would build every answer's schema again, at each start of an app."""
    for router in routers:
        app.router.routes.extend(router.routes)
