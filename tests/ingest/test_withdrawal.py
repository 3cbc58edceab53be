import shutil
from pathlib import Path

import pytest

from tests.boards import INGEST, save_board, verdicts
from tests.factory import RECIPE, add_recipe, prepare
from tests.records import sql


@pytest.fixture(autouse=True)
def prepared(station):
    prepare(station)


def test_a_mistyped_serial_can_be_withdrawn_and_that_undone(station):
    save_board("in/A/070_L3.s4p")
    station(*INGEST)
    shutil.move("in/A/070_L3.s4p", "in/A/007_L3.s4p")
    assert "station withdraw" in station(*INGEST).stdout
    board = ("withdraw", "--lot", "A", "--serial", "070")
    assert "error -> pass: lot A, serial 007" in station(*board, "--reason", "It was 007.").stdout
    station("reanalyze", "--all")
    station("db", "check")
    assert verdicts(station) == {"007": "pass"}
    assert station.json("results", "--withdrawn")[0]["withdrawn_because"] == "It was 007."
    assert sql("SELECT serial FROM report_results") == [("007",)]
    assert sum(station.json("lots")[0]["boards"].values()) == 1
    station("report", "A")
    assert "It was 007." in Path("report-A.html").read_text(encoding="utf-8")
    assert "no such test to withdraw" in station.refusal(*board, "--reason", "Again.")
    station(*board, "--undo")
    assert verdicts(station) == {"007": "error", "070": "pass"}


def test_withdrawing_a_retest_brings_the_earlier_one_back(station):
    for scale in (1.2, 1.0):
        save_board("in/A/1_L3.s4p", scale)
        station(*INGEST)
    station("withdraw", "--lot", "A", "--serial", "1", "--reason", "Another board.")
    assert station.json(*INGEST)["unchanged"] == 1
    assert verdicts(station) == {"1": "fail"}
    assert sql("SELECT verdict, is_latest FROM report_results") == [("fail", 1)]
    assert station.json("lots")[0]["final_yield_pct"] == 0


def test_a_lot_that_was_only_a_wrong_folder_can_be_taken_back_whole(station):
    save_board("in/flat/1_L3.s4p")
    save_board("in/flat/2_L3.s4p")
    assert "Lot: flat." in station(*INGEST).stdout
    station("withdraw", "--lot", "flat", "--all", "--reason", "Wrong folder.")
    shutil.move("in/flat", "in/A")
    assert station.json(*INGEST)["verdicts"]["pass"] == 2
    assert [lot["lot"] for lot in station.json("lots")] == ["A"]
    station("db", "check")
    assert station.json("db", "export", "out")["files"] == 5


def test_undoing_a_withdrawal_leaves_the_verdict_as_it_was(station):
    board = ("withdraw", "--lot", "A", "--serial", "1")
    save_board("in/A/1_L3.s4p", 1.2)
    station(*INGEST)
    add_recipe(station, RECIPE.replace("0.40", "0.45"))
    station(*board, "--reason", "A slip.")
    assert "was withdrawn (A slip.)" in station(*INGEST).stderr
    assert "are withdrawn" in station("results").stdout
    station(*board, "--undo")
    assert verdicts(station) == {"1": "fail"}


def test_a_withdrawn_test_sets_neither_the_sweep_nor_its_lots_start(station):
    station(
        "ingest", save_board("x/A/9_L3.s4p", points=200), *INGEST[2:], "--tested-at", "2026-01-01"
    )
    station("withdraw", "--lot", "A", "--all", "--reason", "Wrong folder.")
    save_board("in/A/1_L3.s4p", points=120)
    station(*INGEST, "--tested-at", "2026-03-01T12:00Z")
    assert verdicts(station) == {"1": "pass"}
    assert station.json("lots")[0]["started_at"].startswith("2026-03-01")


def test_a_file_that_is_cut_short_stays_so_when_it_is_no_longer_a_copy(station):
    save_board("in/A/1_L3.s4p", points=200)
    save_board("in/A/70_L3.s4p", points=120)
    station(*INGEST)
    shutil.move("in/A/70_L3.s4p", "in/A/7_L3.s4p")
    station(*INGEST)
    station("reanalyze", "--all")
    station("withdraw", "--lot", "A", "--serial", "70", "--reason", "It was 7.")
    assert "stops at 6 GHz" in station.json("results", "--serial", "7")[0]["reason"]
    station("reanalyze", "--accept", "cut-short")
    save_board("in/A/8_L3.s4p", points=110)
    station(*INGEST)
    assert verdicts(station) == {"1": "pass", "7": "pass", "8": "error"}
