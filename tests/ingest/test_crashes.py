"""Ingest that is killed, and ingest by several stations at once."""

import itertools
import multiprocessing
import os
import random
import signal
import threading
from pathlib import Path

from sqlalchemy import Engine, event

from station.cli.main import app
from tests.boards import INGEST, save_board
from tests.factory import prepare
from tests.processes import DEADLINE_S
from tests.records import comparable, count, sql, target

KILLS = 20
# The inserts of a commit and a quarter, and the time of a few, so that kills fall on every step.
KILL_WITHIN_INSERTS, KILL_WITHIN_S = 60, 0.004


def start(work, *arguments):
    """Fork from a process that has done the imports, which would take longer than the work."""
    context = multiprocessing.get_context("forkserver")
    process = context.Process(target=work, args=arguments, daemon=True)
    process.start()
    return process


def ingest_until_killed(database, inserts, delay_s):
    counter = itertools.count(1)
    timer = threading.Timer(delay_s, os.kill, (os.getpid(), signal.SIGKILL))

    @event.listens_for(Engine, "before_cursor_execute")
    def at_a_new_row(connection, cursor, statement, *_):
        row = next(counter) if statement.startswith("INSERT") else 0
        if row == inserts:
            timer.start()
        elif row == inserts + 6:
            # On a busy machine the timer may be late, and must not let the batch finish.
            timer.join()

    app([*INGEST, "--db", database], standalone_mode=False)


def test_twenty_kills_and_a_rerun_leave_what_an_undisturbed_run_does(station, new_database):
    prepare(station)
    for serial in range(100):
        save_board(f"in/lot-{serial // 7:02}/{serial:02}_L3.s4p", scale=(1.0, 1.2)[serial % 2])
    Path("in/lot-00/03_L3.s4p").write_text("garbage")
    Path("in/lot-01/misnamed.s4p").write_text("more garbage")
    undisturbed = new_database()
    station("db", "copy", undisturbed)
    station(*INGEST, "--db", undisturbed, status=1)

    moments = random.Random(6)
    for _ in range(KILLS):
        moment = moments.randint(1, KILL_WITHIN_INSERTS), moments.uniform(0, KILL_WITHIN_S)
        process = start(ingest_until_killed, target(), *moment)
        process.join(DEADLINE_S)
        assert process.exitcode == -signal.SIGKILL
    station("db", "check")
    assert 0 < count("tests") < 99
    station(*INGEST, status=1)
    assert (count("tests"), count("refused_files")) == (99, 2)
    assert comparable() == comparable(undisturbed)
    station("db", "check")


def ingest_together(database, folders, barrier):
    barrier.wait(DEADLINE_S)
    app(["ingest", *folders, "--recipe", "board", "--db", database])


def test_four_processes_on_overlapping_folders_store_each_measurement_once(station):
    prepare(station)
    for lot in "ABCD":
        for serial in range(8):
            save_board(f"in/{lot}/{serial}_L3.s4p")
    Path("in/A/9_L3.s4p").write_text("garbage")
    barrier = multiprocessing.get_context("forkserver").Barrier(4)
    processes = [
        start(ingest_together, target(), [f"in/{lot}" for lot in lots], barrier)
        for lots in ("ABC", "ABD", "BCD", "BDC")
    ]
    for process in processes:
        process.join(DEADLINE_S)
    assert [process.exitcode for process in processes] == [1, 1, 0, 0]
    assert sorted(sql("SELECT lot, serial, verdict FROM report_results")) == [
        (lot, str(serial), "pass") for lot in "ABCD" for serial in range(8)
    ]
    assert (count("lots"), count("analyses"), count("refused_files")) == (4, 32, 1)
