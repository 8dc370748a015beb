"""Keeping one session's requests from taking every thread."""

from __future__ import annotations

import asyncio
import re
from weakref import WeakValueDictionary

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from labelbroker.storage import DatabaseUnavailable

_SESSION = re.compile(r"/v1/sessions/([^/]+)")
_THREADS_PER_QUEUE = 24


class SessionQueues:
    """Past a session's share of the threads, its requests wait on the event loop.

    A request takes its place when its body has arrived, and leaves as its answer begins, so a slow
    client holds none. Reads have their own queue, and so go on while changes are stuck.
    """

    def __init__(self, app: ASGIApp, seconds: float) -> None:
        self._app = app
        self._seconds = seconds
        self._queues: WeakValueDictionary[tuple[str, bool], asyncio.Semaphore]
        self._queues = WeakValueDictionary()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        session = _SESSION.search(scope.get("path", ""))
        if session is None:
            await self._app(scope, receive, send)
            return
        key = (session[1], scope.get("method") == "GET")
        queue = self._queues.setdefault(key, asyncio.Semaphore(_THREADS_PER_QUEUE))
        has_place = False

        async def receive_and_enter() -> Message:
            nonlocal has_place
            message = await receive()
            if message["type"] == "http.request" and not message.get("more_body"):
                await self._enter(queue)
                has_place = True
            return message

        def leave() -> None:
            nonlocal has_place
            if has_place:
                has_place = False
                queue.release()

        async def leave_and_send(message: Message) -> None:
            leave()
            await send(message)

        try:
            await self._app(scope, receive_and_enter, leave_and_send)
        finally:
            leave()

    async def _enter(self, queue: asyncio.Semaphore) -> None:
        try:
            async with asyncio.timeout(self._seconds if queue.locked() else None):
                await queue.acquire()
        except TimeoutError:
            raise DatabaseUnavailable("too many requests wait for one session") from None
