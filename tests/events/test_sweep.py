"""Alarms, due checks and silent benches: each is told of once."""

import threading
from datetime import timedelta
from pathlib import Path

import pytest

from station.db.database import Database
from station.db.models import Bench, now
from station.events.sweep import Lookout, Sweep
from station.operations.events import running
from tests.events.plant import data_of, sweep
from tests.factory import coupon, prepare, save
from tests.history import STEADY, line
from tests.processes import DEADLINE_S, wait_for
from tests.records import sql, target

both = pytest.mark.engines("sqlite", "postgresql")


def alarms():
    return [(lot, cause["kind"]) for lot, cause in data_of("alarm.raised", "lot", "cause")]


def add(means, first, **more):
    with line() as plant:
        plant.lots(means, first, **more)


@both
def test_one_drift_is_one_alarm_until_it_has_ended(station):
    instances = [Sweep(), Sweep()]
    add(STEADY, 1)
    for number, mean in enumerate([56, 56, 50.2, 56, 49.8, 50.2, 49.8, 44], 21):
        add([mean], number)
        for instance in instances:
            sweep(instance=instance)
    assert alarms() == [("L21", "product"), ("L28", "product")]
    rows = "SELECT first_lot_id, last_lot_id, ended_at IS NULL FROM alarms ORDER BY id"
    assert sql(rows) == [(21, 24, False), (28, 28, True)]


def test_a_prober_is_named_and_its_metrics_share_one_alarm(station):
    with line() as plant:
        for number, mean in enumerate([*STEADY, 50], 1):
            for serial in range(4):
                value = mean + 0.1 * (serial // 2) + 12 * (number == 21) * (serial % 2)
                for structure in ("L3", "L5"):
                    plant.test(
                        f"L{number}", serial, value, None, structure, station="ab"[serial % 2]
                    )
    sweep()
    [(cause, series)] = data_of("alarm.raised", "cause", "series")
    assert (cause["kind"], cause["station"], len(series)) == ("prober", "b", 2)
    assert "board: drift in lot L21" in station("events").stdout


def test_a_lots_first_board_raises_no_alarm_while_more_are_coming(station):
    add(STEADY, 1)
    with line() as plant:
        plant.test("L21", 0, 56)
    sweep(instance=(instance := Sweep()))
    assert alarms() == []
    sweep(now() + timedelta(minutes=31), instance)
    assert alarms() == [("L21", "unknown")]


def test_an_upgraded_database_sends_no_old_alarm_but_one_that_goes_on(station):
    add([*STEADY, 56], 1)
    for table in ("events", "lot_states"):
        sql(f"DELETE FROM {table}")
    sweep()
    assert alarms() == []
    add([56], 22)
    sweep()
    assert data_of("alarm.raised", "first_lot", "lot") == [("L21", "L22")]


@both
def test_a_check_falls_due_once_and_a_new_one_replaces_it(station):
    prepare(station)
    for seed in (1, 2):
        station("lut", "verify", f"{save('c.s4p', coupon(seed=seed))}=4in", "--prober", "probe")
    [(due_at,)] = sql("SELECT max(due_at) FROM prober_checks")
    due_at = now().fromisoformat(f"{due_at}+00:00")
    for days in (-2, 400):
        sweep(due_at + timedelta(days=days))
    assert data_of("prober.check_due", "check_id") == []
    for hours in (-1, 1):
        sweep(due_at + timedelta(hours=hours))
    assert data_of("prober.check_due", "check_id") == [(2,)]
    assert "Prober probe is due for a check" in station("events").stdout


@both
def test_a_silence_is_told_once_and_not_for_the_services_own_outage(station):
    start, instance, minute = now(), Lookout(), timedelta(minutes=1)
    with Database.open(target(), "create") as database, database.writing() as session:
        for name, stopped in (("lost", False), ("stopped", True)):
            place = {"host": "pc", "product": "board", "folder": "in", "waiting": 0}
            session.add(Bench(name=name, stopped=stopped, last_seen_at=start, **place))
    sweep(start + 10 * minute, instance)
    assert data_of("bench.silent", "name") == []
    for minutes in (12, 13):
        sweep(start + minutes * minute, instance)
    assert data_of("bench.silent", "name") == [("lost",)]
    with Database.open(target(), "write") as database, database.writing() as session:
        session.get_one(Bench, 1).last_seen_at = start + 20 * minute
    sweep(start + 22 * minute, instance)
    assert station("events").stdout.count("Bench lost has gone silent") == 2


def test_a_bench_is_missed_while_the_charts_take_their_time(station, monkeypatch):
    station("db", "upgrade")
    start, charted = now(), threading.Event()
    with Database.open(target(), "write") as database, database.writing() as session:
        place = {"host": "pc", "product": "board", "folder": "in", "waiting": 0}
        session.add(Bench(name="lost", stopped=False, last_seen_at=start, **place))
    monkeypatch.setattr(running, "SWEEP_EVERY_S", 0.01)
    monkeypatch.setattr(running, "now", lambda: start + 600 * (now() - start))
    monkeypatch.setattr(Sweep, "run", lambda *_: charted.wait(DEADLINE_S))
    with running.sending_events(target(), print):
        assert wait_for(lambda: data_of("bench.silent", "name")) == [("lost",)]
        charted.set()


def test_a_missing_file_is_an_outage_that_is_logged_in_a_line(station, monkeypatch, caplog):
    interrupted = threading.Event()
    monkeypatch.setattr(Lookout, "interrupted", lambda _: interrupted.set())
    with running.sending_events(target(), print):
        assert interrupted.wait(DEADLINE_S)
    assert "there is no station database" in caplog.text
    assert "Traceback" not in caplog.text
    assert not Path(target()).exists()
