"""An assembly counts once, by its worst pair or by one that is chosen. Pairs are never pooled."""

import numpy as np
import pytest
from pytest import approx

from station.operations.browsing import Period, open_records
from station.operations.comparing.trends import read_trends, split_trend
from station.operations.faults import count_faults
from station.operations.floor.yields import read_yields
from station.quality.gage.lot import find_series, read_sample
from station.quality.lot import read_lot
from tests.history import HOSTILE, STEADY, line
from tests.records import target

pytestmark = pytest.mark.usefixtures("station")
CABLES = ({"a": 41, "b": 52, HOSTILE: 57}, {"a": 58, "b": 44, HOSTILE: None})


@pytest.mark.parametrize(
    ("name", "limits", "pair", "expected"),
    [
        ("skew", (None, 60), None, [57, 58]),
        ("skew", (40, None), None, [41, 44]),
        ("impedance", (40, 60), None, [41, 58]),
        ("skew", (None, None), None, [57, 58]),
        ("erl", (None, None), None, [41, 44]),
        ("skew", (None, 60), "b", [52, 44]),
        ("skew", (None, 60), HOSTILE, [57]),
    ],
)
def test_trends_lots_splits_and_studies_take_the_same_pair(name, limits, pair, expected):
    with line() as made:
        for serial, values in enumerate(CABLES):
            made.cable("A", serial, values, name, limits, operator="op-1")
    with open_records(target()) as records:
        history, [offered] = read_trends(records, "board", Period())
        lot, series = records.lot("A"), offered.of_pair(pair)
        trend = history.trend(series)
        for moments in (
            trend.points[0].moments,
            split_trend(records, trend, "operator").parts["A"]["op-1"],
        ):
            assert (moments.count, moments.mean) == approx((len(expected), np.mean(expected)))
        assert read_lot(records, lot).distribution(series).values == expected
        study = read_sample(records, lot, find_series(records, lot, None, name, pair))
        assert [reading.value for reading in study.readings] == expected
        assert records.pairs([lot], series) == list(CABLES[0])


def test_alarms_have_one_chart_for_all_pairs_and_can_be_asked_for_one(station):
    with line() as made:
        for place, mean in enumerate([*STEADY, 50]):
            made.cable(f"L{place}", 1, {"a": mean, "b": mean - (5 if place == 20 else 20)})
    usual = station.json("alarms")
    assert (usual["charts"], usual["alarms"]) == (1, [])
    [alarm] = station.json("alarms", "--pair", "b")["alarms"]
    assert (alarm["lot"], alarm["pair"], alarm["worst_pair"], alarm["mean"]) == (
        "L20",
        "b",
        False,
        45,
    )
    assert (
        "no valid test of an assembly with a pair c"
        in station("alarms", "--pair", "c", status=1).stderr
    )


def test_a_cable_counts_once_for_a_cause_unless_the_pareto_is_by_pair():
    with line() as made:
        made.cable("A", 1, {"a": 70, "b": 70})
        made.cable("A", 2, {"a": 50, "b": 70})
        made.cable("A", 3, {"a": 50, "b": 50}, miswired=("a", "b"))
    with open_records(target()) as records:
        whole, by_pair = (read_yields(records, None, Period(), by).causes for by in (False, True))
        assert [(c.cause, c.boards, c.pairs) for c in whole] == [
            ("Skew", 2, ("b", "a")),
            ("Swapped pair", 1, ("a", "b")),
        ]
        assert {c.cause: c.boards for c in by_pair} == {
            "Skew, pair b": 2,
            "Skew, pair a": 1,
            "Swapped pair, pair a": 1,
            "Swapped pair, pair b": 1,
        }
        lots = records.lots_of("board")
        counts = [[c.count for c in count_faults(records, lots, p)] for p in (None, "b", "c")]
        assert counts == [[1], [1], []]
