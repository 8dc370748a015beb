"""The background task that finds due events and gives each session's a lane of its own."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import TypeVar

import anyio
import httpx
from anyio.abc import TaskGroup

from labelbroker.broker.core.process import Broker
from labelbroker.broker.webhooks import outbox
from labelbroker.broker.webhooks.posting import new_transport, post
from labelbroker.storage import DatabaseUnavailable

Result = TypeVar("Result")

_POLL_SECONDS = 0.25
_PAUSE_AFTER_TROUBLE_SECONDS = 5
_PRUNE_SECONDS = 3600
# A receiver that hangs can fill its own lanes, and no others.
_LANES_PER_RECEIVER = 16
_LANES = 256
# The pool's other connections are for requests.
_DATABASE_THREADS = 2
# Settling waits for the session's row, which a paused replica may hold.
_SETTLING_THREADS = 16

logger = logging.getLogger("labelbroker.webhooks")


@asynccontextmanager
async def sending(broker: Broker) -> AsyncIterator[None]:
    """Deliver events while the block runs. With no host allowed, nothing runs at all."""
    if not broker.config.webhook_hosts:
        yield
        return
    async with new_transport() as transport, anyio.create_task_group() as tasks:
        sender = _Sender(broker, transport, tasks)
        tasks.start_soon(sender.watch)
        tasks.start_soon(sender.prune)
        yield
        tasks.cancel_scope.cancel()


class _Sender:
    def __init__(
        self, broker: Broker, transport: httpx.AsyncBaseTransport, tasks: TaskGroup
    ) -> None:
        self._broker = broker
        self._transport = transport
        self._tasks = tasks
        self._threads = anyio.CapacityLimiter(_DATABASE_THREADS)
        self._settling = anyio.CapacityLimiter(_SETTLING_THREADS)
        self._lanes: dict[str, str] = {}  # the receiver that each busy session is calling

    async def watch(self) -> None:
        while True:
            pause: float = _PAUSE_AFTER_TROUBLE_SECONDS
            with _carrying_on():
                self._open_lanes(await self._in_database(outbox.due_sessions))
                pause = _POLL_SECONDS
            await anyio.sleep(pause)

    async def prune(self) -> None:
        while True:
            with _carrying_on():
                while await self._in_database(outbox.prune):
                    await anyio.sleep(_POLL_SECONDS)
            await anyio.sleep(min(_PRUNE_SECONDS, self._broker.config.webhook_keep_seconds))

    def _open_lanes(self, due: list[tuple[str, str | None]]) -> None:
        busy = Counter(self._lanes.values())
        for session_id, url in due:
            receiver = _receiver(url)
            has_room = len(self._lanes) < _LANES and busy[receiver] < _LANES_PER_RECEIVER
            if has_room and session_id not in self._lanes:
                busy[receiver] += 1
                self._lanes[session_id] = receiver
                self._tasks.start_soon(self._run_lane, session_id)

    async def _run_lane(self, session_id: str) -> None:
        with _carrying_on():
            while await self._send_due(session_id):
                pass
        del self._lanes[session_id]

    async def _send_due(self, session_id: str) -> bool:
        """Send one lease's events, and say whether the receiver is ready for a further backlog."""
        config = self._broker.config
        timeout = config.webhook_timeout_seconds
        # No attempt begins later than one time-out into the lease, so each ends well inside it.
        last_start = anyio.current_time() + timeout
        lease = await self._in_database(outbox.lease, session_id, 3 * timeout)
        if lease is None:
            return False
        attempts: list[outbox.Attempt] = []
        try:
            for event in lease.events:
                attempts.append(await post(self._transport, config, lease, event))
                if attempts[-1].hold or anyio.current_time() > last_start:
                    break
        finally:
            with anyio.CancelScope(shield=True):
                await anyio.to_thread.run_sync(
                    outbox.settle, self._broker, lease, attempts, limiter=self._settling
                )
        if failed := [attempt for attempt in attempts if not attempt.delivered]:
            message = "%d of session %s's events were not delivered: %s"
            logger.warning(message, len(failed), session_id, failed[-1].result)
        return not failed and len(attempts) == outbox.EVENTS_PER_LEASE

    async def _in_database(self, work: Callable[..., Result], *arguments: object) -> Result:
        return await anyio.to_thread.run_sync(work, self._broker, *arguments, limiter=self._threads)


def _receiver(url: str | None) -> str:
    return httpx.URL(url or "").netloc.decode()


@contextmanager
def _carrying_on() -> Iterator[None]:
    """The sender must outlive any one failure. Its events stay in the database meanwhile."""
    try:
        yield
    except DatabaseUnavailable as error:
        logger.warning("Webhooks are waiting for the database: %s", error)
    except Exception:
        logger.exception("Sending webhooks failed, and will be tried again.")
