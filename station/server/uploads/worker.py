"""A process that runs operations for the service, one at a time."""

import gc
import importlib
import pickle
import signal
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from station.actor import Actor, acting_as, serve_others
from station.errors import StationError
from station.operations.accounts.admitting import connected
from station.parallel import leave_with_parent, start_early
from station.server.uploads import PRELOAD

T = TypeVar("T")
# The largest upload takes well under a minute. A worker that is silent for this long is stuck.
LONGEST_JOB_S = 600.0


class WorkerLostError(StationError):
    """It died or got stuck while it had the job."""


def _work(pipe: Connection, db: str) -> None:
    leave_with_parent()
    # A service manager signals all processes at once. The parent still needs the job in hand.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    serve_others()
    importlib.import_module(PRELOAD)
    gc.freeze()
    with connected(db), suppress(EOFError, OSError):
        while True:
            pipe.send_bytes(_answer(db, *pipe.recv()))


def _answer(db: str, actor: Actor, operation: Callable[..., Any], arguments: Any) -> bytes:
    try:
        with acting_as(actor):
            return pickle.dumps(operation(db, *arguments))
    except StationError as error:
        return pickle.dumps(error)
    except Exception:  # noqa: BLE001 - the service logs it, and the worker goes on.
        return pickle.dumps(RuntimeError(traceback.format_exc()))


class Worker:
    """One thread at a time may `run`. Any may `close`."""

    def __init__(self, db: str) -> None:
        self._db, self._closed, self._lock = db, False, threading.Lock()
        self._running: tuple[Any, Connection] | None = None

    def start(self) -> Connection:
        """Return the pipe to its process, which is a new one if the last has died."""
        with self._lock:
            if self._closed:
                raise WorkerLostError("the service is stopping.")
            if self._running is None or not self._running[0].is_alive():
                self._end()
                context = start_early(PRELOAD)
                ours, theirs = context.Pipe()
                process = context.Process(target=_work, args=(theirs, self._db))
                with theirs:
                    process.start()
                self._running = process, ours
            return self._running[1]

    def run(self, actor: Actor, operation: Callable[..., T], arguments: tuple[Any, ...]) -> T:
        try:
            pipe = self.start()
            pipe.send((actor, operation, arguments))
            if not pipe.poll(LONGEST_JOB_S):
                raise TimeoutError
            answer: T = pipe.recv()
        except (EOFError, OSError) as error:
            with self._lock:
                self._end()
            raise WorkerLostError("a worker process died, or got stuck.") from error
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._end()

    def _end(self) -> None:
        """A test is one transaction, so a worker can be killed at any moment."""
        if self._running:
            process, self._running = self._running[0], None
            process.kill()
            process.join()
