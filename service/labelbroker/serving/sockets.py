"""Taking the address, before anything slow is done."""

from __future__ import annotations

import errno
import socket
import sys
from contextlib import suppress

from labelbroker.config import Config
from labelbroker.serving import CannotServe


def bind(config: Config) -> list[socket.socket]:
    """A socket for each of the host's addresses, all on one port. None of them listens yet."""
    try:
        found = socket.getaddrinfo(config.host.strip("[]"), None, proto=socket.IPPROTO_TCP)
    except (OSError, UnicodeError):
        raise CannotServe(f"The host {config.host!r} is not an address or a known name.") from None
    sockets: list[socket.socket] = []
    failures: list[OSError] = []
    port = config.port
    for family, address in dict.fromkeys((each[0], each[4]) for each in found):
        try:
            sockets.append(_bound(family, (address[0], port, *address[2:]), config))
            port = sockets[0].getsockname()[1]
        except OSError as error:
            failures.append(error)
    # `localhost` often names ::1 too, even where IPv6 is turned off.
    busy = [error for error in failures if error.errno == errno.EADDRINUSE]
    if busy or not sockets:
        for each in sockets:
            each.close()
        raise cannot_listen(config, (busy or failures)[0])
    return sockets


def cannot_listen(config: Config, error: OSError) -> CannotServe:
    advice = " Stop what uses it, or choose another --port." * (error.errno == errno.EADDRINUSE)
    place = _authority(config.host, config.port)
    return CannotServe(f"Cannot listen on {place}: {error.strerror}.{advice}")


def url_of(config: Config, sockets: list[socket.socket]) -> str:
    return f"http://{_authority(config.host, sockets[0].getsockname()[1])}"


def _authority(host: str, port: int) -> str:
    return f"[{host.strip('[]')}]:{port}" if ":" in host else f"{host}:{port}"


def _bound(family: int, address: tuple[object, ...], config: Config) -> socket.socket:
    # asyncio turns off Nagle's delay only where the protocol is spelled out.
    bound = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if sys.platform != "win32":  # where it would share a busy port
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if sys.platform == "linux":  # drops a client that stops reading its answer
            with suppress(OSError):
                milliseconds = round(config.client_timeout_seconds * 1000)
                bound.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, milliseconds)
        bound.bind(address)
    except OSError:
        bound.close()
        raise
    return bound
