"""Running one server process, or several on the same sockets."""

from __future__ import annotations

import logging
import multiprocessing
import os
import platform
import shutil
import signal
import socket
import sys
import tempfile
import threading
from collections.abc import Callable
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

from labelbroker.config import Config
from labelbroker.monitoring import logs
from labelbroker.serving import CannotServe

_METRICS_FOLDER = "PROMETHEUS_MULTIPROC_DIR"
_MEMORY_FOLDER = "/dev/shm"
_SECONDS_TO_EXIT = 5

logger = logging.getLogger("labelbroker")


def exit_on_signals() -> None:
    """Being told to stop is no failure. A container's first process also needs a handler."""
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: sys.exit(0))


def run(config: Config, sockets: list[socket.socket], on_ready: Callable[[], None]) -> None:
    """Serve until told to stop. `on_ready` is called once, when every worker answers."""
    # There a socket serves one event loop only, and a worker can be killed but not asked to stop.
    alone = platform.system() == "Windows"
    if alone and config.workers > 1:
        logger.warning("Windows runs one worker. For more, start servers on ports of their own.")
    if alone or config.workers == 1:
        os.environ.pop(_METRICS_FOLDER, None)  # another program's counts are not ours
        _serve(config, sockets, on_ready)
        return
    # The counts are in mapped files, and writing to one on a full disk would kill the worker.
    place = _MEMORY_FOLDER if os.access(_MEMORY_FOLDER, os.W_OK) else None
    with tempfile.TemporaryDirectory(prefix="labelbroker-metrics-", dir=place) as folder:
        os.environ[_METRICS_FOLDER] = folder
        workers = _Workers(config, sockets)
        try:
            workers.start(config.workers)
            on_ready()
            while True:
                workers.replace_next_to_die()
        finally:
            workers.stop()


class _Workers:
    def __init__(self, config: Config, sockets: list[socket.socket]) -> None:
        self._config = config
        self._sockets = sockets
        self._processes: dict[int, BaseProcess] = {}

    def start(self, count: int) -> None:
        context = multiprocessing.get_context("spawn")
        pipes = [context.Pipe(duplex=False) for _ in range(count)]
        for _, writer in pipes:
            process = context.Process(target=_work, args=(self._config, self._sockets, writer.send))
            process.start()
            self._processes[process.sentinel] = process
            writer.close()
        for reader, _ in pipes:
            with reader:
                try:
                    failure = reader.recv()
                except EOFError:
                    failure = "A worker ended before it could serve. The log has the cause."
            if failure:
                raise CannotServe(failure)

    def replace_next_to_die(self) -> None:
        ended = wait(list(self._processes))
        for sentinel in self._processes.keys() & ended:
            process = self._processes.pop(sentinel)
            process.join()
            logger.warning("Worker %d ended with %d; replacing it.", process.pid, process.exitcode)
        self.start(len(ended))

    def stop(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, signal.SIG_IGN)
        for each in self._sockets:  # or new connections would wait here for nobody
            each.close()
        for process in self._processes.values():
            process.terminate()
        for process in self._processes.values():
            process.join(self._config.drain_seconds + _SECONDS_TO_EXIT)
            process.kill()


def _work(
    config: Config, sockets: list[socket.socket], report: Callable[[str | None], None]
) -> None:
    exit_on_signals()
    logs.configure(config.log_level)
    threading.Thread(target=_die_with_parent, daemon=True).start()
    try:
        _serve(config, sockets, lambda: report(None))
    except CannotServe as error:
        report(str(error))
    except Exception:
        logger.exception("The worker failed.")
        sys.exit(1)


def _die_with_parent() -> None:
    """A killed parent's workers must free the port at once, for whatever is started next."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    shutil.rmtree(os.environ[_METRICS_FOLDER], ignore_errors=True)
    os._exit(1)


def _serve(config: Config, sockets: list[socket.socket], on_ready: Callable[[], None]) -> None:
    # Imported late: prometheus_client reads its variable on import, and a parent needs no app.
    from labelbroker.serving.server import run_server

    run_server(config, sockets, on_ready)
