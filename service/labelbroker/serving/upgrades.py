"""Staying with HTTP/1.1 when a client offers another protocol, as Java's and curl's do."""

from __future__ import annotations

from typing import Any

import httptools
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol


class UpgradeIgnoringParser:
    """httptools takes all that follows such an offer for the new protocol, even the body.

    So the request is parsed again without the offer. The connection must not act on the first
    reading, during which `should_upgrade` is true.
    """

    def __init__(self, connection: HttpToolsProtocol) -> None:
        self._connection = connection
        self._parser = connection.parser

    def __getattr__(self, name: str) -> Any:
        return getattr(self._parser, name)

    def should_upgrade(self) -> bool:
        # CONNECT counts as an upgrade whatever its headers say, and is simply refused.
        return self._parser.should_upgrade() and self._parser.get_method() != b"CONNECT"

    def feed_data(self, data: bytes) -> None:
        while True:
            try:
                return self._parser.feed_data(data)
            except httptools.HttpParserUpgrade as upgrade:
                if not self.should_upgrade():
                    raise
                data = self._head_without_offer() + data[upgrade.args[0] :]
                self._parser = httptools.HttpRequestParser(self._connection)
                self._parser.set_dangerous_leniencies(lenient_data_after_close=True)  # as uvicorn

    def _head_without_offer(self) -> bytes:
        method, version = self._parser.get_method(), self._parser.get_http_version().encode()
        headers = (b"%s: %s" % pair for pair in self._connection.headers if pair[0] != b"upgrade")
        first = b"%s %s HTTP/%s" % (method, self._connection.url, version)
        return b"\r\n".join([first, *headers, b"", b""])
