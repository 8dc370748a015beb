"""One process that answers requests."""

from __future__ import annotations

import ipaddress
import logging
import socket
from collections.abc import Callable

import uvicorn

from labelbroker.app import create_app
from labelbroker.config import Config
from labelbroker.serving import CannotServe
from labelbroker.serving.connections import BoundedConnection
from labelbroker.serving.memory import reuse_freed_memory
from labelbroker.serving.sockets import cannot_listen

logger = logging.getLogger("labelbroker")


def run_server(config: Config, sockets: list[socket.socket], on_ready: Callable[[], None]) -> None:
    """Serve until SIGTERM or SIGINT, finish the requests under way, and raise that signal again."""

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            on_ready()

        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            logger.info("Stopping; requests under way: %d.", len(self.server_state.tasks))
            await super().shutdown(sockets)

    reuse_freed_memory()
    try:
        app = create_app(config)
    except ValueError as error:  # a setting that only its own part of the service can judge
        raise CannotServe(str(error)) from None
    settings = uvicorn.Config(
        app,
        http=BoundedConnection,
        ws="none",
        lifespan="on",
        workers=1,
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=bool(config.trusted_proxies),
        forwarded_allow_ips=_with_mapped_forms(config.trusted_proxies),
        timeout_keep_alive=config.client_timeout_seconds,
        timeout_graceful_shutdown=config.drain_seconds,
    )
    try:
        for each in sockets:  # two servers that start together can both have bound one port
            each.listen(settings.backlog)
    except OSError as error:
        raise cannot_listen(config, error) from None
    Server(settings).run(sockets)


def _with_mapped_forms(proxies: tuple[str, ...]) -> list[str]:
    """A socket on `::` sees the IPv4 peer a.b.c.d as ::ffff:a.b.c.d."""
    networks = [ipaddress.ip_network(proxy, strict=False) for proxy in proxies]
    mapped = (f"::ffff:{n.network_address}/{96 + n.prefixlen}" for n in networks if n.version == 4)
    return [*map(str, networks), *mapped]
