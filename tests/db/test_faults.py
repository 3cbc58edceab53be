from dataclasses import astuple

from station.db import faults
from station.db.benches import list_stations
from station.db.database import Database
from station.db.lots import list_lots
from station.quality.bench.activity import last_tests
from tests.history import line
from tests.records import target


def test_a_retest_clears_faults_but_a_bad_measurement_does_not(station):
    with line() as made:
        made.test("A", 1, 70, faults=[("open", 0.5)])
        made.test("A", 1, 50)
        made.test("A", 2, 70, faults=[("soft", 0.1), ("soft", 0.2)], station="s")
        made.test("A", 2, 50, "error")
    with Database.open(target()) as database, database.reading() as session:
        lots = list_lots(session)
        assert list(map(astuple, faults.count_faults(session, lots))) == [("A", "soft", 2)]
        latest = faults.latest_faults(session, lots, "soft", 9)
        assert [(f.serial, f.position_m) for f in latest] == [("2", 0.1), ("2", 0.2)]
        assert faults.product_of_newest_fault(session) == "board"
        assert list_stations(session) == ["s"]
        assert len(last_tests(session, "s", 1)) == 1
        assert last_tests(session, "other", 1) == []


def test_the_faults_of_many_lots_are_found_however_their_tests_were_mixed(station, monkeypatch):
    monkeypatch.setattr("station.db.faults.FEW_LOTS", 0)
    with line() as made:
        for serial, lot in enumerate("ABCBA"):
            made.test(lot, serial, 50, "fail", faults=[("open", 0.1)])
    with Database.open(target()) as database, database.reading() as session:
        counts = faults.count_faults(session, list_lots(session)[1:])
    assert [(one.lot, one.count) for one in counts] == [("B", 2), ("C", 1)]
