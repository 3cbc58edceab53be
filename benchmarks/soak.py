"""Kills at random moments of ingest, the archive and the service. Nothing may be lost or doubled.

Run `make soak`, or `python -m benchmarks.soak --kills 100`, on Linux. The rounds take turns on
SQLite and PostgreSQL, and on a folder and an S3 server on loopback. All files are simulated.
`--sabotage ingest`, `archive` or `bench` breaks the product, and the run must then fail.
"""

import argparse
import gc
import importlib
import os
import random
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager
from datetime import timedelta
from multiprocessing import forkserver
from pathlib import Path
from unittest.mock import patch

from benchmarks.soaking import turns
from benchmarks.soaking.plant import Plant
from benchmarks.soaking.processes import LOG, Forked, SoakError, command, wait_until
from benchmarks.soaking.sabotage import SABOTAGE
from benchmarks.soaking.turns import AT_WORK, Tally
from station.parallel import start_early
from station.server.uploads import PRELOAD
from tests import s3
from tests.factory import LAUNCH, RECIPE, four_port, save
from tests.postgres import Cluster, binaries, running_cluster
from tests.receivers import Receiver, all_events
from tests.service import free_port

ROUNDS = 8
SHARES = {"ingest": 0.35, "archive": 0.35, "service": 0.3}
# What the commands would import after the fork.
IMPORTS = (
    *(PRELOAD, "station.operations.archive", "station.operations.benches.remote"),
    *("station.events.announce", "sqlalchemy.dialects.sqlite", "sqlalchemy.dialects.postgresql"),
    *("psycopg", "uvicorn.lifespan.on", "uvicorn.protocols.http.auto"),
    "uvicorn.protocols.websockets.auto",
)
# Small packs, so that a kill meets every step, and short pauses after one.
QUICKER = {
    "station.db.archive.moving.PACK_FILES": 4,
    "station.client.connection.SHORTEST_PAUSE_S": 0.1,
    "station.client.connection.LONGEST_PAUSE_S": 0.1,
    "station.events.sending.queue.TURN": timedelta(seconds=2),
}


def _start_fork_server() -> int:
    """All services share one process that forks their workers, since its imports take seconds."""
    start_early("benchmarks.soaking.turns", "tests.receivers", *IMPORTS)
    server = vars(forkserver)["_forkserver"]
    # A fork would ask whether it is alive, which only its parent may.
    for owner in (forkserver, server):
        patch.object(owner, "ensure_running", lambda: None).start()
    return int(server._forkserver_pid)


@contextmanager
def _s3_server() -> Iterator[int]:
    port, parent = free_port(), os.getpid()
    os.environ.update(s3.environment(port))

    def serve() -> None:
        with s3.S3Server(port):
            Path("s3-ready").touch()
            while os.getppid() == parent:
                time.sleep(1)

    server = Forked(serve)
    try:
        wait_until(Path("s3-ready").exists, "the S3 server")
        yield port
    finally:
        server.end()


def _at_work(tally: Tally, *kinds: str) -> int:
    return sum(n for (kind, when), n in tally.items() if when == AT_WORK and kind in kinds)


def _round(plant: Plant, kills: int, fork_server: int, cluster: Cluster | None) -> Tally:
    """Only kills that meet a process at work count. The others are made up for."""
    os.environ["STATION_DB"] = plant.db
    Path("recipe.toml").write_text(RECIPE)
    save("thru.s4p", four_port(LAUNCH.thru()))
    command("lut", "add", "thru.s4p", "--prober", "probe").finish()
    command("recipe", "add", "recipe.toml").finish()
    tally, service = Tally(), turns.Service(plant, fork_server, cluster)
    of_service = round(SHARES["service"] * kills)
    while _at_work(tally, "ingest", "archive", "restore") < kills - of_service:
        ingest = len(plant.saved) < 3 * turns.FILES_WAITING
        ingest |= plant.chance.uniform(0, 1 - SHARES["service"]) < SHARES["ingest"]
        tally += (turns.ingest_turn if ingest else turns.archive_turn)(plant)
        tally["all", "tried"] += 1
    command(*turns.INGEST).finish()
    with Receiver() as receiver, service.benches():
        receiver.subscribe()
        unheard = len(all_events())
        while _at_work(tally, "service") < of_service:
            tally += service.turn()
            tally["all", "tried"] += 1
        with service.running():
            _wait_until_quiet(plant)
            wait_until(lambda: not plant.column("SELECT 1 FROM deliveries"), "the webhook", 0.2)
        if receiver.events != all_events()[unheard:]:
            raise SoakError("the webhook did not get every event")
    turns.archive_run(plant).finish()
    if len(plant.column("SELECT 1 FROM archived_files")) != len(plant.saved) - len(plant.waiting()):
        raise SoakError("an undisturbed run did not archive every file")
    # In a fork, since the S3 client's threads must not start in a process that forks.
    Forked(lambda: Path("faults").write_text("\n".join(plant.faults())) < 0).finish()
    if faults := Path("faults").read_text():
        raise SoakError(faults)
    if "Traceback" in Path(LOG).read_text():
        raise SoakError(f"a process met a bug: {Path(LOG).read_text().partition('Traceback')[2]}")
    return tally


def _wait_until_quiet(plant: Plant) -> None:
    """A file that is lost is in neither a folder nor a spool, and is not waited for."""
    wait_until(
        lambda: not turns.spooled_files() and plant.waiting().isdisjoint(plant.on_disk.values()),
        "the benches to send their files",
        0.2,
    )


def soak(kills: int, seed: int, rounds: int) -> Tally:
    tally, fork_server = Tally(), _start_fork_server()
    for module in IMPORTS:
        importlib.import_module(module)
    for name, value in QUICKER.items():
        patch(name, value).start()
    gc.freeze()
    with ExitStack() as stack:
        stack.enter_context(chdir(stack.enter_context(tempfile.TemporaryDirectory())))
        port = stack.enter_context(_s3_server()) if rounds > 1 else 0
        cluster = stack.enter_context(running_cluster()) if rounds > 1 and binaries() else None
        for number in range(rounds):
            server = cluster if number % 2 else None
            on_s3 = number % 4 in (1, 2)
            with tempfile.TemporaryDirectory() as folder, chdir(folder):
                plant = Plant(
                    server.create() if server else f"{folder}/station.db",
                    s3.make_bucket(port, f"round-{number}") if on_s3 else "archive",
                    random.Random(f"{seed} {number}"),
                )
                share = len(range(number, kills, rounds))
                tally += _round(plant, share, fork_server, server)
            print(
                f"{'PostgreSQL' if server else 'SQLite'} and {'S3' if on_s3 else 'a folder'}: "
                f"{share} kills, {len(plant.saved)} tests, all there once",
                flush=True,
            )
    return tally


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=random.randrange(10**6))
    parser.add_argument("--sabotage", choices=SABOTAGE)
    options, started = parser.parse_args(), time.monotonic()
    if options.sabotage:
        SABOTAGE[options.sabotage]()
    print(f"Seed {options.seed}")
    rounds = 1 if options.sabotage else ROUNDS if options.kills >= 50 * ROUNDS else ROUNDS // 2
    try:
        tally = soak(options.kills, options.seed, rounds)
    except SoakError as error:
        sys.exit(f"FAILED: {error}")
    tried = tally.pop(("all", "tried"))
    for (kind, when), count in sorted(tally.items()):
        print(f"{kind}, {when}: {count}")
    at_work = _at_work(tally, "ingest", "archive", "restore", "service")
    print(f"{at_work} of {tried} kills met a process at work (target {options.kills}).")
    print(f"Nothing was lost or doubled, in {time.monotonic() - started:.0f} s.")
    print(f"CPU, without the service's workers: {sum(os.times()[:4]):.0f} s.")


if __name__ == "__main__":
    main()
