"""Each deed is on the audit trail, and what changes nothing is not."""

from datetime import timedelta
from pathlib import Path

import pytest

from station.analysis.measurement import FileSettings
from station.db import audit
from station.db.database import Database
from station.db.results import Filter
from station.errors import InputError
from station.lut.keys import Key
from station.lut.verify import CheckPlan
from station.operations.inputs import FileLength, RequestError
from station.operations.lut_adding import simulate_entries
from station.operations.lut_checks import verify_prober
from station.operations.reanalysis import restore_tests, withdraw_tests
from station.simulate.coupon import Launch
from tests.boards import save_board
from tests.factory import RECIPE, add_recipe
from tests.records import dump, target


@pytest.fixture
def added(station, populated):
    """A function that runs a command, and returns the entries that it added."""

    def trail():
        with Database.open(target()) as database, database.reading() as session:
            return audit.read_entries(session, audit.entries_query())

    def run(*command):
        before = len(trail())
        station(*command)
        return trail()[before:]

    return run


def told(entries):
    return [(entry.action, entry.lot, entry.serial, entry.reason) for entry in entries]


def test_a_recipe_and_the_verdicts_that_it_changes(added, monkeypatch):
    monkeypatch.setenv("STATION_USER", "qa-1")
    assert added("recipe", "add", "recipe.toml") == added("reanalyze") == []
    Path("recipe.toml").write_text(RECIPE.replace("0.40", "0.50"))
    [entry] = added("recipe", "add", "recipe.toml", "--reason", "New drawing")
    assert (entry.actor, entry.product, entry.reason) == ("qa-1", "board", "New drawing")
    assert entry.summary == "Added version 2 of recipe board."
    assert added("reanalyze", "--dry-run") == []
    asked, changed = added("reanalyze", "--all", "--since", "2020-01-01", "--reason", "Agreed")
    assert asked.summary.startswith("Asked to analyse 2 tests of board again: since 20")
    assert (asked.details["asked"]["all"], asked.reason) == (True, "Agreed")
    assert told([changed]) == [("verdict", "B", "008", "Agreed")]
    assert changed.summary == "L3 changed from fail to pass, by version 2 of the recipe."


@pytest.mark.engines("postgresql")
def test_a_worker_records_the_verdicts_that_it_changes(station, added):
    add_recipe(station, RECIPE.replace("0.40", "0.50"))
    assert told(added("reanalyze", "--queue", "--reason", "R")) == [("reanalyze", None, None, "R")]
    assert told(added("worker", "--until-empty")) == [("verdict", "B", "008", None)]


def test_table_entries_and_prober_checks(added):
    coupon = f"{save_board('check.s4p')}=4in"
    [check] = added("lut", "verify", coupon, "--prober", "probe", "--known", "4GHz=0.3dB/in")
    assert check.summary.startswith("Prober probe failed its check") and check.sha256
    again = ("lut", "add", "thru.s4p", "--prober", "probe")
    assert added(*again) == []
    [entry] = added(*again, "--note", "New tips")
    assert (entry.details["added"], entry.details["replaced"]) == ([2], [1])
    assert entry.reason == "New tips"
    [grid] = added("lut", "simulate", "--prober", "model", "--points", 20)
    assert grid.details["added"] == [3, 4, 5, 6, 7, 8]
    [entry] = added("lut", "retire", 1, 2, "--reason", "Worn")
    assert (entry.summary, entry.reason) == ("Retired LUT entry 2 of prober probe.", "Worn")
    assert added("lut", "retire", 2) == []


def test_withdrawals_and_dismissals_name_their_boards(added):
    withdraw = ("withdraw", "--lot", "B", "--all")
    assert told(added(*withdraw, "--reason", "Mixed up")) == [("withdraw", "B", "008", "Mixed up")]
    assert told(added(*withdraw, "--undo")) == [("restore", "B", "008", None)]
    dismiss = ("refused", "dismiss", "--all", "--reason", "No board")
    assert told(added(*dismiss)) == [("dismiss", "B", "009", "No board")]
    assert added(*dismiss) == []


@pytest.mark.engines("sqlite")
def test_no_deed_is_done_without_its_entry_or_with_an_empty_reason(station, populated, monkeypatch):
    def refuse(*_, **__):
        raise InputError("no entry.")

    Path("recipe.toml").write_text(RECIPE.replace("0.40", "0.50"))
    before = dump()
    commands = ["recipe add recipe.toml", "lut retire 1", "refused dismiss 1", "reanalyze --all"]
    for command in commands:
        assert "a reason is needed" in station.refusal(*command.split(), "--reason", " ")
    monkeypatch.setattr(audit, "append", refuse)
    for command in (*commands, "withdraw --lot A --all --reason R", "lut add thru.s4p --prober p"):
        assert "no entry" in station.refusal(*command.split())
    assert dump() == before


def test_the_operations_check_their_own_requests():
    for where, every in ((Filter(serial="007"), True), (Filter(lot="A"), False)):
        with pytest.raises(RequestError, match="name the"):
            withdraw_tests("none.db", where, "Why", every)
        with pytest.raises(RequestError, match="name the"):
            restore_tests("none.db", where, every)
    for dks, points in (([], 20), ([3.0] * 10_001, 20), ([3.0], 19), ([-3.0], 20)):
        with pytest.raises(RequestError):
            simulate_entries("none.db", "p", Launch(), dks, [0], [None], stop_hz=1e9, points=points)
    file = FileLength(Path("check.s4p"), 0.1)
    for tolerance_pct, days in ((3, 0), (3, 3651), (0, 7), (float("nan"), 7)):
        plan = CheckPlan("coupon", None, {}, tolerance_pct, timedelta(days))
        with pytest.raises(RequestError):
            verify_prober("none.db", Key.of("p", {}), file, FileSettings(), plan)


@pytest.mark.engines("sqlite")
def test_a_request_out_of_range_is_a_misuse_of_the_command(station):
    station.misuse("withdraw", "--lot", "A", "--reason", "Why")
    station.misuse("lut", "simulate", "--prober", "p", "--points", 19)
    station.misuse("lut", "verify", "a.s4p=4in", "--prober", "p", "--valid-for", "1e12d")
