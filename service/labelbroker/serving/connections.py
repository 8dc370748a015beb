"""Bounds on what one client may hold, which uvicorn itself sets only between requests."""

from __future__ import annotations

import asyncio

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from labelbroker.serving.upgrades import UpgradeIgnoringParser

_MOST_HEADER_BYTES = 65_536
_CHECKS_PER_TIMEOUT = 4


class BoundedConnection(HttpToolsProtocol):
    """Closes a connection whose headers never end, or whose body stops coming.

    Progress is a whole set of headers, a piece of a body or an answer. A slow upload that keeps
    moving is never cut, and neither is a client that waits for the service.
    """

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.parser = UpgradeIgnoringParser(self)  # type: ignore[assignment]
        self._note_progress()
        self._check_progress()

    def connection_lost(self, exc: Exception | None) -> None:
        self._next_check.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._bytes_since_progress += len(data)
        super().data_received(data)
        if self._bytes_since_progress > _MOST_HEADER_BYTES and not self.transport.is_closing():
            self.send_400_response(f"The headers are larger than {_MOST_HEADER_BYTES} bytes.")

    def on_headers_complete(self) -> None:
        self._note_progress()
        if not self.parser.should_upgrade():
            super().on_headers_complete()

    def on_message_complete(self) -> None:
        if not self.parser.should_upgrade():
            super().on_message_complete()

    def on_body(self, body: bytes) -> None:
        self._note_progress()
        super().on_body(body)

    def on_response_complete(self) -> None:
        self._note_progress()
        super().on_response_complete()

    def _note_progress(self) -> None:
        self._progress_at = self.loop.time()
        self._bytes_since_progress = 0

    def _check_progress(self) -> None:
        answering = self.cycle is not None and not self.cycle.response_complete
        if answering and (self.flow.read_paused or not self.cycle.more_body):
            self._progress_at = self.loop.time()
        elif self.loop.time() - self._progress_at > self.timeout_keep_alive:
            self.transport.close()
        delay = self.timeout_keep_alive / _CHECKS_PER_TIMEOUT
        self._next_check = self.loop.call_later(delay, self._check_progress)
