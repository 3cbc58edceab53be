import shutil

import pytest

from station.db.floor import search as queries
from station.operations.browsing import open_records
from station.operations.floor import search as operation
from station.operations.lots.planning import plan_lot
from tests.db.test_released import SAMPLES
from tests.history import line
from tests.records import sql, target


def find(text, db=None, pages=1):
    with open_records(db or target()) as records:
        return operation.search(records, text, pages)


def serials(text, **more):
    return [board.serial for board in find(text, **more).boards]


@pytest.mark.engines("sqlite", "postgresql")
def test_any_part_of_a_name_is_found_in_any_case_and_product(station):
    with line() as made:
        for serial in ("SN-7", "sn-70", "X-SN-7", "50%", "505", "A_1", "AB1", "ÄÖ-Я1", "a\\b/c"):
            made.test("Lot-7", serial, 50)
    with line("other") as made:
        made.test("LOT-7", "Sn-7", 70)
    plan_lot(target(), "lot-77", "board", 5)
    assert [(b.product, b.serial, b.verdict) for b in find(" sn-7 ").boards] == [
        ("other", "Sn-7", "fail"),
        ("board", "SN-7", "pass"),
        ("board", "sn-70", "pass"),
        ("board", "X-SN-7", "pass"),
    ]
    for text, found in (("50%", "50%"), ("%", "50%"), ("a_", "A_1"), ("äö-я", "ÄÖ-Я1")):
        assert serials(text) == [found]
    assert serials("\\b/") == ["a\\b/c"]
    lots = {(x.lot, x.status.state, x.started_at is None) for x in find("OT-7").lots}
    assert lots == {("Lot-7", "ready", False), ("LOT-7", "held", False), ("lot-77", "held", True)}
    assert find("lot-7").lots[-1].lot == "lot-77"
    assert find("lot_7").lots == []


def test_a_search_says_when_it_has_left_something_out(station, monkeypatch):
    with line() as made:
        for serial in ("S-1", "S-2", "S-3"):
            made.test("A", serial, 50)
    assert not (find("s").more or find("s").partly_searched)
    monkeypatch.setattr(operation, "BOARDS_PER_PAGE", 2)
    monkeypatch.setattr(queries, "NEWEST_BOARDS", 2)
    assert (serials("s"), find("s").more) == (["S-3", "S-2"], True)
    assert serials("s", pages=2) == ["S-3", "S-2", "S-1"]
    assert (serials("-1"), find("-1").partly_searched) == ([], True)


def test_boards_of_the_last_release_are_found_after_the_upgrade(station):
    shutil.copy(SAMPLES / "format-0001.sqlite", "station.db")
    station("db", "upgrade")
    stored = sql("SELECT serial FROM boards")
    assert stored and all(serial in serials(serial.swapcase()) for (serial,) in stored)
