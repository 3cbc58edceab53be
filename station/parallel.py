"""Work spread over processes, with the results in order and only a few in memory.

The libraries for that are imported when they are needed, to keep start-up quick.
"""

import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

from station.errors import StationError

Item = TypeVar("Item")
Result = TypeVar("Result")
# Enough that no worker waits while the parent stores results.
QUEUED_PER_WORKER = 4
# The most that Linux allows by default.
PIPE_BYTES = 2**20
# Windows cannot wait for more processes than this.
MOST_JOBS = 61

Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]
"""Is given results as they come, their number and a label. It passes the results on."""

_work: Any = None


def no_progress(results: Iterable[Result], total: int, label: str) -> Iterable[Result]:
    return results


def start_early(*modules: str) -> Any:
    """Have the workers' imports done while the caller does its own, where the system can fork.

    They are forked from a fresh process, never from one that has a database open.
    """
    import multiprocessing

    # A new Python must import what this one does, and nothing from the working folder.
    os.environ.update(PYTHONSAFEPATH="1", PYTHONPATH=os.pathsep.join(sys.path))
    if sys.platform == "linux":
        from multiprocessing import forkserver

        forkserver.set_forkserver_preload(["__main__", *modules])
        # Only the main thread may set a handler.
        main = threading.current_thread() is threading.main_thread()
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if main else None
        try:
            # Its socket cannot be made in a temporary folder with a long name.
            with suppress(OSError):
                forkserver.ensure_running()
                return multiprocessing.get_context("forkserver")
        finally:
            if main:
                signal.signal(signal.SIGINT, handler)
    return multiprocessing.get_context("spawn")


def _start(packed_work: bytes) -> None:
    global _work
    leave_with_parent()
    _work = pickle.loads(packed_work)


def leave_with_parent() -> None:
    """Ctrl-C is for the parent to handle, and a parent that is killed must leave no orphans."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    from multiprocessing import parent_process

    if parent := parent_process():
        parent.join()
        os._exit(1)


def _run(item: Any) -> Any:
    return _work(item)


def _widen_pipe(pool: Any) -> None:
    """A file that crosses in pieces of 64 kB wakes each side a dozen times, and costs a fifth.

    The pool does not offer its pipe, so where that cannot be had, it stays as it is.
    """
    if sys.platform == "linux":
        import fcntl

        with suppress(AttributeError, OSError):
            fcntl.fcntl(pool._result_queue._writer.fileno(), fcntl.F_SETPIPE_SZ, PIPE_BYTES)


def map_in_order(
    work: Callable[[Item], Result], items: Iterable[Item], jobs: int
) -> Iterator[Result]:
    """Yield `work(item)` for each item. `work` is sent to each process once."""
    if jobs <= 1:
        yield from map(work, items)
        return
    from concurrent.futures import Future
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    # As bytes, or each worker would do its imports while the parent waits to start the next.
    pool = ProcessPoolExecutor(jobs, start_early(), _start, (pickle.dumps(work),))
    _widen_pipe(pool)
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(_run, item))
            if len(pending) >= QUEUED_PER_WORKER * jobs:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except BrokenProcessPool as error:
        raise StationError(
            "a worker process was killed, perhaps for lack of memory. The tests that are already "
            "stored are safe. Run the command again, with fewer --jobs."
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)
