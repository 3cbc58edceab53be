import os
import shutil
from pathlib import Path

import pytest

from tests.boards import INGEST, TWO_LENGTHS, save_board, verdicts
from tests.factory import RECIPE, add_recipe, prepare
from tests.records import count, dump

on_sqlite = pytest.mark.engines("sqlite")


def refused(station, *more):
    return {Path(r["path"]).name: r for r in station.json("refused", "list", *more)}


def test_a_refusal_is_listed_with_its_cause_and_a_second_run_changes_nothing(station):
    prepare(station)
    save_board("in/A/1_L9.s4p")
    Path("in/A/2_L3.s4p").touch()
    station(*INGEST, status=1)
    before = dump()
    station(*INGEST, status=1)
    assert dump() == before
    listed = refused(station)
    assert "does not fit the pattern" in listed["1_L9.s4p"]["reason"]
    assert "2_L3.s4p: is empty" in station("refused", "list").stdout


def test_a_retry_needs_neither_the_file_nor_its_computer_and_keeps_its_facts(station, monkeypatch):
    add_recipe(station, RECIPE)
    os.utime(save_board("in/A/1_L3.s4p"), (1.7e9, 1.7e9))
    Path("list.csv").write_text("file,serial\nin/A/1_L3.s4p,007\n")
    station(*INGEST, "--operator", "op-1", "--manifest", "list.csv", status=1)
    shutil.rmtree("in")
    monkeypatch.setattr("socket.gethostname", lambda: "office")
    assert "no entry for prober" in station("refused", "retry", status=1).stderr
    prepare(station)
    assert "Stored 1 test: 1 pass" in station("refused", "retry").stdout
    [result] = station.json("results")
    assert (result["serial"], result["operator"]) == ("007", "op-1")
    assert result["tested_at"] == "2023-11-14T22:13:20+00:00"
    assert refused(station) == {}


@on_sqlite
def test_a_name_that_a_mended_recipe_knows_is_taken_by_a_retry(station):
    prepare(station)
    save_board("in/A/1_L9.s4p")
    save_board("in/A/2_L9.s4p")
    station(*INGEST, status=1)
    add_recipe(station, RECIPE.replace("L3", "L9"))
    station("refused", "retry", refused(station)["2_L9.s4p"]["id"])
    assert verdicts(station) == {"2": "pass"}
    assert "no open refusal 99" in station.refusal("refused", "retry", 99)


@on_sqlite
def test_a_refused_file_that_was_saved_over_comes_back_as_the_earlier_test(station):
    add_recipe(station, RECIPE)
    for scale, time in ((1.2, 1.7e9), (1.0, 1.71e9)):
        os.utime(save_board("in/A/1_L3.s4p", scale), (time, time))
        station(*INGEST, status=1)
    prepare(station)
    station("refused", "retry")
    assert [r["verdict"] for r in station.json("results", "--all")] == ["fail", "pass"]


@on_sqlite
@pytest.mark.parametrize("command", [INGEST, ("refused", "retry")])
def test_saving_a_file_again_ends_its_refusal(station, command):
    prepare(station)
    save_board("in/A/1_L3.s4p").write_text("garbage")
    station(*INGEST, status=1)
    save_board("in/A/1_L3.s4p")
    station(*command)
    assert verdicts(station) == {"1": "pass"}
    assert refused(station, "--all")["1_L3.s4p"]["resolution"] == "replaced"


@on_sqlite
def test_renaming_a_file_ends_its_refusal_and_copying_it_does_not(station):
    prepare(station)
    moved, copied = save_board("in/A/one.s4p"), save_board("in/A/two.s4p")
    station(*INGEST, status=1)
    moved.rename("in/A/1_L3.s4p")
    shutil.copy(copied, "in/A/2_L3.s4p")
    station(*INGEST, status=1)
    assert list(refused(station)) == ["two.s4p"]


@on_sqlite
def test_the_missing_length_ends_the_refusal_of_the_other(station):
    add_recipe(station, TWO_LENGTHS)
    save_board("in/A/1_L3_4in.s4p")
    station(*INGEST, status=1)
    assert "8 in coupon is missing" in refused(station)["1_L3_4in.s4p"]["reason"]
    save_board("in/A/1_L3_8in.s4p", inches=8)
    station(*INGEST)
    assert refused(station) == {}


@on_sqlite
def test_a_dismissed_refusal_stays_dismissed_and_its_file_is_kept(station):
    add_recipe(station, RECIPE)
    save_board("in/A/1_L9.s4p")
    station(*INGEST, status=1)
    station("refused", "dismiss", status=2)
    assert "Dismissed 1" in station("refused", "dismiss", "--all").stdout
    station(*INGEST, status=1)
    assert (refused(station), count("raw_files")) == ({}, 1)


@on_sqlite
def test_a_mistyped_path_is_not_recorded(station):
    add_recipe(station, RECIPE)
    station("ingest", "nowhere.s4p", "--recipe", "board", status=1)
    assert refused(station) == {}


def test_a_name_that_is_not_text_is_recorded_and_stays_refused(station):
    prepare(station)
    save_board("in/A/1_L3.s4p").rename(os.fsdecode(b"in/A/\xe9_L3.s4p"))
    station(*INGEST, status=1)
    assert "not text" in station("refused", "retry", status=1).stderr
    assert len(refused(station)) == 1
