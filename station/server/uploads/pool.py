"""The queue of uploads, and the worker processes that take from it."""

import asyncio
import os
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, contextmanager, suppress
from queue import LifoQueue
from typing import Annotated, Any, TypeVar

from fastapi import Depends, FastAPI, HTTPException, Request
from prometheus_client import CollectorRegistry, Counter, Gauge

from station.actor import Actor, Role, acting_as, current_actor
from station.operations.benches.uploading import SUMMARIES_EVERY_S, summarize_lots
from station.server.log import LOG
from station.server.uploads.worker import Worker, WorkerLostError

T = TypeVar("T")
# One for each bench of a large plant. The last of them waits a few seconds.
MOST_QUEUED = 64
# What the uploads in the queue may hold in memory. One alone may always be as large as the limit.
MOST_QUEUED_BYTES = 2**30
# With more, they only wait for the database, which takes one writer at a time.
MOST_USUAL_JOBS = 8
_SERVICE = Actor("station", "the service", Role.OPERATOR)


class Pool:
    """Use it only from the event loop."""

    def __init__(self, db: str, jobs: int, registry: CollectorRegistry) -> None:
        self._workers = [Worker(db) for _ in range(jobs)]
        # The one that worked last has the plan and its memory warm.
        self._idle: LifoQueue[Worker] = LifoQueue()
        self._threads = ThreadPoolExecutor(jobs, "upload")
        self._queued = self._queued_bytes = 0
        queued = Gauge("station_uploads_queued", "Uploads running or waiting.", registry=registry)
        queued.set_function(lambda: self._queued)
        self._lost = Counter("station_workers_lost", "Workers that died.", registry=registry)
        for worker in self._workers:
            self._idle.put(worker)
            self._threads.submit(worker.start)

    @contextmanager
    def place_for(self, size_bytes: int) -> Iterator[None]:
        """Hold a place in the queue, from before the body is read until the answer."""
        too_large = self._queued and self._queued_bytes + size_bytes > MOST_QUEUED_BYTES
        if too_large or self._queued >= MOST_QUEUED:
            detail = "Too many uploads are waiting. Send this one again."
            raise HTTPException(503, detail, {"Retry-After": "1"})
        self._queued, self._queued_bytes = self._queued + 1, self._queued_bytes + size_bytes
        try:
            yield
        finally:
            self._queued, self._queued_bytes = self._queued - 1, self._queued_bytes - size_bytes

    async def run(self, operation: Callable[..., T], *arguments: Any) -> T:
        """Return `operation(db, *arguments)`, run for the current actor. It may run twice."""
        actor = current_actor()

        def job() -> T:
            worker = self._idle.get()
            try:
                with suppress(WorkerLostError):
                    return worker.run(actor, operation, arguments)
                LOG.warning("A worker process died. Its job goes to a new one.")
                self._lost.inc()
                return worker.run(actor, operation, arguments)
            finally:
                self._idle.put(worker)

        return await asyncio.get_running_loop().run_in_executor(self._threads, job)

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
        self._threads.shutdown(cancel_futures=True)


async def _summarize(pool: Pool) -> None:
    while True:
        await asyncio.sleep(SUMMARIES_EVERY_S)
        try:
            with acting_as(_SERVICE):
                await pool.run(summarize_lots)
        except Exception as error:  # noqa: BLE001 - no result depends on it, so it can wait.
            LOG.warning("The lots were not summarised: %s", error)


@asynccontextmanager
async def working(app: FastAPI) -> AsyncIterator[None]:
    settings = app.state.settings
    jobs = settings.jobs or min(os.cpu_count() or 1, MOST_USUAL_JOBS)
    pool = app.state.pool = Pool(settings.database, jobs, app.state.registry)
    summaries = asyncio.create_task(_summarize(pool))
    try:
        yield
    finally:
        summaries.cancel()
        pool.close()


async def _pool(request: Request) -> Pool:
    pool: Pool = request.app.state.pool
    return pool


Workers = Annotated[Pool, Depends(_pool)]
