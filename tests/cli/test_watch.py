"""`station watch` as a process, through the faults of a factory."""

import json
import resource
import signal
from pathlib import Path

import pytest

from tests.boards import board_bytes, save_board, verdicts
from tests.factory import prepare
from tests.postgres import PASSWORD
from tests.records import count

WATCH = ("watch", "in", "--recipe", "board", "--settle", "50ms")


@pytest.fixture(autouse=True)
def line(station):
    prepare(station)
    Path("in/A").mkdir(parents=True)


def test_a_slowly_written_file_is_judged_once_and_ctrl_c_stops_cleanly(station, spawn):
    watcher = spawn(*WATCH, "--station", "bench-1", "--json", "--patience", "1000s")
    watcher.wait_for("Watching")
    whole = board_bytes("slow", scale=1.2)
    with Path("in/A/007_L3.s4p").open("wb", buffering=0) as file:
        for times, start in enumerate(range(0, 9000, 3000), 1):
            file.write(whole[start : start + 3000])
            watcher.wait_for("does not look finished", times)
        file.write(whole[9000:])
    watcher.wait_for('"verdict"')
    watcher.process.send_signal(signal.SIGINT)
    [event] = [json.loads(line) for line in watcher.finish().splitlines() if line[0] == "{"]
    assert (event["serial"], event["verdict"]) == ("007", "fail")
    [result] = station.json("results", "--all")
    assert (result["station"], count("refused_files")) == ("bench-1", 0)


@pytest.mark.engines("postgresql")
def test_a_watcher_outlasts_a_server_that_is_down_at_its_start_and_later(station, spawn, cluster):
    cluster.crash()
    try:
        watcher = spawn(*WATCH)
        save_board("in/A/1_L3.s4p")
        watcher.wait_for("Check that the server is running")
    finally:
        cluster.start()
    watcher.wait_for("pass: lot A, serial 1, L3")
    watcher.wait_for("The database is back")
    errors = watcher.output.count("Files wait in their folder")
    cluster.crash()
    try:
        save_board("in/A/2_L3.s4p", scale=1.2)
        save_board("in/B/3_L3.s4p")
        watcher.wait_for("Files wait in their folder", errors + 1)
    finally:
        cluster.start()
    watcher.wait_for("fail: lot A, serial 2")
    watcher.wait_for("serial 3")
    watcher.wait_for("The database is back", 2)
    assert PASSWORD not in watcher.stop()
    assert verdicts(station) == {"1": "pass", "2": "fail", "3": "pass"}
    assert (count("tests"), count("refused_files")) == (3, 0)


def test_a_watcher_outlasts_a_full_disk(station, spawn):
    watcher = spawn(*WATCH)
    save_board("in/A/1_L3.s4p")
    watcher.wait_for("pass: lot A, serial 1, L3")
    # From here the system refuses to let a file of the watcher's grow, but for its short log.
    unlimited = resource.prlimit(watcher.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(watcher.process.pid, resource.RLIMIT_FSIZE, (8192, unlimited[1]))
    save_board("in/A/2_L3.s4p", scale=1.2)
    save_board("in/A/3_L3.s4p")
    watcher.wait_for("has space. Files wait in their folder")
    assert verdicts(station) == {"1": "pass"}
    resource.prlimit(watcher.process.pid, resource.RLIMIT_FSIZE, unlimited)
    watcher.wait_for("fail: lot A, serial 2")
    watcher.wait_for("serial 3")
    assert "The database is back" in watcher.stop()
    assert verdicts(station) == {"1": "pass", "2": "fail", "3": "pass"}
    assert (count("tests"), count("refused_files")) == (3, 0)
    station("db", "check")


def test_what_waiting_cannot_mend_ends_the_command(station):
    assert "is not a folder" in station.refusal("watch", "nowhere", "--recipe", "board")
    assert "no recipe other" in station.refusal("watch", "in", "--recipe", "other")
    assert "no station database" in station.refusal(*WATCH, "--db", "missing.db")
    assert not Path("missing.db").exists()
