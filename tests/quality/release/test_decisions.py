"""What a decision covers, and when a release stands."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from tests.boards import TWO_LENGTHS, save_board, verdicts
from tests.quality.release.plant import BOARD, FAIL, L5, LOT, MARGINAL, PASS, day
from tests.records import dump, sql


def test_decisions_change_no_verdict_and_no_yield(plant, station):
    for serial in "678":
        plant.test(serial, FAIL, day(1))
    before = verdicts(station), station.json("lots")
    for serial, decision in (("6", "scrap"), ("7", "use-as-is"), ("8", "rework")):
        plant.dispose(serial, decision)
    assert (verdicts(station), station.json("lots")) == before
    plant.is_held(("fail", "8"), ("rework", "8"))
    plant.test("8", PASS, day(2))
    boards = plant.is_in_order(gate=3)["boards"]
    assert [board["state"] for board in boards] == ["good", "scrapped", "use-as-is", "good"]
    assert station.json("lots")[0]["first_pass_yield_pct"] == 25


def test_a_decision_covers_no_later_test_and_no_worse_verdict(plant, station):
    for serial, scale, decision in (("6", FAIL, "scrap"), ("7", FAIL, "use-as-is")):
        plant.test(serial, scale, day(1))
        plant.dispose(serial, decision)
        plant.test(serial, scale, day(2))
    plant.test("8", MARGINAL, day(1))
    plant.dispose("8", "use-as-is")
    plant.recipe(BOARD.replace("0.40", "0.38"))
    station("reanalyze")
    plant.is_held(("scrapped", "6"), ("fail", "7"), ("fail", "8"))
    plant.withdraw("6")
    plant.dispose("7", "use-as-is", "--serial", "8")
    plant.is_in_order(gate=3)


def test_a_decision_that_leaned_on_a_pass_or_a_withdrawal_falls_with_it(plant):
    plant.test("7", PASS, day(2))
    plant.test("7", FAIL, day(1))
    plant.test("1", FAIL, day(1))
    plant.withdraw("1")
    plant.dispose("1", "use-as-is", "--serial", "7")
    plant.is_in_order()
    plant.withdraw("7")
    plant.withdraw("1", "--undo")
    plant.is_held(("fail", "1"), ("fail", "7"))


@pytest.mark.parametrize("slow_h", [0, 30])
def test_a_file_from_before_a_rework_is_no_new_test(plant, slow_h):
    now = datetime.now(UTC)
    shown = now - timedelta(hours=slow_h)
    for serial in "78":
        plant.test(serial, FAIL, shown - timedelta(hours=2))
    sql(f"UPDATE tests SET ingested_at = '{now - timedelta(hours=2):%Y-%m-%d %H:%M:%S.%f}'")
    plant.dispose("7", "rework", "--serial", "8")
    for serial in "78":
        plant.test(serial, PASS, shown - timedelta(hours=1))
    plant.is_held(("rework", "7"), ("rework", "8"))
    plant.test("7", PASS, shown)
    plant.dispose("8", "use-as-is")
    plant.is_in_order()


def test_a_released_board_that_loses_its_test_holds_the_lot(plant):
    for serial in "78":
        plant.test(serial, PASS, day(1))
    plant.lot("release")
    for serial in "78":
        plant.withdraw(serial)
    assert plant.is_held(("missing", "7"), ("missing", "8"))["released_before"]
    plant.test("7", PASS, day(2))
    plant.is_held(("missing", "8"))
    plant.lot("plan", "--quantity", 2)
    plant.is_in_order()


def test_a_scrapped_board_does_not_get_through_the_gate_though_it_passed(plant):
    plant.test("7", PASS, day(1))
    plant.dispose("7", "scrap")
    plant.is_in_order()
    assert "It was scrapped" in plant.gate("--serial", "7", status=3).stderr
    plant.gate("--serial", "1", status=0)
    plant.dispose("1", "scrap")
    assert plant.lot("release", status=3)["holds"][0]["kind"] == "empty"


def test_going_without_a_test_must_be_asked_for_by_name(plant, station):
    plant.recipe(BOARD + L5)
    station("reanalyze")
    plant.dispose("1", "use-as-is")
    plant.is_held(("untested", "1"))
    plant.dispose("1", "use-as-is", "--structure", "L5")
    plant.is_in_order()


def test_a_structure_with_no_limit_holds_unless_it_is_allowed_or_not_asked_about(plant, station):
    recipe = BOARD + L5[: L5.index("limits")]
    plant.recipe(recipe)
    station("reanalyze")
    plant.test("1", PASS, day(1), structure="L5")
    plant.is_held(("unjudged", "1"))
    plant.gate("--lot", LOT, "--structure", "L3", status=0)
    plant.recipe(recipe + '[release]\nallow = ["unjudged"]')
    station("reanalyze")
    plant.is_in_order(gate=3)


def test_nobody_tests_until_it_passes(plant, station):
    plant.recipe(BOARD + "[release]\nmax_retests = 1")
    station("reanalyze")
    for serial, scales in (("6", [FAIL]), ("7", [FAIL, MARGINAL]), ("8", [FAIL, FAIL])):
        for number, scale in enumerate([*scales, PASS]):
            plant.test(serial, scale, day(number))
    plant.is_held(("retests", "7"), ("retests", "8"))
    plant.dispose("7", "use-as-is")
    plant.dispose("8", "rework")
    plant.is_held(("rework", "8"))
    plant.test("8", PASS, day(5))
    plant.is_in_order()
    plant.withdraw("7")
    plant.is_held(("fail", "7"))


def test_a_withdrawn_fail_has_not_moved_because_a_retest_shares_one_length(plant, station):
    plant.recipe(TWO_LENGTHS)
    plant.dispose("1", "scrap")
    short = save_board(f"{LOT}/7_L3_4in.s4p")
    for folder, scale, number in (("a", PASS, 1), ("b", FAIL, 2)):
        long = save_board(f"{folder}/{LOT}/7_L3_8in.s4p", scale, 8)
        plant.ingest(short, long, "--tested-at", day(number))
    plant.withdraw("7")
    plant.is_held(("withdrawn", "7"))


def test_a_persons_hold_stops_the_lot_and_each_of_its_boards(plant):
    plant.lot("hold")
    plant.is_held(("hold", None))
    plant.gate("--serial", "1", status=3)
    plant.test("2", PASS, day(1), "--require-pass", status=3)
    plant.lot("unhold")
    plant.is_in_order()


def test_a_release_outlasts_what_says_nothing_against_its_boards(plant, station):
    plant.test("7", FAIL, day(0))
    plant.test("7", PASS, day(1))
    plant.lot("release")
    plant.test("1", PASS, day(2))
    plant.add_entry()
    plant.recipe(BOARD.replace("0.40", "0.60") + L5 + "[release]\nrequire_plan = true")
    plant.is_in_order("released")
    station("reanalyze")
    assert not plant.is_in_order("released")["released_before"]


def test_new_evidence_holds_a_released_lot_and_a_mend_does_not_release_it(plant):
    def needs_a_new_release(*holds):
        assert plant.is_held(*holds)["released_before"]
        plant.test("1", PASS, day(next(days)))
        assert plant.is_in_order()["released_before"]
        assert plant.lot("release")["state"] == "released"

    days = iter(range(1, 20))
    plant.lot("release")
    plant.test("1", MARGINAL, day(next(days)))
    needs_a_new_release(("marginal", "1"))
    plant.check_prober(FAIL, day(2, -1))
    plant.check_prober(PASS, day(2, 1))
    needs_a_new_release(("prober", "1"))
    plant.test("2", PASS, day(next(days)))
    assert len(plant.is_in_order()["releases"]) == 3


@pytest.mark.engines("sqlite", "postgresql")
def test_bad_input_gets_one_line_and_changes_nothing(plant, station):
    Path("twice.txt").write_text("1\n2\n1\n")
    scrap, why = ("dispose", LOT, "--serial", "1", "--as", "scrap"), ("--reason", "Why.")
    before = dump()
    for arguments, cause in (
        ((*scrap, "--serial", "11", *why), "no serial 11"),
        ((*scrap, "--serial", "11", *why), "list it with `station lot plan --serials`"),
        (scrap, "a reason is needed"),
        ((*scrap, "--reason", " "), "a reason is needed"),
        ((*scrap[:-1], "burn", *why), "'burn' is not a decision"),
        ((*scrap[:-1], "rework", "--structure", "L9", *why), "no structure L9"),
        (("hold", LOT), "a reason is needed"),
        (("release", LOT), "a reason is needed"),
        (("unhold", LOT, *why), "nobody has put"),
        (("release", "L9", *why), "there is no lot L9"),
        (("plan", LOT, "--serials", "twice.txt"), "serial 1 is listed twice"),
        (("plan", LOT, "--quantity", 0), "the quantity is 0"),
        (("plan", LOT, "--quantity", 1, "--set", "order"), "needs NAME=VALUE"),
        (("plan", LOT, "--quantity", 1, "--recipe", "other"), "there is no recipe other"),
    ):
        assert cause in station.refusal("lot", *arguments)
    assert dump() == before
