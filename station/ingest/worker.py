"""A worker that takes reanalysis jobs from the queue, one at a time.

It drives procrastinate's job manager itself. The library's own loop keeps its heartbeat after
failing to close a job, which would then stay `doing`; here any fault ends the heartbeat too.
"""

import asyncio
import logging
from collections.abc import Callable
from dataclasses import dataclass, field

from procrastinate import App, PsycopgConnector
from procrastinate.exceptions import ConnectorException
from procrastinate.jobs import Job, Status
from procrastinate.manager import JobManager
from psycopg import Error as DriverError

from station.db import queue
from station.db.database import Database
from station.db.engines import CONNECT_WAIT_S, libpq_settings
from station.db.lot_summaries import store_summaries
from station.errors import InputError, UnavailableError
from station.ingest.live_plan import LivePlan
from station.ingest.reanalysis import Kept, Reanalyzed, reanalyze, stale_by_id
from station.names import storable

HEARTBEAT_S = queue.STALLED_AFTER_S / 6
# How long an idle worker waits before it asks again.
IDLE_S = 0.5


@dataclass(frozen=True)
class Worker:
    database: Database
    report: Callable[[Reanalyzed | Kept], None]
    stopping: Callable[[], bool]
    until_empty: bool = False
    _plans: dict[str, LivePlan] = field(default_factory=dict)

    def run(self, on_connected: Callable[[], None]) -> None:
        """Work until asked to stop. After an `UnavailableError`, call it again."""
        self.database.require_current()
        # The pool would log each attempt to reconnect, and the caller reports an outage once.
        logging.getLogger("psycopg").setLevel(logging.CRITICAL)
        try:
            # psycopg cannot use the event loop that Windows has by default.
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.run(self._serve(on_connected))
        except (ConnectorException, DriverError) as error:
            raise UnavailableError(str(self.database.explain(error.__cause__ or error))) from error

    async def _serve(self, on_connected: Callable[[], None]) -> None:
        settings = libpq_settings(self.database.engine.url)
        settings["options"] = f"{settings.get('options', '')} -c search_path={queue.SCHEMA}"
        connector = PsycopgConnector(
            kwargs=settings, min_size=1, max_size=2, timeout=CONNECT_WAIT_S
        )
        async with App(connector=connector).open_async() as app:
            manager = app.job_manager
            await manager.prune_stalled_workers(queue.STALLED_AFTER_S)
            worker_id = await manager.register_worker()
            on_connected()
            working = asyncio.create_task(self._work(manager, worker_id))
            try:
                while not (await asyncio.wait([working], timeout=HEARTBEAT_S))[0]:
                    await manager.update_heartbeat(worker_id)
                await working
            finally:
                working.cancel()
            await manager.unregister_worker(worker_id)

    async def _work(self, manager: JobManager, worker_id: int) -> None:
        worked = False
        while not self.stopping():
            if job := await manager.fetch_job(None, worker_id):
                worked = True
                if await asyncio.to_thread(self._do, job):
                    await manager.finish_job(job, Status.SUCCEEDED, delete_job=True)
            elif worked:
                await asyncio.to_thread(store_summaries, self.database)
                worked = False
            elif not await asyncio.to_thread(self._sweep) and self.until_empty:
                return
            else:
                await asyncio.sleep(IDLE_S)

    def _sweep(self) -> int:
        """Take over from dead workers, and return how many jobs are left."""
        for analysis_id, cause in queue.sweep(self.database).items():
            with self.database.reading() as session:
                if test := stale_by_id(session, analysis_id):
                    self.report(Kept(test, cause))
        return queue.unfinished_jobs(self.database)

    def _do(self, job: Job) -> bool:
        """Return whether the job is done. If it cannot be, it is set aside."""
        assert job.id
        with self.database.reading() as session:
            test = stale_by_id(session, int(str(job.task_kwargs["analysis_id"])))
        if test is None:
            return True
        plan = self._plans.setdefault(test.product, LivePlan(self.database, test.product))
        try:
            results = list(reanalyze(self.database, plan.get(), [test]))
        except InputError as error:
            results = [Kept(test, str(error))]
        for result in results:
            self.report(result)
            if isinstance(result, Kept):
                queue.set_aside(self.database, job.id, storable(result.reason))
                return False
        return True
