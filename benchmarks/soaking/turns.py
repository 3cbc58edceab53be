"""One kill each. A turn waits until its process is at work, and then for a random time."""

import os
import signal
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from hashlib import sha256
from pathlib import Path

from benchmarks.soaking.plant import Plant
from benchmarks.soaking.processes import Forked, children_of, command, is_gone, wait_until
from station.db.database import Database
from station.server import launch
from station.server.app import create_app
from station.server.settings import Settings
from tests.postgres import Cluster
from tests.service import free_port, new_token

AT_WORK, IN_TRANSACTION = "at work", "in a transaction"
# Each is longer than a commit of its process takes, so that a kill can fall on any step of one.
INGEST_S, ARCHIVE_S, SERVICE_S = 0.1, 0.06, 0.08
# More than a process can finish in that time.
FILES_WAITING, FILES_TO_MOVE = 48, 100
FILES_PER_LOT = 100
BENCHES, BOARDS_PER_BENCH = 4, 8
# How often something else dies with the service: its workers, a bench, an archive run, PostgreSQL.
WITH_WORKERS, WITH_BENCH, WITH_ARCHIVE, WITH_DATABASE = 0.5, 0.15, 0.25, 0.05
INGEST = ("ingest", "in", "--recipe", "board", "--jobs", "1")

Tally = Counter[tuple[str, str]]


def _kill_at_work(plant: Plant, process: Forked, within_s: float, kind: str) -> Tally:
    wait_until(lambda: process.has_written or process.has_ended(), f"{kind} to begin", 0.002)
    time.sleep(plant.chance.uniform(0, within_s))
    if not process.kill():
        return Tally()
    return Tally({(kind, AT_WORK): 1, (kind, IN_TRANSACTION): process.is_writing})


def ingest_turn(plant: Plant) -> Tally:
    waiting = plant.waiting()
    # Some stored files stay in the folder, and must not be stored again.
    for path, key in list(plant.on_disk.items()):
        if path.parts[0] == "in" and key not in waiting and plant.chance.random() < 0.7:
            path.unlink()
            del plant.on_disk[path]
    for _ in range(FILES_WAITING - len(waiting)):
        plant.save(f"in/L{len(plant.saved) // FILES_PER_LOT:03}", f"{len(plant.saved):05}")
    tally = _kill_at_work(plant, command(*INGEST), INGEST_S, "ingest")
    # With nothing left to store, it was only ending.
    return tally if plant.waiting() else Tally()


def archive_run(plant: Plant) -> Forked:
    return command("db", "archive", "--before", "2100-01-01", "--to", plant.archive)


def archive_turn(plant: Plant) -> Tally:
    def counts() -> tuple[int, int]:
        away = len(plant.column("SELECT 1 FROM archived_files"))
        return len(plant.column("SELECT 1 FROM raw_files")) - away, away

    here, away = counts()
    if here < FILES_TO_MOVE < away or (away > FILES_TO_MOVE and plant.chance.random() < 0.2):
        tally = _kill_at_work(plant, command("db", "restore"), ARCHIVE_S, "restore")
        return tally if counts()[1] else Tally()
    with ExitStack() as stack:
        if plant.chance.random() < 0.1:
            stack.callback(archive_run(plant).kill)
        tally = _kill_at_work(plant, archive_run(plant), ARCHIVE_S, "archive")
    # The table's one file stays.
    return tally if counts()[0] > 1 else Tally()


class Service:
    """The API without its pages, and benches that save over their files and spool them."""

    def __init__(self, plant: Plant, fork_server: int, cluster: Cluster | None) -> None:
        self._plant, self._fork_server, self._cluster = plant, fork_server, cluster
        self._settings = Settings(plant.db, port=free_port(), jobs=2, log_requests=False)
        self._app = create_app(self._settings)
        os.environ["STATION_TOKEN"] = new_token("operator")
        self._benches: list[Forked] = []

    def _bench(self, number: int) -> Forked:
        Path(name := f"bench-{number}").mkdir(exist_ok=True)
        url = f"http://127.0.0.1:{self._settings.port}"
        options = ("--station", name, "--spool", "spool", "--settle", "50ms", "--server", url)
        return command("watch", name, "--recipe", "board", *options)

    @contextmanager
    def benches(self) -> Iterator[None]:
        self._benches = list(map(self._bench, range(BENCHES)))
        try:
            yield
        finally:
            for bench in self._benches:
                bench.end()

    @contextmanager
    def running(self) -> Iterator[Forked]:
        service = Forked(lambda: launch._listen(self._app, self._settings, lambda _: None))
        try:
            yield service
        finally:
            service.end()
            # No worker may outlive its service.
            wait_until(lambda: all(map(is_gone, self._workers())), "the workers to leave")

    def _workers(self) -> list[int]:
        return children_of(self._fork_server)

    def _save(self) -> None:
        """Save over each file that a spool or the database has, so that only they have it."""
        plant, spooled = self._plant, set()
        for copy in spooled_files():
            with suppress(FileNotFoundError):
                spooled.add(sha256(copy.read_bytes()).hexdigest())
        waiting = plant.waiting()
        places = [(bench, board) for bench in range(BENCHES) for board in range(BOARDS_PER_BENCH)]
        for bench, board in plant.chance.sample(places, max(0, len(places) - len(waiting))):
            folder, serial = f"bench-{bench}/S", f"{bench}-{board}"
            last = plant.on_disk.get(Path(folder, f"{serial}_L3.s4p"))
            if last not in waiting or last in spooled:
                plant.save(folder, serial)

    def turn(self) -> Tally:
        plant, tally = self._plant, Tally()
        self._save()
        wait_until(lambda: not plant.waiting() or spooled_files(), "a bench to spool")
        with ExitStack() as stack:
            service = stack.enter_context(self.running())
            self._wait_for_a_test(service)
            if plant.chance.random() < WITH_ARCHIVE:
                # Not `kill`, since it may have met the database's crash.
                stack.callback(archive_run(plant).end)
            time.sleep(plant.chance.uniform(0, SERVICE_S))
            if crash := self._cluster and plant.chance.random() < WITH_DATABASE:
                self._cluster.crash()
            workers = self._workers() if plant.chance.random() < WITH_WORKERS else []
            service.kill()
            for worker in workers:
                with suppress(ProcessLookupError):
                    os.kill(worker, signal.SIGKILL)
        if plant.chance.random() < WITH_BENCH:
            self._benches[number := plant.chance.randrange(BENCHES)].kill()
            self._benches[number] = self._bench(number)
            tally["bench", "with the service"] += 1
        if crash and self._cluster:
            self._cluster.start()
            tally["PostgreSQL", "with the service"] += 1
        tally["service", AT_WORK] += bool(plant.waiting())
        return tally

    def _wait_for_a_test(self, service: Forked) -> None:
        def newest() -> object:
            with database.engine.connect() as connection:
                return connection.exec_driver_sql("SELECT max(id) FROM tests").scalar()

        with Database(self._plant.db) as database:
            last = newest()
            wait_until(
                lambda: newest() != last or service.has_ended() or not spooled_files(),
                "the service to store a test",
                0.01,
            )


def spooled_files() -> list[Path]:
    return list(Path("spool").glob("*/0*"))
