import shutil
from pathlib import Path

import pytest

from tests.boards import INGEST, save_board
from tests.factory import RECIPE, add_recipe, prepare


@pytest.fixture(autouse=True)
def prepared(station):
    prepare(station)


def test_a_gate_holds_back_whatever_has_not_passed_in_full(station):
    def gate(serial, *more, status=3):
        return station("results", "--serial", serial, "--require-pass", *more, status=status)

    add_recipe(station, RECIPE + RECIPE[RECIPE.index("[structures") :].replace("L3", "L5"))
    for name in ("1_L3", "1_L5", "2_L3", "3_L3"):
        save_board(f"in/A/{name}.s4p")
    station(*INGEST, "--require-pass")
    shutil.copy("in/A/1_L5.s4p", "in/A/3_L5.s4p")
    station(*INGEST, "--require-pass", status=3)
    gate("1", status=0)
    assert "untested: serial 2; L5" in gate("2").stderr
    gate("2", "--structure", "L3", status=0)
    assert "is a copy" in gate("3").stdout
    assert "there is no serial 11 (the nearest: 1," in gate("11").stdout
    assert "there is no lot a (the nearest: A)" in station.refusal(
        "db", "export", "x", "--lot", "a"
    )


def test_a_gate_holds_back_old_verdicts_refused_files_and_a_failure_that_still_stands(station):
    gate = ("results", "--lot", "A", "--require-pass")
    save_board("in/A/1_L3.s4p")
    save_board("in/AB/2_L3.s4p").write_text("junk")
    station(*INGEST, status=1)
    station(*gate)
    station(*gate, "--verdict", "pass", status=2)
    Path("in/A/3_L3.s4p").write_text("more junk")
    station(*INGEST, status=1)
    assert "refused: serial 3; L3" in station(*gate, status=3).stderr
    station("refused", "dismiss", "--all")
    add_recipe(station, RECIPE.replace("0.40", "0.39"))
    assert "has been replaced" in station(*gate, status=3).stderr

    for folder, scale, day in (("late", 1.2, 2), ("early", 1.0, 1)):
        path = save_board(f"{folder}/B/4_L3.s4p", scale)
        when = ("--tested-at", f"2026-01-0{day}")
        station("ingest", path, "--recipe", "board", *when, "--require-pass", status=3)
