"""Serving the pages' files. None holds a user's data, so none needs a key."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import PurePath

import orjson
from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException

from labelbroker import examples
from labelbroker.config import Config
from labelbroker.web import policy

Reader = Callable[[], bytes]

_STATIC = files("labelbroker.web") / "static"
_SWAGGER_FILES = ("swagger-ui-bundle.js", "swagger-ui.css")
# Spelled out, since `mimetypes` asks the Windows registry, which may call a script plain text.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".csv": "text/csv",
    ".html": "text/html",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}


def install(app: FastAPI, config: Config) -> None:
    """Add the pages to `app`, which must have been made with `docs_url=None`."""
    images = policy.image_origins(config.image_hosts)
    assets, asset_headers = _assets(images), policy.page_headers()

    def add_page(path: str, name: str, headers: dict[str, str]) -> None:
        def get_page(request: Request) -> Response:
            return _respond(request, name, (_STATIC / name).read_bytes(), headers)

        app.add_route(path, get_page, include_in_schema=False)

    def get_asset(request: Request) -> Response:
        name = request.path_params["name"]
        if name not in assets:
            raise HTTPException(404)
        return _respond(request, name, assets[name](), asset_headers)

    add_page("/", "start.html", policy.page_headers())
    add_page("/label", "label.html", policy.page_headers(images))
    add_page("/results", "results.html", policy.page_headers())
    add_page("/team", "team.html", policy.page_headers(images))
    add_page("/docs", "docs.html", policy.docs_headers())
    app.add_route("/static/{name:path}", get_asset, include_in_schema=False)


def _assets(images: list[str]) -> dict[str, Reader]:
    """Every name under /static. A request only looks one up, and never builds a path."""
    assets = dict(_files_in(_STATIC))
    for name in _SWAGGER_FILES:
        assets[name] = (files("fastapi_offline") / "static" / name).read_bytes
    assets["image-origins.json"] = lambda: orjson.dumps(images)
    assets["example.csv"] = examples.diamonds_csv
    assets["example-credit.json"] = lambda: orjson.dumps(examples.CREDIT)
    return assets


def _files_in(folder: Traversable, prefix: str = "") -> Iterator[tuple[str, Reader]]:
    for entry in folder.iterdir():
        if entry.is_dir():
            yield from _files_in(entry, f"{prefix}{entry.name}/")
        elif entry.name.endswith((".css", ".js", ".svg")):
            yield prefix + entry.name, entry.read_bytes


def _respond(request: Request, name: str, content: bytes, headers: dict[str, str]) -> Response:
    # Browsers check back every time, so an upgrade never mixes old and new scripts.
    tag = f'"{hashlib.sha256(content).hexdigest()[:32]}"'
    headers = {**headers, "Cache-Control": "no-cache", "ETag": tag}
    if tag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[PurePath(name).suffix])
