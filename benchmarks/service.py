"""The service with simulated 4,000-point four-ports: time to the verdict, rate and memory.

Run `python -m benchmarks.service`, on Linux. It starts its own service on loopback, on temporary
SQLite files. For a short run, add `--seconds 5 --files 40 --uploads 200`.
"""

import argparse
import http.client
import itertools
import json
import os
import random
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy import select

from benchmarks.workload import prepare, write_files
from station.actor import Role
from station.db.benches import HEARTBEAT_S
from station.db.database import Database
from station.db.models import Test
from station.ingest.run import TESTS_PER_COMMIT
from station.operations.accounts.managing import add_token

BENCHES, TESTS_PER_S, JOBS = 50, 5.0, 2
VERDICT_S, SHARE_OF_INGEST = 0.5, 0.6
# What counts as flat, from the first fifth of the uploads to the last. One file is 2 MB.
MOST_GROWTH_MB = 30
# Enough uploads at once that no worker waits.
SENDERS = 2 * JOBS
BOARDS_PER_LOT = 50
STATION = (sys.executable, "-m", "station")


@dataclass
class Service:
    """Its client is the standard library's, which takes the least from the service's two cores."""

    pid: int
    port: int
    token: str
    samples: Sequence[bytes]
    numbers: Iterator[int] = field(default_factory=itertools.count)

    def post(self, path: str, kind: str, body: Sequence[bytes]) -> dict[str, list[dict[str, str]]]:
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": kind}
        headers["Content-Length"] = str(sum(map(len, body)))
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)) as connection:
            connection.request("POST", f"/api/v1/{path}", body, headers)
            response = connection.getresponse()
            text = response.read()
        if response.status != 200:
            raise RuntimeError(f"{path}: {response.status} {text!r}")
        return dict(json.loads(text))

    def upload(self, bench: int) -> None:
        """Send a new test as a watcher does."""
        number = next(self.numbers)
        fields = {"recipe": "bench", "host": f"vna-{bench}", "station": f"bench-{bench}"}
        fields |= {"only_finished": "true", "report": "true"}
        part = '--cut\r\nContent-Disposition: form-data; name="{}"'
        head = "".join(f"{part.format(name)}\r\n\r\n{text}\r\n" for name, text in fields.items())
        name = f"L{number // BOARDS_PER_LOT}/{number}.s4p"
        head += f'{part.format("files")}; filename="{name}"\r\n\r\n! Board {number}\n'
        body = [head.encode(), self.samples[number % len(self.samples)], b"\r\n--cut--\r\n"]
        answer = self.post("tests", "multipart/form-data; boundary=cut", body)
        if [row["verdict"] == "error" for row in answer["results"]] != [False]:
            raise RuntimeError(f"{name} got no verdict: {answer}")

    def beat(self, bench: int) -> None:
        said = {"name": f"bench-{bench}", "host": f"vna-{bench}", "product": "bench", "folder": "/"}
        self.post("benches/heartbeat", "application/json", [json.dumps(said).encode()])

    def flat_out_s(self, uploads: int) -> float:
        started = time.monotonic()
        with ThreadPoolExecutor(SENDERS) as threads:
            list(threads.map(self.upload, (number % BENCHES for number in range(uploads))))
        return time.monotonic() - started

    def memory_mb(self) -> float:
        """Of all its processes, with the pages that they share counted once."""
        texts = (Path(f"/proc/{pid}/smaps_rollup").read_text() for pid in _family(self.pid))
        return sum(int(text.partition("\nPss:")[2].split()[0]) for text in texts) / 1024

    def processor_s(self) -> list[float]:
        """Its own time, and then that of each process below it."""
        rows = (
            Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2] for pid in _family(self.pid)
        )
        return [sum(map(int, row.split()[11:13])) / os.sysconf("SC_CLK_TCK") for row in rows]


def _family(pid: int) -> Iterator[int]:
    yield pid
    for task in Path(f"/proc/{pid}/task").iterdir():
        with suppress(FileNotFoundError):
            for child in (task / "children").read_text().split():
                yield from _family(int(child))


@contextmanager
def serving(target: str, samples: Sequence[bytes]) -> Iterator[Service]:
    token = add_token(target, "benches", Role.OPERATOR).token
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [*STATION, "serve", "--port", str(port), "--jobs", str(JOBS), "--db", target]
    log = Path(f"{target}.log")
    with log.open("w") as out, subprocess.Popen(command, stdout=out, stderr=out) as process:
        try:
            deadline = time.monotonic() + 120
            while "The service is at" not in log.read_text():
                if process.poll() is not None or time.monotonic() > deadline:
                    sys.exit(f"The service did not start: {log.read_text()}")
                time.sleep(0.1)
            service = Service(process.pid, port, token, samples)
            service.flat_out_s(2 * SENDERS)
            yield service
        finally:
            process.terminate()


def verdict_times_s(service: Service, seconds: float) -> list[float]:
    """Tests come at random. Each is timed from when it was due, so a late one hides no other."""
    chance, started = random.Random(1), time.monotonic()
    tests = sorted(chance.uniform(0, seconds) for _ in range(round(seconds * TESTS_PER_S)))
    beat_s = HEARTBEAT_S / BENCHES
    beats = [number * beat_s for number in range(int(seconds / beat_s))]
    schedule = [(at_s, number % BENCHES, True) for number, at_s in enumerate(tests)]
    schedule += [(at_s, number % BENCHES, False) for number, at_s in enumerate(beats)]

    def send(at_s: float, bench: int, is_test: bool) -> float | None:
        (service.upload if is_test else service.beat)(bench)
        return time.monotonic() - started - at_s if is_test else None

    with ThreadPoolExecutor(2 * BENCHES) as threads:
        sent = []
        for step in sorted(schedule):
            time.sleep(max(0, started + step[0] - time.monotonic()))
            sent.append(threads.submit(send, *step))
    return [time_s for one in sent if (time_s := one.result()) is not None]


def ingest_rate(work: Path, samples: Sequence[bytes], files: int) -> float:
    """Return the tests a second of `ingest --jobs 2`, without its start."""
    for number in range(files):
        path = work / "in" / f"L{number // BOARDS_PER_LOT}" / f"{number}.s4p"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(b"! Board %d\n" % number + samples[number % len(samples)])
    target = prepare(work / "ingest.db")
    command = [*STATION, "ingest", str(work / "in"), "--recipe", "bench", "--jobs", str(JOBS)]
    os.sync()
    subprocess.run([*command, "--db", target], check=True, capture_output=True)
    with Database.open(target) as database, database.reading() as session:
        stored_at = session.scalars(select(Test.ingested_at).order_by(Test.id)).all()
    # From the end of its first commit.
    elapsed = stored_at[-1] - stored_at[TESTS_PER_COMMIT - 1]
    return (files - TESTS_PER_COMMIT) / elapsed.total_seconds()


def _report(what: str, figure: str, target: str, met: bool) -> bool:
    print(f"{what}: {figure}. The target of {target} is {'met' if met else 'MISSED'}.", flush=True)
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="of the 50 benches' work")
    parser.add_argument("--files", type=int, default=400, help="for each rate")
    parser.add_argument(
        "--uploads", type=int, default=5000, help="for the memory; each takes 1 MB of disk"
    )
    given = parser.parse_args()
    if given.seconds < 1 or given.files < 2 * TESTS_PER_COMMIT or given.uploads < 5:
        parser.error("that is too short to measure.")
    with tempfile.TemporaryDirectory() as temporary:
        work = Path(temporary)
        samples = [path.read_bytes() for path in write_files(work / "samples", 8)]
        local = ingest_rate(work, samples, given.files)
        with serving(prepare(work / "service.db"), samples) as service:
            times_s = verdict_times_s(service, given.seconds)
            late_s = statistics.quantiles(times_s, n=20, method="inclusive")[-1]
            figure = (
                f"{statistics.median(times_s):.2f} s (median), {late_s:.2f} s (95 %), "
                f"{max(times_s):.2f} s (worst of {len(times_s)})"
            )
            what = f"Verdict, with {BENCHES} benches and {TESTS_PER_S:g} tests a second"
            met = [_report(what, figure, f"{VERDICT_S} s", late_s <= VERDICT_S)]

            before_s = service.processor_s()
            rate = given.files / service.flat_out_s(given.files)
            own, *others = (
                1000 * (after - before) / given.files
                for before, after in zip(before_s, service.processor_s(), strict=True)
            )
            figure = (
                f"{rate:.1f} tests a second, which is {rate / local:.2f} of ingest's {local:.1f}"
            )
            met += [
                _report("Flat out", figure, f"{SHARE_OF_INGEST}", rate / local >= SHARE_OF_INGEST)
            ]
            print(f"Processor time a test: {own:.0f} ms to serve, {sum(others):.0f} ms in workers.")

            sizes_mb = []
            for _ in range(5):
                service.flat_out_s(given.uploads // 5)
                sizes_mb.append(service.memory_mb())
            figure = ", ".join(f"{size_mb:.0f}" for size_mb in sizes_mb) + " MB"
            what = f"Memory with the workers', after each fifth of {given.uploads:,} uploads"
            flat = sizes_mb[-1] - sizes_mb[0] <= MOST_GROWTH_MB
            met += [_report(what, figure, f"at most {MOST_GROWTH_MB} MB of growth", flat)]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
