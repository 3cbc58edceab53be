"""Real watchers and a real service, on loopback, with signals and kills."""

import random
import shutil
import signal
import subprocess
import time
from collections import Counter
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

import pytest

from station.db.benches import SILENT_AFTER
from station.db.models import now
from station.operations.benches import heartbeats
from tests.boards import board_bytes, save_board, verdicts
from tests.factory import prepare
from tests.processes import wait_for
from tests.receivers import Receiver, all_events
from tests.records import count, sql
from tests.service import new_token

pytestmark = pytest.mark.skipif(not Path("/proc").is_dir(), reason="it needs Linux's signals")
# `make soak` does the same with four benches and hundreds of kills.
KILLS, BENCHES = 2, 2


@pytest.fixture
def thin(spawn, monkeypatch):
    """Start a watcher that has a token, and could open no database."""

    def start(url, name, *more):
        Path(name, "A").mkdir(parents=True, exist_ok=True)
        with monkeypatch.context() as patch:
            patch.setenv("STATION_TOKEN", new_token("operator"))
            patch.setenv("STATION_DB", "missing/station.db")
            options = ("--station", name, "--spool", "spool", "--settle", "50ms", *more)
            return spawn("watch", name, "--recipe", "board", "--server", url, *options)

    return start


def save_and_see_spooled(path, content):
    """Call it while the service cannot take the copy away."""
    Path(path).write_bytes(content)

    def spooled():
        for copy in Path("spool").glob(f"*/0*_{Path(path).name}"):
            with suppress(FileNotFoundError):
                if copy.read_bytes() == content:
                    return True
        return False

    wait_for(spooled)


def descendants(pid):
    children = [int(c) for t in Path(f"/proc/{pid}/task").iterdir() for c in _children(t)]
    return [*children, *(below for child in children for below in descendants(child))]


def _children(task):
    with suppress(FileNotFoundError):
        return (task / "children").read_text().split()
    return []


def is_gone(pid):
    with suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z")
    return True


def states(station):
    return {bench["name"]: bench["state"] for bench in station.json("benches")}


def test_a_watcher_goes_on_spooling_while_the_service_hangs_and_outlives_its_own_kill(
    station, serve, thin, spawn, monkeypatch
):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not on PATH")
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 "
        "-subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout plant.key -out plant.pem"
    )
    subprocess.run(command.split(), check=True, capture_output=True)
    prepare(station)
    Path("own").mkdir()
    local = spawn("watch", "own", "--recipe", "board", "--station", "local")
    served = serve("--tls-cert", "plant.pem", "--tls-key", "plant.key", "--max-body-mb", 1)
    url, service = served.url.replace("http", "https"), served.process.process
    watcher = thin(url, "bench-1", "--ca-file", "plant.pem")
    monkeypatch.setenv("STATION_TOKEN", new_token("operator"))
    refusal = station.refusal("ingest", "own", "--recipe", "board", "--server", url)
    assert "certificate is not trusted" in refusal
    watcher.wait_for("by version 1 of board")
    Path("bench-1/A/9_L3.s4p").write_bytes(b"! Simulated\n" * 2_000_000)
    save_board("bench-1/A/1_L3.s4p")
    watcher.wait_for("pass: lot A, serial 1, L3")
    watcher.wait_for("9_L3.s4p: was not taken")

    service.send_signal(signal.SIGSTOP)
    save_and_see_spooled("bench-1/A/2_L3.s4p", board_bytes("first", scale=1.2))
    save_and_see_spooled("bench-1/A/2_L3.s4p", board_bytes("second"))
    # The spooler finishes with one file before it takes the next.
    save_and_see_spooled("bench-1/A/3_L3.s4p", board_bytes("third"))
    watcher.kill()
    Path("bench-1/A/2_L3.s4p").unlink()
    service.send_signal(signal.SIGCONT)
    watcher = thin(url, "bench-1", "--ca-file", "plant.pem")
    watcher.wait_for("serial 3")
    assert (verdicts(station), count("tests")) == (dict.fromkeys("123", "pass"), 4)
    assert "serial 1," not in watcher.output

    wait_for(lambda: states(station) == {"bench-1": "running", "local": "running"})
    assert "1 file will wait in" in watcher.stop()
    with monkeypatch.context() as patch:
        patch.setattr(heartbeats, "now", lambda: now() + SILENT_AFTER)
        assert states(station) == {"bench-1": "stopped", "local": "silent"}
    local.stop()
    station("benches", "--forget", "bench-1")
    assert states(station) == {"local": "stopped"}


@pytest.mark.engines("postgresql")
def test_benches_lose_and_double_nothing_while_the_service_is_killed(station, serve, thin, cluster):
    prepare(station)
    chance, saved = random.Random(14), []
    with Receiver() as receiver:
        receiver.subscribe()
        served = serve("--jobs", 2)
        served.process.kill()
        watchers = [thin(served.url, f"bench-{number}") for number in range(BENCHES)]
        for turn in range(KILLS):
            # Each turn saves over the last one's files, which only the spools then have.
            for number in range(BENCHES):
                for serial in (f"{number}a", f"{number}b"):
                    content = board_bytes(f"{serial} {turn}", scale=chance.choice([1.0, 1.2]))
                    saved.append((serial, sha256(content).hexdigest()))
                    save_and_see_spooled(f"bench-{number}/A/{serial}_L3.s4p", content)
            stored = count("tests")
            served.start()
            wait_for(lambda stored=stored: count("tests") > stored)
            if turn == 1:
                cluster.crash()
                cluster.start()
            time.sleep(chance.uniform(0, 0.1))
            workers = descendants(served.process.process.pid)
            served.process.kill()
            wait_for(lambda workers=workers: all(map(is_gone, workers)))
            assert len(workers) >= 2
        # A service that was killed while it sent events would keep its turn for 20 s.
        sql("UPDATE subscriptions SET busy_until = created_at")
        served.start()
        wait_for(lambda: not list(Path("spool").glob("*/0*")))
        files = sql(
            "SELECT serial, sha256 FROM tests JOIN boards ON boards.id = board_id "
            "JOIN test_files ON test_id = tests.id ORDER BY serial, tests.id"
        )
        assert files == sorted(saved, key=lambda test: test[0])
        judged = Counter(event["data"]["test_id"] for event in all_events("test.judged"))
        assert list(judged.values()) == [1] * len(saved)
        wait_for(lambda: receiver.events == all_events())
    assert count("refused_files") == 0
    for watcher in watchers:
        assert "The service is back." in watcher.stop()
    station("db", "check")
