"""What is overruled, in a recipe or on the command line, and how long that lasts."""

from pathlib import Path

import pytest

from station.checklist import Check
from station.db.database import Database
from station.quality.board import read_curves
from station.quality.lot import read_boards
from station.quality.records import Records
from station.recipes.overrides import Overrides
from station.watching.watch import Timing, Watcher
from tests.boards import INGEST, save_board, verdicts
from tests.factory import RECIPE, add_recipe, coupon, network, prepare, save
from tests.judging.test_traces import recipe
from tests.records import target


@pytest.fixture(autouse=True)
def prepared(station):
    prepare(station)


def test_the_same_ingest_with_accept_analyses_the_stored_test_again(station):
    add_recipe(station, RECIPE + 'sweep_to = "10 GHz"')
    save_board("in/A/1_L3.s4p", points=120)
    save_board("in/A/2_L3.s4p", points=200)
    assert "--accept cut-short" in station(*INGEST).stdout
    again = station.json(*INGEST, "--accept", "cut-short")
    assert (again["reanalyzed"], again["unchanged"], again["accepted"]) == (1, 1, ["cut-short"])
    assert station.json(*INGEST, "--accept", "cut-short")["unchanged"] == 2
    station("reanalyze", "--all")
    assert verdicts(station) == {"1": "pass", "2": "pass"}
    assert "was accepted" in station.json("results", "--serial", "1")[0]["warnings"][0]
    station("reanalyze", "--forget-overrides")
    assert verdicts(station) == {"1": "error", "2": "pass"}
    assert station.json("reanalyze", "--accept", "cut-short")["accepted"] == ["cut-short"]
    assert verdicts(station) == {"1": "pass", "2": "pass"}


def test_gain_is_an_error_until_it_is_accepted(station):
    add_recipe(station, recipe(ohm=90))
    good = coupon()
    save("in/A/1.s4p", network(good.f, 1.3 * good.s))
    assert "--accept gain" in station(*INGEST).stdout
    assert station.json(*INGEST, "--accept", "gain")["reanalyzed"] == 1
    [result] = station.json("results")
    assert "'gain' failed, and was accepted" in result["warnings"][0]
    assert result["verdict"] == "pass"


@pytest.mark.parametrize("in_recipe", [False, True])
def test_a_sweep_that_earlier_ones_show_to_be_short_can_be_accepted(station, in_recipe):
    add_recipe(station, RECIPE + 'accept = ["cut-short"]' * in_recipe)
    save_board("in/A/1_L3.s4p", points=200)
    save_board("in/A/2_L3.s4p", points=120)
    result = station.json(*INGEST, *["--accept", "cut-short"] * (not in_recipe))
    assert result["accepted"] == ["cut-short"]
    station("reanalyze", "--all")
    assert "stops at 6 GHz instead" in station.json("results", "--serial", "2")[0]["warnings"][0]
    save_board("in/A/3_L3.s4p", points=120)
    station(*INGEST)
    assert verdicts(station) == {"1": "pass", "2": "pass", "3": "pass" if in_recipe else "error"}


def test_a_stated_frequency_unit_stays_with_the_test(station):
    path = save_board("in/A/1_L3.s4p")
    path.write_text(path.read_text().replace("# Hz", "# GHz"))
    assert "Check: frequency-unit" in station(*INGEST).stdout
    station(*INGEST, "--frequency-unit", "Hz")
    station("reanalyze", "--all")
    assert verdicts(station) == {"1": "pass"}
    with Database.open(target()) as database:
        records = Records(database)
        [board] = read_boards(records, records.lot("A"))
        assert read_curves(records, board.worst).measured[0].stop_hz == 6e9


def test_the_watcher_takes_overrides(station):
    add_recipe(station, RECIPE + 'sweep_to = "10 GHz"')
    save_board("in/A/1_L3.s4p")
    stated = Overrides(frozenset({Check.CUT_SHORT}))
    with Database.open(target(), "write") as database:
        watcher = Watcher(database, Path("in"), "board", {}, Timing(0, 0), overrides=stated)
        events = [event for _ in range(3) for event in watcher.step()]
    assert (events[-1].verdict, events[-1].accepted) == ("pass", ("cut-short",))


def test_a_retry_takes_overrides(station):
    save_board("in/A/1_L4.s4p")
    station(*INGEST, status=1)
    add_recipe(station, RECIPE.replace("L3", "L4") + 'sweep_to = "10 GHz"')
    assert station.json("refused", "retry", "--accept", "cut-short")["verdicts"]["pass"] == 1


def test_workers_are_given_no_overrides(station):
    station.misuse("reanalyze", "--queue", "--accept", "gain")
