import pytest

from station.api import read_lots
from tests.history import STEADY, line
from tests.quality.release.plant import FAIL, LOT, PASS, day
from tests.records import sql

pytestmark = pytest.mark.engines("sqlite", "postgresql")
WHY = ("--reason", "Gage study.")


def test_a_study_counts_in_no_yield_alarm_or_control_limit(station):
    with line() as made:
        made.lots([52], first=0)
        made.lots([*STEADY, 70, 55])

    def alarms():
        return {a["lot"]: a["center_line"] for a in station.json("alarms", "--last", 2)["alarms"]}

    before = alarms()
    assert set(before) == {"L21", "L22"} and before["L22"] != pytest.approx(50)
    for lot in ("L0", "L21"):
        station("lot", "study", lot, *WHY)
    assert alarms() == {"L22": pytest.approx(50)}
    studies = {lot.lot: lot.final_yield_pct for lot in read_lots() if lot.study}
    assert studies == {"L0": None, "L21": None}
    assert station("lots").stdout.count("study") == 2
    assert len(station.json("results", "--lot", "L21")) == 4
    for view in ("report_results", "report_metrics"):
        assert set(sql(f"SELECT lot FROM {view} WHERE is_study = 1")) == {("L0",), ("L21",)}
    for lot in ("L0", "L21"):
        station("lot", "study", lot, "--undo", *WHY)
    assert alarms() == before


def test_a_mark_before_the_tests_stays_and_hides_no_failure(plant, station):
    station("lot", "study", "G", "--recipe", "board", *WHY)
    assert [lot["lot"] for lot in station.json("lots")] == [LOT]
    plant.test("1", FAIL, day(1), lot="G")
    _, lot = station.json("lots")
    assert (lot["study"], lot["started_at"]) == (True, day(1).isoformat())
    holds = station.json("lot", "status", "G", status=3)["holds"]
    assert [(hold["kind"], hold["serial"]) for hold in holds] == [("study", None), ("fail", "1")]
    assert station.json("alarms")["alarms"] == []
    station("db", "check")


def test_a_study_does_not_ship_and_a_shipped_lot_is_no_study(plant, station):
    plant.test("1", PASS, day(0))
    for _ in range(2):
        station("lot", "study", LOT, *WHY)
    station("lot", "release", LOT, *WHY, status=3)
    station("lot", "study", LOT, "--undo", *WHY)
    station("lot", "release", LOT, *WHY)
    assert "has been released" in station.refusal("lot", "study", LOT, *WHY)
    actions = sql("SELECT action FROM audit_entries WHERE lot IS NOT NULL ORDER BY id")
    assert actions == [("study",), ("unstudy",), ("release",)]
    assert sql("SELECT state FROM lot_states") == [("released",)]
