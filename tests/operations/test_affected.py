import pytest

from tests.boards import save_board
from tests.factory import prepare

pytestmark = pytest.mark.engines("sqlite", "postgresql")


def measure(station, lot, serial, day, *more):
    path = save_board(f"day{day}/{lot}/{serial}_L3.s4p")
    station("ingest", path, "--recipe", "board", "--tested-at", f"2026-01-{day:02}", *more)


def check(station, day, scale, *more):
    coupon = f"{save_board(f'check{day}.s4p', scale)}=4in"
    known = ("--prober", "probe", "--known", "4GHz=0.36dB/in")
    station("lut", "verify", coupon, *known, "--tested-at", f"2026-01-{day:02}", *more)


def affected(station, *options):
    rows = station.json("lot", "affected", *options)
    return [(row["lot"], row["kind"].partition("-")[0], *row["serials"]) for row in rows]


def test_the_lots_between_a_probers_good_checks(station):
    one, two = ("--station", "bench-1"), ("--station", "bench-2")
    prepare(station)
    measure(station, "early", 1, 1, *one)
    check(station, 2, 1.0)
    measure(station, "shipped", 1, 3, *one)
    station("lot", "release", "shipped", "--reason", "Reviewed")
    assert "No lot was measured" in station("lot", "affected").stdout
    measure(station, "across", 1, 4, *one)
    measure(station, "beside", 1, 5, *two)
    check(station, 6, 1.2, *one)
    measure(station, "across", 2, 7)
    check(station, 8, 1.0, *one)
    measure(station, "across", 1, 9, *one)

    expected = [("shipped", "before", "1"), ("across", "before", "1"), ("across", "after", "2")]
    assert affected(station) == affected(station, "--prober", "probe", *one) == expected
    assert affected(station, "--prober", "probe", *two) == []
    rows = station.json("lot", "affected")
    assert [(r["state"], r["ever_released"], r["tests"], r["serials_in_doubt"]) for r in rows] == [
        ("released", True, 1, ["1"]),
        ("held", False, 1, []),
        ("held", False, 1, ["2"]),
    ]
    assert station("lot", "affected").stdout.endswith(
        "Affected: 2 lots. Released now or before: 1.\n"
    )

    # A check that names no station speaks for all.
    check(station, 10, 1.2)
    assert affected(station, *two) == [("beside", "before", "1")]
    assert "no prober Probe (there are: probe)" in station.refusal(
        "lot", "affected", "--prober", "Probe"
    )
    assert "bench-3" in station.refusal("lot", "affected", "--station", "bench-3")


def test_a_release_rests_on_its_entry_after_a_reanalysis_or_a_withdrawal(station):
    prepare(station)
    measure(station, "shipped", 1, 1)
    measure(station, "waiting", 1, 2)
    station("lot", "release", "shipped", "--reason", "Reviewed")
    both = [("shipped", "entry", "1"), ("waiting", "entry", "1")]
    assert affected(station, "--entry", 1) == both
    station("lut", "add", "thru.s4p", "--prober", "probe", "--note", "New tips")
    assert affected(station, "--entry", 2) == []
    station("reanalyze")
    assert (affected(station, "--entry", 1), affected(station, "--entry", 2)) == (both[:1], both)
    station("withdraw", "--lot", "shipped", "--all", "--reason", "Mixed up")
    assert affected(station, "--entry", 2) == both[1:]
    assert "held, and RELEASED BEFORE" in station("lot", "affected", "--entry", 1).stdout
    assert "no entry 3" in station.refusal("lot", "affected", "--entry", 3)
    station.misuse("lot", "affected", "--entry", 1, "--prober", "probe")
