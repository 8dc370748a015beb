"""The whole service inside the caller's process, behind an httpx transport."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path

import httpx
import sqlalchemy as sa
from anyio.from_thread import start_blocking_portal

from labelbroker.app import create_app
from labelbroker.config import Config
from labelbroker.storage import migrate


class EmbeddedTransport(httpx.BaseTransport):
    """Requests take the same routes as over a network, so the two cannot differ."""

    def __init__(self, config: Config) -> None:
        self.app = create_app(config)
        self._asgi = httpx.ASGITransport(self.app)
        with ExitStack() as stack:
            stack.callback(self.app.state.broker.close)
            migrate(self.app.state.broker.database)
            # The service gets its own event loop, since a notebook's thread already runs one.
            self._portal = stack.enter_context(start_blocking_portal())
            lifespan = self.app.router.lifespan_context(self.app)
            stack.enter_context(self._portal.wrap_async_context_manager(lifespan))
            self._resources = stack.pop_all()

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        request.read()
        return self._portal.call(self._answer, request)

    def close(self) -> None:
        self._resources.close()

    async def _answer(self, request: httpx.Request) -> httpx.Response:
        response = await self._asgi.handle_async_request(request)
        content = await response.aread()
        return httpx.Response(response.status_code, headers=response.headers, content=content)


def open_file(path: Path) -> EmbeddedTransport:
    """The service on a SQLite file. Whoever can open the file needs no key."""
    url = sa.URL.create("sqlite", database=str(path.expanduser().absolute()))
    config = Config(database_url=url.render_as_string(), api_key=(), api_key_file=None)
    return EmbeddedTransport(config)
