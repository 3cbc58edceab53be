"""What earlier tests say about a new one, and taking one back."""

import os
from pathlib import Path

import pytest

from tests.boards import INGEST, board_bytes, save_board, verdicts
from tests.factory import RECIPE, add_recipe, prepare


@pytest.fixture(autouse=True)
def prepared(station):
    prepare(station)


def dated(path, scale, time):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(board_bytes(f"2026-01-05 {time} UTC", scale))


def test_a_file_saved_over_the_last_is_the_retest_whatever_its_clock_says(station):
    dated("in/A/1_L3.s4p", 1.0, "12:00")
    station(*INGEST)
    dated("in/A/1_L3.s4p", 1.2, "09:00")
    assert (
        "analyser's clock" in station("ingest", Path("in").absolute(), "--recipe", "board").stderr
    )
    assert verdicts(station) == {"1": "fail"}
    dated("in/A/1_L3.s4p", 1.0, "12:00")
    station(*INGEST, "--fail-on-verdict", status=3)


def test_an_older_test_from_elsewhere_does_not_replace_the_result(station):
    dated("in/A/1_L3.s4p", 1.0, "12:00")
    station(*INGEST)
    dated("archive/in/A/1_L3.s4p", 1.2, "09:00")
    assert "'pass' stays the result" in station("ingest", "archive", "--recipe", "board").stderr
    assert verdicts(station) == {"1": "pass"}


def test_the_first_part_of_the_last_sweep_is_an_error_until_the_recipe_allows_it(station):
    save_board("in/A/1_L3.s4p", points=200)
    save_board("in/A/2_L3.s4p", points=120)
    save_board("in/A/3_L3.s4p", points=120)
    assert "stops at 6 GHz instead of 10 GHz" in station(*INGEST).stdout
    station("reanalyze", "--all")
    assert verdicts(station) == {"1": "pass", "2": "error", "3": "error"}
    add_recipe(station, RECIPE + 'sweep_to = "6 GHz"')
    station("reanalyze")
    assert set(verdicts(station).values()) == {"pass"}


def test_verdicts_by_a_replaced_recipe_are_pointed_out_until_they_are_judged_again(station):
    save_board("in/A/1_L3.s4p")
    station(*INGEST)
    notice = "1 test was judged by version 1 of board"
    assert notice in add_recipe(station, RECIPE.replace("0.40", "0.30")).stderr
    assert notice in station("results").stderr
    assert notice in station("report", "A").stderr
    assert "1 (since replaced)" in Path("report-A.html").read_text(encoding="utf-8")
    station("reanalyze")
    assert "replaced" not in station("results").stderr + station("report", "A").stderr


def test_a_new_length_is_not_applied_to_old_coupons_unasked(station):
    save_board("in/A/1_L3.s4p", 1.2)
    station(*INGEST)
    add_recipe(station, RECIPE.replace("4 in", "4.5 in"))
    assert "stored as 4 in long" in station("reanalyze", status=1).stderr
    assert verdicts(station) == {"1": "fail"}
    station("reanalyze", "--new-lengths")
    station("reanalyze", "--all")
    assert verdicts(station) == {"1": "pass"}


@pytest.mark.skipif(os.name == "nt", reason="needs folders that differ only in case")
def test_half_tested_boards_and_lots_that_differ_in_case_are_pointed_out(station):
    add_recipe(station, RECIPE + '[structures.L5]\nlength = "4 in"\nprober = "probe"')
    for name in ("A/1_L3", "A/1_L5", "A/2_L3", "a/2_L5"):
        save_board(f"in/{name}.s4p")
    assert "differ only in case" in station(*INGEST).stderr
    assert {lot["lot"]: lot["incomplete"] for lot in station.json("lots")} == {"A": 1, "a": 1}
    assert "1 not fully tested" in station("lots").stdout


def test_a_subfolder_that_is_taken_for_a_lot_is_pointed_out(station):
    for name in ("A/1_L3", "A/B/2_L3"):
        save_board(f"in/{name}.s4p")
    assert "inside lot" not in station(*INGEST).stderr
    save_board("in/A/retest/1_L3.s4p", 1.3)
    assert "lot retest, which is a folder inside lot A" in station(*INGEST).stderr
