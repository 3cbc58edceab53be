"""Pages, routes, commands, ingest and the upgrade, in a plant of 2 million boards.

Run it as `python -m benchmarks.scale`. It exits with 1 if a target is missed. For each engine it
builds the plant in the format of release 0.1.0, upgrades a copy, and asks its questions of that.
"""

import argparse
import gc
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.plant import history, rows
from benchmarks.plant.questions import REAL_LOT, Question, Questions, overview
from benchmarks.workload import POINTS
from station.cli.main import NEW_OBJECTS
from station.db.database import Database, kept_open
from station.db.lot_summaries import store_summaries
from station.db.models import now
from station.events.sweep import Sweep
from station.ingest.identify import Identifier
from station.ingest.plan import make_plan
from station.ingest.run import ingest_groups
from station.operations.browsing import Period, open_records
from station.operations.database import upgrade_database
from tests import postgres

ENGINES = ("sqlite", "postgresql")
ROUNDS, INGEST_ROUNDS, INGEST_BOARDS, INGEST_TARGET = 3, 5, 20, 0.2


class Files:
    """SQLite's databases in a folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def target(self, name: str) -> str:
        return str(self.folder / f"{name}.db")

    def make(self, name: str, copy_of: str | None = None) -> str:
        self.drop(name)
        if copy_of:
            shutil.copy(self.target(copy_of), self.target(name))
        return self.target(name)

    def drop(self, name: str) -> None:
        for path in self.folder.glob(f"{name}.db*"):
            path.unlink()

    def settle(self, name: str) -> None:
        """Nothing runs ANALYZE on a plant's file, so neither does this."""


class Server(Files):
    """The databases of a PostgreSQL server of its own."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        self.cluster: Any = postgres.Cluster(folder)

    def run(self, statement: str, name: str = "postgres") -> None:
        import psycopg

        with psycopg.connect(self.target(name), autocommit=True) as connection:
            connection.execute(statement)

    def target(self, name: str) -> str:
        return str(self.cluster.url(name))

    def make(self, name: str, copy_of: str | None = None) -> str:
        self.drop(name)
        self.run(f"CREATE DATABASE {name} TEMPLATE {copy_of or 'template1'} STRATEGY FILE_COPY")
        return self.target(name)

    def drop(self, name: str) -> None:
        self.run(f"DROP DATABASE IF EXISTS {name}")

    def settle(self, name: str) -> None:
        """Do what autovacuum would have done over the years."""
        self.run("VACUUM ANALYZE", name)


@contextmanager
def opened(engine: str, folder: Path) -> Iterator[Files]:
    if engine == "sqlite":
        yield Files(folder)
        return
    server = Server(folder / engine)
    server.cluster.start()
    try:
        yield server
    finally:
        server.run("CHECKPOINT")
        server.cluster.crash()


def seconds(work: Callable[[], object]) -> float:
    start_s = time.perf_counter()
    work()
    return time.perf_counter() - start_s


def report(measure: str, found: str, target: str = "none", met: bool = True) -> bool:
    print(f"  {measure:<40} {found:<64} target: {target}" + "  MISSED" * (not met), flush=True)
    return met


def ingest_s(target: str, folder: Path) -> float:
    """Return the time for a file within one process, as a running station has it."""
    with Database.open(target, "write") as database:
        plan = make_plan(database, rows.PRODUCT)
        groups = Identifier(plan.recipe).batch([folder]).groups
        results: list[object] = []
        taken_s = seconds(lambda: results.extend(ingest_groups(database, plan, groups)))
        taken_s += seconds(lambda: store_summaries(database))
    assert {getattr(result, "verdict", None) for result in results} == {"pass"}, results
    return taken_s / len(groups)


def upgrade(store: Files, scratch: Path) -> None:
    target = store.make("plant", copy_of="old")
    with Database(target) as database:
        report("Upgrade: the tables, with the line stopped", f"{seconds(database.upgrade):.0f} s")
    rest_s = seconds(lambda: upgrade_database(target))
    report("Upgrade: the lots' summaries, afterwards", f"{rest_s:.0f} s")
    with open_records(target) as records:
        report("Then the first Overview", f"{seconds(lambda: overview(records, Period(20))):.1f} s")
    with Database.open(target, "write") as database:
        report("And the first sweep", f"{seconds(lambda: Sweep().run(database, now())):.1f} s")
    history.set_shifts(target)
    history.add_history(target)
    ingest_s(target, rows.write_lot(scratch, REAL_LOT, 6))
    store.settle("plant")


def time_questions(target: str, boards: int, verbose: bool) -> bool:
    """Each time is of the whole operation, and so more than its queries take."""
    groups: dict[str, list[tuple[float, Question]]] = {}
    with kept_open(target):
        for question in Questions(target, boards):
            times_s = [seconds(question.ask) for _ in range(ROUNDS if question.target_s else 1)]
            groups.setdefault(question.group, []).append((median(times_s), question))
            if verbose:
                shown = " ".join(f"{taken_s:.3f}" for taken_s in times_s)
                print(f"    {shown} s  {question.group}: {question.name}", flush=True)
    met = True
    for group, timed in groups.items():
        taken_s, slowest = max(timed, key=lambda one: one[0])
        found = f"{taken_s:.3f} s" + f", slowest of {len(timed)}: {slowest.name}" * (len(timed) > 1)
        most_s = slowest.target_s
        met &= (
            report(group, found, f"{most_s:g} s", taken_s <= most_s)
            if most_s
            else report(group, found)
        )
    return met


def time_ingest(store: Files, scratch: Path) -> bool:
    rounds, names = [], (f"new{now():%j%H%M%S}-{number}" for number in count())
    for _ in range(INGEST_ROUNDS):
        folder = rows.write_lot(scratch, next(names), INGEST_BOARDS, POINTS)
        targets = rows.start_empty(store.make("empty")), store.target("plant")
        rounds.append([ingest_s(target, folder) for target in targets])
        shutil.rmtree(folder)
    store.drop("empty")
    empty_s, full_s = map(median, zip(*rounds, strict=True))
    slower = median(full / empty for empty, full in rounds) - 1
    found = f"{1e3 * full_s:.1f} ms a file, against {1e3 * empty_s:.1f} ms: {slower:+.0%}"
    return report("Ingest, against an empty database", found, "20 %", slower <= INGEST_TARGET)


def measure(engine: str, folder: Path, scratch: Path, options: argparse.Namespace) -> bool:
    print(f"{options.boards:,} boards on {engine}:", flush=True)
    built, upgraded = (folder / f"{engine}-{options.boards}.{s}" for s in ("built", "upgraded"))
    with opened(engine, folder) as store:
        if not built.exists():
            for mark in folder.glob(f"{engine}-*"):
                mark.unlink()
            taken_s = seconds(lambda: rows.build(store.make("old"), options.boards, scratch))
            store.settle("old")
            built.touch()
            report("Building it", f"{taken_s:.0f} s")
        if options.upgrade or not upgraded.exists():
            upgraded.unlink(missing_ok=True)
            upgrade(store, scratch)
            upgraded.touch()
        met = time_questions(store.target("plant"), options.boards, options.verbose)
        return time_ingest(store, scratch) and met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--boards", type=int, default=2_000_000, help="in thousands, from 10000")
    parser.add_argument("--engine", choices=ENGINES, help="only this one")
    parser.add_argument("--keep", type=Path, help="a folder to keep the plant in, or take it from")
    parser.add_argument("--upgrade", action="store_true", help="upgrade a kept plant again")
    parser.add_argument("--verbose", action="store_true", help="print each time as it is taken")
    options, met = parser.parse_args(), True
    # As in the service, once it has started.
    gc.set_threshold(NEW_OBJECTS)
    gc.freeze()
    for engine in [options.engine] if options.engine else ENGINES:
        with tempfile.TemporaryDirectory() as temporary:
            folder = (options.keep or Path(temporary)).resolve()
            # PostgreSQL may run as another user.
            Path(temporary).chmod(0o755)
            folder.mkdir(parents=True, exist_ok=True)
            met &= measure(engine, folder, Path(temporary), options)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
