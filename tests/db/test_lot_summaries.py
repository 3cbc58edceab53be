from pathlib import Path

import pytest

from station.db import lot_summaries
from station.db.database import Database
from station.db.lot_metrics import Series
from station.watching.watch import Timing, Watcher
from tests.boards import INGEST, save_board
from tests.factory import RECIPE, add_recipe, prepare
from tests.history import STEADY, line
from tests.records import sql, target

LOSS = Series("L3", "loss", 4e9, "dB/in")


def summarised():
    return [name for (name,) in sql("SELECT name FROM lots WHERE summary IS NOT NULL ORDER BY id")]


def mean():
    with Database.open(target()) as database:
        [cell] = lot_summaries.read_summaries(database, [1])[1].cells(LOSS)
    return cell.moments.mean


def store():
    with Database.open(target(), "write") as database:
        lot_summaries.store_summaries(database)


def test_every_command_that_judges_leaves_a_summary_that_follows_it(station):
    def passes_and_fails():
        assert summarised() == ["A"]
        [lot] = station.json("lots")
        return lot["boards"]["pass"], lot["boards"]["fail"]

    prepare(station)
    save_board("in/A/1_L3.s4p")
    station(*INGEST)
    assert passes_and_fails() == (1, 0)
    save_board("in/A/2_L3.s4p", 1.2)
    station(*INGEST)
    assert passes_and_fails() == (1, 1)
    assert mean() == pytest.approx((0.36 + 0.432) / 2, rel=0.005)
    add_recipe(station, RECIPE.replace("0.40", "0.45"))
    station("reanalyze")
    assert passes_and_fails() == (2, 0)
    station("withdraw", "--lot", "A", "--serial", "2", "--reason", "Misnamed.")
    assert passes_and_fails() == (1, 0)
    assert mean() == pytest.approx(0.36, rel=0.005)


def test_a_watcher_summarises_once_it_has_caught_up(station):
    prepare(station)
    save_board("in/A/1_L3.s4p")
    with Database(target()) as database:
        watcher = Watcher(database, Path("in"), "board", {}, Timing(0, 0))
        _ = [*watcher.step(), *watcher.step()]
    assert summarised() == ["A"]


def test_a_test_drops_only_its_own_lots_summary_and_counts_at_once(station):
    with line() as made:
        made.test("A", 1, 50)
        made.test("B", 1, 40)
    station("db", "upgrade")
    assert (summarised(), mean()) == (["A", "B"], 50)
    with line() as made:
        made.test("A", 2, 52)
    assert (summarised(), mean()) == (["B"], 51)


def test_a_lot_that_changes_while_it_is_aggregated_gets_no_summary(station, monkeypatch):
    def interrupted(session, lot_ids):
        texts = aggregate(session, lot_ids)
        with line() as made:
            made.test("A", 2, 52)
        return texts

    with line() as made:
        made.test("A", 1, 50)
    aggregate = lot_summaries._aggregate
    with monkeypatch.context() as patch:
        patch.setattr(lot_summaries, "_aggregate", interrupted)
        store()
    assert (summarised(), mean()) == ([], 51)


@pytest.mark.parametrize("edit", ["UPDATE metrics SET value = 7", "UPDATE lots SET summary = '['"])
def test_the_check_finds_a_summary_that_another_program_has_outdated(station, edit):
    with line() as made:
        made.test("A", 1, 50)
    store()
    station("db", "check")
    sql(edit)
    assert "summary of lot A disagrees" in station("db", "check", status=1).stderr
    sql("UPDATE lots SET summary = NULL")
    station("db", "upgrade")
    station("db", "check")
    assert summarised() == ["A"]


def test_a_baseline_outlasts_the_withdrawal_of_its_first_lot(station):
    with line(more='[control]\nbaseline = ["L1", "L20"]') as made:
        made.lots([*STEADY, 58])
    sql("UPDATE tests SET withdrawn_at = tested_at, withdrawn_because = 'A slip.' WHERE id <= 4")
    assert station.json("lots")[0]["lot"] == "L2"
    assert [alarm["lot"] for alarm in station.json("alarms")["alarms"]] == ["L21"]
