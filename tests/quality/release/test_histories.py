"""Histories in which a doubtful board could ship, each with its mend, and some ordinary ones."""

import shutil
from contextlib import chdir
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from tests.boards import verdicts
from tests.quality.release.plant import BOARD, FAIL, LOT, MARGINAL, PASS, Plant, day, write

pytestmark = pytest.mark.engines("sqlite", "postgresql")
SEVEN = f"{LOT}/7_L3.s4p"


def test_mondays_pass_from_another_folder_does_not_replace_fridays_fail(plant, station):
    db = () if not Path("station.db").exists() else ("--db", Path("station.db").resolve())
    for folder, scale, at in (("friday", FAIL, day(4)), ("monday", PASS, day(0))):
        write(f"{folder}/{SEVEN}", scale, at, at)
        with chdir(folder):
            plant.ingest(SEVEN, *db)
    assert verdicts(station)["7"] == "fail"
    plant.is_held(("clock", "7"))
    plant.test("7", PASS, day(7))
    plant.is_in_order()


def test_an_older_pass_that_is_copied_over_a_fail_does_not_answer_it(plant):
    plant.ingest(write(SEVEN, FAIL, day(4), day(4)))
    plant.ingest(write(SEVEN, PASS, day(5), day(0)))
    plant.is_held(("clock", "7"))
    plant.dispose("7", "use-as-is")
    plant.is_in_order()


def test_a_retest_that_fails_on_a_slow_clock_holds(plant):
    for serial, folder in (("7", "first"), ("8", "other")):
        plant.ingest(write(f"first/{LOT}/{serial}_L3.s4p", PASS, day(1), day(1)))
        plant.ingest(write(f"{folder}/{LOT}/{serial}_L3.s4p", FAIL, day(1, 2), day(1, -3)))
    for folder, scale, saved, header in (("b", PASS, 0, 0), ("a", FAIL, 2, -3)):
        write(f"batch/{folder}/{LOT}/9_L3.s4p", scale, day(1, saved), day(1, header))
    plant.ingest("batch")
    plant.is_held(("fail", "7"), ("clock", "8"), ("clock", "9"))
    for serial in "789":
        plant.test(serial, PASS, day(1, 10))
    plant.is_in_order()


def test_a_pass_that_is_dated_in_the_future_hides_no_fail(plant):
    now = datetime.now(UTC)
    earlier = now - timedelta(minutes=1)
    plant.test("6", PASS, now + timedelta(minutes=3))
    plant.test("6", FAIL, earlier)
    plant.test("7", PASS, now + timedelta(days=400))
    plant.test("7", FAIL, earlier)
    plant.test("8", FAIL, earlier)
    plant.test("8", PASS, now + timedelta(days=400))
    plant.is_held(("clock", "6"), ("clock", "7"), ("clock", "8"))
    for serial in "678":
        plant.test(serial, PASS, datetime.now(UTC))
    plant.is_in_order()


def test_where_nothing_tells_the_order_in_a_batch_the_names_do_not(plant):
    for folder, scale, seconds in (("a", FAIL, 0), ("b", PASS, 0.01)):
        write(f"copied/{folder}/{SEVEN}", scale, day(1, seconds / 60))
        write(f"flagged/{folder}/{LOT}/8_L3.s4p", scale, day(1))
    plant.ingest("copied")
    plant.ingest("flagged", "--tested-at", "2026-01-06T00:00Z")
    plant.is_held(("clock", "7"), ("clock", "8"))
    for serial in "78":
        plant.test(serial, PASS, day(2))
    plant.is_in_order()


def test_a_copy_of_a_folder_changes_no_order(plant):
    for folder, scale, minutes in (("a", FAIL, 0), ("b", PASS, 9)):
        write(f"in/line/{folder}/{SEVEN}", scale, day(1, minutes))
    for folder, scale, saved, header in (("b", PASS, 0, 0), ("a", FAIL, 2, -3)):
        write(f"in/line/{folder}/{LOT}/9_L3.s4p", scale, day(1, saved), day(1, header))
    shutil.copytree("in/line", "in/backup")
    plant.ingest("in")
    plant.is_held(("clock", "9"))


def test_a_refused_file_arrived_when_it_was_refused(plant, station):
    plant.recipe(BOARD.replace('"probe"', '"unknown"'))
    # The pass of board 8 is from a clock that is an hour ahead.
    now = datetime.now(UTC)
    for serial, scale, at in (("7", FAIL, now), ("8", PASS, now + timedelta(hours=1))):
        plant.ingest(write(f"first/{LOT}/{serial}_L3.s4p", scale, now, at), status=1)
    plant.recipe(BOARD)
    station("reanalyze")
    for serial, scale in (("7", PASS), ("8", FAIL)):
        plant.test(serial, scale, datetime.now(UTC))
    station("refused", "retry")
    plant.is_held(("clock", "8"))


def test_a_refused_file_holds_a_lot_that_is_only_part_of_a_word(plant, station):
    plant.recipe(BOARD.replace("{lot}/{serial}_{structure}", "Lot{lot}/SN{serial}"))
    station("reanalyze")
    for name in (f"Lot{LOT}/SN7.s4p", f"Lot{LOT}/misnamed.s4p", f"Lot{LOT}0/SN8.s4p"):
        write(f"in/{name}", None, day(1))
    plant.ingest("in", status=1)
    listed = {(r["lot"], r["serial"]): r["id"] for r in station.json("refused", "list")}
    assert set(listed) == {(LOT, "7"), (LOT, None), (f"{LOT}0", "8")}
    plant.is_held(("refused", None), ("refused", "7"))
    write(f"in/Lot{LOT}/SN7.s4p", PASS, day(2))
    station("refused", "retry", listed[LOT, "7"])
    station("refused", "dismiss", listed[LOT, None])
    plant.is_in_order()
    assert f"Lot{LOT}0" in plant.gate("--recipe", "board", status=3).stderr


def test_the_next_board_under_the_same_file_name_closes_no_refusal(plant, station):
    def measure(serial, scale, minutes, status=0):
        path = write("current.s4p", scale, day(1, minutes))
        plant.ingest(path, "--lot", LOT, "--serial", serial, status=status)

    measure("7", None, 0, status=1)
    measure("8", PASS, 1)
    plant.is_held(("refused", "7"))
    write("current.s4p", PASS, day(1, 2))
    station("refused", "retry", status=1)
    plant.is_held(("refused", "7"))
    measure("7", PASS, 3)
    plant.is_in_order()


def test_a_fail_under_a_name_in_another_case_holds(plant, station):
    plant.test("1", FAIL, day(1), lot="l2041")
    plant.test("7", FAIL, day(1), lot="l2041")
    plant.is_held(("spelling", "1"), ("spelling", "7"))
    plant.gate("--lot", LOT, "--serial", "1", status=3)
    plant.test("1", PASS, day(2))
    plant.dispose("7", "scrap")
    plant.is_in_order()

    plant.test("9", FAIL, day(1), lot="m1")
    assert station.json("lot", "status", "M1", status=3)["holds"][0]["kind"] == "spelling"
    station("lot", "release", "M1", "--reason", "Why.", status=3)
    plant.gate("--lot", "M1", status=3)


def test_a_pass_by_a_replaced_entry_or_recipe_holds_until_it_is_analysed_again(plant, station):
    plant.add_entry()
    plant.is_held(("entry", "1"))
    station("reanalyze")
    plant.recipe(BOARD.replace("0.40", "0.41"))
    plant.is_held(("recipe", "1"))
    station("reanalyze")
    plant.is_in_order()
    plant.recipe(BOARD.replace("L3", "Layer3"))
    plant.is_held(("untested", "1"))


def test_a_pass_from_a_prober_that_had_failed_its_check_holds(plant):
    plant.check_prober(FAIL, day(1))
    assert "failed its next check" in plant.is_in_order()["warnings"][0]
    plant.test("7", PASS, day(2))
    plant.check_prober(PASS, day(3))
    plant.is_held(("prober", "7"))
    plant.test("7", PASS, day(4))
    plant.is_in_order()


def test_no_filter_hides_a_boards_worse_result(plant):
    first = ("--station", "bench-1", "--operator", "op-1")
    plant.test("2", PASS, day(0), *first, lot="good")
    plant.test("7", PASS, day(0), *first)
    plant.test("7", FAIL, day(2), "--station", "bench-2", "--operator", "op-2")
    plant.test("8", PASS, day(4))
    filters = (first[:2], first[2:], ("--until", day(1)), ("--since", day(3)))
    plant.is_held(("fail", "7"))
    for chosen in filters:
        assert "serial 7" in plant.gate("--lot", LOT, *chosen, status=3).stderr
    plant.dispose("7", "use-as-is")
    plant.is_in_order(gate=3)
    for chosen in filters:
        assert "not pass" in plant.gate("--lot", LOT, *chosen, status=3).stderr
    # Now the filter shows no result at all of the lot.
    plant.test("1", PASS, day(4))
    plant.gate(*first[:2], status=3)
    plant.gate("--lot", "good", *first[:2], status=0)


def test_a_planned_board_with_no_file_holds(plant):
    plant.lot("plan", "--quantity", 2)
    plant.is_held(("missing", None))
    Path("serials.txt").write_text("1\n7\n")
    plant.lot("plan", "--serials", "serials.txt")
    plant.is_held(("missing", "7"))
    plant.test("7", PASS, day(1))
    plant.is_in_order()


def test_a_withdrawn_fail_holds_and_the_headline_counts_it(plant, station):
    plant.test("6", PASS, day(0))
    misnamed = plant.test("6", FAIL, day(1))
    for serial in "78":
        plant.test(serial, FAIL, day(1))
    for serial in "678":
        plant.withdraw(serial)
    plant.is_held(("withdrawn", "6"), ("withdrawn", "7"), ("withdrawn", "8"))
    assert "Withdrawn: 3 tests." in station("lot", "status", LOT, status=3).stdout
    plant.ingest(misnamed, "--lot", "other")
    plant.test("7", PASS, day(2))
    plant.dispose("8", "scrap")
    plant.is_in_order()


def test_a_marginal_board_holds_unless_the_recipe_allows_it(plant, station):
    plant.test("7", MARGINAL, day(1))
    plant.is_held(("marginal", "7"))
    plant.recipe(BOARD + '[release]\nallow = ["marginal"]')
    station("reanalyze")
    plant.is_in_order(gate=3)


def test_a_bad_measurement_holds_until_it_is_made_again(plant):
    original = plant.test("2", PASS, day(0))
    plant.ingest(original, "--serial", "7")
    plant.ingest(original, "--serial", "8", "--lot", "l2041")
    plant.is_held(("error", "7"), ("spelling", "8"))
    for serial in "78":
        plant.test(serial, PASS, day(1))
    plant.is_in_order()


def test_an_ordinary_fail_and_then_a_pass_is_ready(plant, station, new_database, monkeypatch):
    plant.test("2", FAIL, day(1))
    plant.test("2", PASS, day(1, 1), "--require-pass")
    for scale, minutes in ((FAIL, 0), (PASS, 1)):
        plant.ingest(write(f"{LOT}/3_L3.s4p", scale, day(1, minutes)))
    # In one batch, under both orders of names: dated by saving, and by the headers of copies.
    for serial, folders, copied in (("4", "ab", 0), ("5", "ba", 0), ("6", "ab", 1), ("7", "ba", 1)):
        for folder, scale, at in zip(folders, (FAIL, PASS), (day(1), day(1, 1)), strict=True):
            times = (day(3), at) if copied else (at,)
            write(f"batch/{folder}/{LOT}/{serial}_L3.s4p", scale, *times)
    plant.ingest("batch")
    assert plant.is_in_order()["quantities"]["good"] == 7

    [manifest] = station.json("db", "export", "out")["manifests"]
    shutil.rmtree("batch")
    monkeypatch.setenv("STATION_DB", new_database())
    elsewhere = Plant(station)
    elsewhere.ingest("--manifest", manifest)
    assert elsewhere.is_in_order()["quantities"]["good"] == 7
