from datetime import UTC, date, datetime

import pytest

from station.db.database import Database
from station.db.lot_summaries import store_summaries
from station.db.lots import Yield
from station.operations.browsing import Period, open_records
from station.operations.floor.yields import read_losses, read_yields
from station.operations.plant import Shift, set_plant
from tests.history import line
from tests.records import sql, target

SHIFTS = [Shift("early", "06:00"), Shift("late", "14:10"), Shift("night", "22:00")]
EVERY_LOT = Period()


def yields(period=EVERY_LOT, product=None):
    with open_records(target()) as records:
        return read_yields(records, product, period)


def boards(groups):
    return {group.key: group.boards for group in groups}


def both(groups):
    return {group.key: (group.first_pass, group.final) for group in groups}


def store_at(*times, zone="Europe/Berlin", shifts=SHIFTS):
    """Store a passing board at each of these times in UTC, all in one lot."""
    set_plant(target(), time_zone=zone, shifts=shifts)
    with line() as made:
        for serial, text in enumerate(times):
            test = made.test("A", serial, 50).test
            test.tested_at = datetime.fromisoformat(text).replace(tzinfo=UTC)
            test.board.lot.started_at = datetime.fromisoformat(times[0]).replace(tzinfo=UTC)


@pytest.mark.engines("sqlite", "postgresql")
def test_first_pass_and_final_yield_follow_the_valid_tests(station):
    with line() as made:
        made.test("A", "good", 50, station="a", operator="op-1")
        made.test("A", "mended", 70, station="a", operator="op-1")
        made.test("A", "mended", 50, station="b", operator="op-2")
        made.test("A", "bad", None, "error", station="a", operator="op-1")
        made.test("A", "bad", 70, station="b", operator="op-2")
        made.test("A", "bad", None, "error", station="b", operator="op-2")
        made.test("A", "unknown", None, "error", station="b")
        made.test("A", "split", 59, "marginal", station="a", operator="op-1")
        made.test("A", "split", 70, structure="L5", station="b", operator="op-1")
    aggregated = yields()
    with Database.open(target(), "write") as database:
        store_summaries(database)
    assert (found := yields()) == aggregated
    assert (found.total.boards, found.failed) == (5, 3)
    assert both([found.total]) == {None: (Yield(1, 4), Yield(2, 4))}
    [lot] = station.json("lots")
    assert (lot["first_pass_yield_pct"], lot["final_yield_pct"]) == (25, 50)
    assert list(both(found.benches).items()) == [
        ("b", (Yield(0, 2), Yield(0, 2))),
        ("a", (Yield(2, 3), Yield(3, 3))),
    ]
    assert both(found.operators) == {
        "op-2": (Yield(0, 1), Yield(0, 1)),
        "op-1": (Yield(1, 3), Yield(2, 3)),
        None: (Yield(), Yield()),
    }


def test_a_night_shift_has_the_day_of_its_start_and_an_hour_less_in_spring(station):
    # Berlin went from UTC+1 to UTC+2 at 01:00 UTC on 29 March 2026.
    store_at(
        *("2026-03-28 13:09:59", "2026-03-28 13:10", "2026-03-28 20:59", "2026-03-28 21:00"),
        *("2026-03-28 23:00", "2026-03-29 03:59", "2026-03-29 04:00", "2026-03-29 22:00"),
    )
    saturday, sunday, monday = (date(2026, 3, day) for day in (28, 29, 30))
    found = yields()
    assert boards(found.days) == {saturday: 4, sunday: 3, monday: 1}
    assert list(boards(found.each_shift).items()) == [
        ((saturday, "early"), 1),
        ((saturday, "late"), 2),
        ((saturday, "night"), 3),
        ((sunday, "early"), 1),
        ((sunday, "night"), 1),
    ]
    assert boards(found.shifts) == {"early": 2, "late": 2, "night": 4}
    assert boards(yields(Period(since=sunday, until=sunday)).days) == {sunday: 3}
    assert yields(Period(since=date(2026, 3, 31))).total.boards == 0
    assert yields(Period(since=date.min, until=date.max)).total.boards == 8


@pytest.mark.parametrize(
    ("before", "after"),
    [
        # 02:30 is skipped, and the clocks jump at 01:00 UTC.
        ("2026-03-29 00:59", ("2026-03-29 01:00", "2026-03-29 01:29")),
        # 02:30 comes at 00:30 UTC and again at 01:30.
        ("2026-10-25 00:29", ("2026-10-25 00:30", "2026-10-25 01:15")),
    ],
)
def test_a_shift_starts_once_on_a_night_when_the_clocks_change(station, before, after):
    store_at(before, *after, shifts=[Shift("one", "02:30"), Shift("two", "14:30")])
    assert boards(yields().shifts) == {"two": 1, "one": 2}


def test_a_day_is_local_in_a_zone_with_a_part_of_an_hour(station):
    store_at("2026-01-01 18:14", "2026-01-01 18:15", zone="Asia/Kathmandu", shifts=[])
    assert boards(yields().days) == {date(2026, 1, 1): 1, date(2026, 1, 2): 1}
    assert yields().shifts == []


@pytest.mark.engines("sqlite", "postgresql")
def test_the_pareto_counts_boards_by_limit_and_fault_and_leaves_out_studies(station):
    with line() as made:
        made.test("A", 1, 70)
        made.test("A", 1, 70, structure="L5")
        made.test("A", 2, 70, faults=[("soft", 0.1), ("soft", 0.2)])
        made.test("A", 3, 70)
        made.test("A", 3, 50)
        for serial, hz in ((4, 1e9), (5, 2e9)):
            made.test("B", serial, 70, metric={"name": "return_loss_margin", "frequency_hz": hz})
        made.test("B", 6, 50, faults=[("open", 1)]).faults[0].fails = False
        made.test("study", 1, 70, faults=[("short", 1)])
    sql("UPDATE lots SET study = TRUE WHERE name = 'study'")
    found = yields()
    assert [(c.cause, c.kind, c.boards, c.structures) for c in found.causes] == [
        ("Loss at 4 GHz", "limit", 3, ("L3", "L5")),
        ("Return loss margin", "limit", 2, ("L3",)),
        ("Soft fault", "fault", 1, ("L3",)),
    ]
    assert (found.total.boards, found.failed) == (6, 5)
    assert yields(Period(last_lots=1)).total.boards == 3


def test_a_summary_of_the_last_release_is_made_again(station):
    with line() as made:
        made.test("A", 1, 70)
    sql("UPDATE lots SET summary = '[]'")
    assert yields().failed == 1


def test_the_demo_fails_on_loss_and_has_shifts_and_operators(demo):
    with open_records(str(demo / "simulated.db")) as records:
        found = read_yields(records, "simulated-backplane", EVERY_LOT)
        coupons, _, cables = read_losses(records, None, EVERY_LOT)
    assert (found.causes[0].cause, found.causes[0].boards) == ("Loss at 8 GHz", 23)
    assert boards(found.shifts) == {"early": 72, "late": 72, "night": 72}
    assert boards(found.operators) == {f"operator-{n}": 36 for n in range(1, 7)}
    assert (coupons.series.frequency_hz, cables.series.metric) == (8e9, "insertion_loss_margin")
    assert [lot.lot for lot in coupons.lots if lot.beyond] == [f"SIM-{n}" for n in range(33, 37)]


def test_a_loss_chart_has_only_the_newest_lots_while_the_yield_counts_all(monkeypatch):
    monkeypatch.setattr("station.operations.floor.yields.MOST_SKETCHED_LOTS", 2)
    with line() as made:
        for lot in "ABC":
            made.test(lot, 1, 50)
    with open_records(target()) as records:
        [trend] = read_losses(records, None, EVERY_LOT)
    assert ([lot.lot for lot in trend.lots], yields().total.boards) == (["B", "C"], 3)
