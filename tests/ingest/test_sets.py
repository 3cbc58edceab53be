"""An assembly's set of four-ports is one test, from the command line."""

import shutil
from pathlib import Path

import pytest

from tests.archive.plant import in_archive
from tests.boards import INGEST, verdicts
from tests.cable_sets import LEAKY, ROLES, SET, save_set
from tests.factory import add_recipe
from tests.records import count, sql

pytestmark = pytest.mark.engines("sqlite")
NEAR_END = ROLES[4:]


@pytest.fixture(autouse=True)
def recipe(station):
    add_recipe(station, SET)


def holds(station):
    return {(h["kind"], h["serial"]) for h in station.json("lot", "status", "A", status=3)["holds"]}


def test_a_missing_file_is_reported_and_holds_the_lot_until_it_comes(station):
    save_set("in/A/1")
    save_set("in/A/2", roles=ROLES[:-1])
    assert "the file of next_B_A is missing" in station(*INGEST, status=1).stderr
    assert (verdicts(station), holds(station)) == ({"1": "pass"}, {("refused", "2")})
    save_set("in/A/2", roles=ROLES[-1:])
    station("ingest", "in/A/2/next_B_A.s4p", "--recipe", "board", status=1)
    shutil.rmtree("in")
    station("refused", "retry")
    assert verdicts(station) == {"1": "pass", "2": "pass"}
    assert station.json("lot", "status", "A")["state"] == "ready"


@pytest.mark.engines("sqlite", "postgresql")
def test_files_that_are_measured_again_are_not_mixed_with_the_old_ones(station):
    save_set(cable=LEAKY)
    station(*INGEST)
    save_set(roles=NEAR_END)
    said = station(*INGEST, status=1).stderr
    assert "fext_B_A are from an earlier test. A retest needs all of its files again." in said
    station("refused", "retry", status=1)
    assert (verdicts(station), len(station.json("refused", "list"))) == ({"1": "fail"}, 2)
    save_set()
    station(*INGEST)
    assert (verdicts(station), count("tests")) == ({"1": "pass"}, 2)
    assert station.json("lot", "status", "A")["state"] == "ready"


def test_nor_when_both_tests_come_in_one_batch(station):
    save_set("in/first/A/1", LEAKY)
    shutil.copytree("in/first", "in/second")
    save_set("in/second/A/1", roles=NEAR_END)
    assert "from an earlier test" in station(*INGEST, status=1).stderr
    assert verdicts(station) == {"1": "fail"}


def test_a_withdrawn_tests_files_can_be_used_again(station):
    save_set()
    shutil.copy("in/A/1/next_A_B.s4p", "in/A/1/fext_A_B.s4p")
    assert "is a copy of" in "".join(station(*INGEST).output)
    assert verdicts(station) == {"1": "error"}
    save_set(roles=["fext_A_B"])
    station("withdraw", "--lot", "A", "--serial", "1", "--reason", "One path was not measured.")
    station(*INGEST)
    assert verdicts(station) == {"1": "pass"}


def test_a_set_is_judged_again_from_the_archive_and_exported_with_its_roles(station):
    save_set(cable=LEAKY)
    station(*INGEST)
    shutil.rmtree("in")
    station("db", "archive", "--before", "2026-01-01", "--to", "archive")
    assert in_archive() == ["1"] * len(ROLES)
    add_recipe(station, SET.replace("38 dB", "20 dB"))
    station("reanalyze")
    assert verdicts(station) == {"1": "pass"}
    station("db", "export", "out")
    add_recipe(station, SET.replace("A = {}", 'A = { next = ["B", "C"] }'))
    assert "no file of next_A_C" in station("reanalyze", status=1).stderr
    add_recipe(station, SET)
    station("recipe", "add", "recipe.toml", "--db", "other.db")
    manifest = "out/tests/board/manifest.csv"
    station("ingest", "--manifest", manifest, "--recipe", "board", "--db", "other.db")
    [result] = station.json("results", "--db", "other.db")
    assert (result["verdict"], result["conditions"]) == ("fail", {})


def test_a_manifest_gives_the_roles_of_files_with_any_names(station):
    save_set("in")
    for number, role in enumerate(ROLES):
        Path(f"in/{role}.s4p").rename(f"in/{number}.s4p")
    rows = "".join(f"{number}.s4p,A,1,{role.upper()}\n" for number, role in enumerate(ROLES))
    Path("in/list.csv").write_text("File,Lot,Serial,Role\n" + rows)
    station("ingest", "--manifest", "in/list.csv", "--recipe", "board")
    assert verdicts(station) == {"1": "pass"}
    assert sql("SELECT role FROM test_files ORDER BY position") == [(role,) for role in ROLES]


@pytest.mark.engines("postgresql")
def test_a_worker_judges_a_set_again(station):
    save_set(cable=LEAKY)
    station(*INGEST)
    add_recipe(station, SET.replace("38 dB", "20 dB"))
    station("reanalyze", "--queue")
    station("worker", "--until-empty")
    assert verdicts(station) == {"1": "pass"}
