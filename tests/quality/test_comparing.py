from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from station.db.results import Filter
from station.judging.judge import judge
from station.operations.browsing import open_records
from station.operations.comparing.groups import compare_groups, list_groups, sketch_groups
from station.operations.comparing.lots import read_peers
from station.operations.comparing.trends import list_splits, read_trends, split_trend
from station.operations.lots.planning import plan_lot
from station.quality.board import read_curves, ruler_of
from station.quality.comparing import sketches
from station.quality.comparing.samples import read_sample
from station.quality.loss_units import LossUnits
from station.quality.lot import read_boards
from station.quality.margins import margin_pct
from station.quality.periods import Period
from station.recipes.metrics import Reading
from station.recipes.recipe import parse_recipe
from station.reports.board_charts import board_charts
from station.reports.comparing.charts import impedance_overlay, loss_overlay
from station.reports.comparing.marks import envelope
from station.reports.comparing.tables import limit_summaries, metric_rows
from station.reports.saving import chart_svg
from tests import factory
from tests.history import line
from tests.records import target

RECIPE = parse_recipe("""
name = "mixed"
[structures.L3]
length = "4 in"
limits = [
  { metric = "loss", at = "4 GHz", max = "0.2 dB/cm" },
  { metric = "loss", at = "8 GHz", max = "0.8 dB/in" },
  { metric = "impedance", min = "90 ohm", max = "110 ohm" },
]
[structures.pair]
kind = "cable"
length = "1 m"
limits = [{ metric = "return_loss", mask = [["1 GHz", "20 dB"], ["3 GHz", "10 dB"]] }]
""")


def test_a_margin_is_a_share_of_the_limit_of_half_the_tolerance_or_of_the_mask():
    coupon, cable = RECIPE.structures.values()
    assert margin_pct(judge("loss", 8e9, Reading(0.88), coupon.limits[1]), coupon) == approx(-10)
    assert margin_pct(judge("impedance", None, Reading(92), coupon.limits[2]), coupon) == approx(20)
    worst = judge("return_loss_margin", None, Reading(3, frequency_hz=2e9), cable.limits[0])
    assert margin_pct(worst, cable) == approx(20)


def test_each_reason_is_given_in_the_unit_of_its_own_limit():
    per_cm, per_inch, _ = RECIPE.structures["L3"].limits
    near = judge("loss", 4e9, Reading(0.21 * 2.54, error_estimate=0.051), per_cm).reason
    far = judge("loss", 8e9, Reading(0.9), per_inch).reason
    assert LossUnits(RECIPE).reason(f"{near} {far}", "L3") == (
        "Loss at 4 GHz is 0.21 dB/cm, and the limit of 0.2 dB/cm lies inside its error bar of "
        "± 0.02. Loss at 8 GHz is 0.9 dB/in, above its maximum of 0.8 dB/in."
    )


def test_a_reason_in_another_unit_does_not_round_a_loss_onto_its_limit():
    reason = judge("loss", 4e9, Reading(0.50805), RECIPE.structures["L3"].limits[0]).reason
    assert "is 0.20004 dB/cm, above its maximum of 0.2 dB" in LossUnits(RECIPE).reason(reason, "L3")


def split_means(by):
    with open_records(target()) as records:
        history, [series] = read_trends(records, "board", Period())
        trend = history.trend(series)
        assert by in list_splits(records, trend)
        split = split_trend(records, trend, by)
    return {(lot, g): m.mean for lot, of in split.parts.items() for g, m in of.items()}, split.note


@pytest.mark.engines("sqlite", "postgresql")
def test_a_trend_is_split_by_the_last_valid_tests_condition_or_the_newest_plans_fact(station):
    with line() as made:
        made.test("A", 1, 59, conditions={"oven": "cold"})
        for serial, value, oven in ((1, 40, "hot"), (2, 44, "hot"), (3, 51, "cold")):
            made.test("A", serial, value, conditions={"oven": oven})
        made.test("A", 3, 1, "error", conditions={"oven": "hot"})
        made.test("B", 1, 30)
    for batch in ("wrong", "B7"):
        plan_lot(target(), "A", quantity=3, facts={"batch": batch})
    by_oven = {("A", "hot"): 42, ("A", "cold"): 51, ("B", "not recorded"): 30}
    assert split_means("condition:oven")[0] == approx(by_oven)
    assert split_means("fact:batch")[0] == approx({("A", "B7"): 45, ("B", "not recorded"): 30})


def test_a_fact_is_titled_as_on_the_certificate(station):
    with line() as made:
        made.test("A", 1, 40)
    plan_lot(target(), "A", quantity=1, facts={"po_number": "4711"})
    with open_records(target()) as records:
        history, metrics = read_trends(records, "board", Period())
        trend = history.trend(next(iter(metrics)))
        assert list_splits(records, trend)["fact:po_number"] == "PO number (lot)"


def test_many_temperatures_go_into_ranges(station):
    with line() as made:
        for degrees in range(5, 21):
            made.test("A", degrees, degrees, conditions={"temperature": f"{degrees} C"})
    means, note = split_means("condition:temperature")
    assert means[("A", "9 to 12 C")] == approx(10.5) and len(means) == 4
    assert "16 values" in note


@pytest.mark.engines("sqlite", "postgresql")
def test_a_sample_takes_the_newest_boards_and_knows_when_it_left_some_out(station):
    with line() as made:
        made.lots(range(10, 22))
    with open_records(target()) as records:
        lots = records.lots_of("board")
        some, every = (read_sample(records, "board", lots, Filter(), most) for most in (6, 48))
    assert [result.lot for result in some.results] == ["L12"] * 4 + ["L11"] * 2
    assert (some.whole, every.whole, len(every.results)) == (False, True, 48)


def test_a_band_spans_its_curves_and_has_a_mean_only_where_all_have_a_value():
    rows = envelope([(np.array([0.0, 2]), np.array([0.0, 2])), (np.array([0.0, 1]), np.ones(2))])
    assert list(rows.iloc[0]) == [0, 0, 0.5, 1]
    assert rows.top.iloc[-1] == 2 and np.isnan(rows["mean"].iloc[-1])


def test_a_board_is_drawn_over_its_lot_with_a_distance_axis_and_curves_are_kept(
    station, monkeypatch
):
    limit = '}, { metric = "impedance", min = "85 ohm", max = "95 ohm" }]'
    factory.prepare(station, factory.RECIPE.replace("}]", limit))
    for serial, ohm in enumerate((44, 46, 49)):
        factory.save(f"A/{serial}_L3.s4p", factory.coupon(ohm=ohm))
    station("ingest", "A", "--recipe", "board")
    with open_records(target()) as records:
        [board] = read_boards(records, records.lot("A"), "2")
        curves, peers = read_curves(records, board.worst), read_peers(records, board.worst)
        charts = board_charts(curves, board.worst, peers)
        # A round trip covers each metre twice, at the speed of light over √Dk.
        assert ruler_of(curves, board.worst).m_per_s == approx(3e8 / 3.6**0.5 / 2, rel=0.04)
        levels = [np.interp(np.mean(s.zone_s), *s.curves["impedance"]) for s in peers.sketches]
        assert levels == approx([88, 92], abs=2)
        name, first = next(iter(charts.items()))
        svg = chart_svg(first)
        assert name == "profile" and "Limit 95 Ω" in svg and "(limit 85 to 95)" in svg
        assert "Distance along the line (in)" in svg and "2 other boards" in svg

        monkeypatch.setattr(sketches, "read_curves", None)
        boards = list(list_groups(records, "board", records.lots_of("board"), "board").values())
        found = compare_groups(records, "board", boards[:2], "L3")
        kept = sketch_groups(records, found.groups)
    for chart in (loss_overlay(found.groups, found.unit), impedance_overlay(found.groups, kept, 1)):
        assert ">A · 1<" in chart_svg(chart)
    unlimited = [replace(group, distributions={}) for group in found.groups]
    assert chart_svg(impedance_overlay(unlimited, kept, 1)).count('"line mark"') == 2


def test_a_plot_names_its_files(station):
    short, long = (factory.save(f"{n}in.s4p", factory.coupon(n)) for n in (2, 8))
    station("analyze", "loss", f"{short}=2in", f"{long}=8in", "--plot", "loss.svg")
    station("analyze", "cable", long, "--plot", "cable.svg")
    assert "2in.s4p, 8in.s4p" in Path("loss.svg").read_text("utf-8")
    assert "8in.s4p" in Path("cable.svg").read_text("utf-8")


def test_a_failed_metric_leads_even_with_the_wider_margin():
    coupon = RECIPE.structures["L3"]
    near = judge("loss", 8e9, Reading(0.79, error_estimate=0.02), coupon.limits[1])
    uneven = replace(judge("impedance", None, Reading(100), coupon.limits[2]), verdict="fail")
    result = SimpleNamespace(structure="L3", metrics=(near, uneven))
    assert [tile[2] for tile in limit_summaries(result, coupon)] == ["fail", "marginal"]
    assert metric_rows(result, coupon)[0]["Metric"] == "Impedance"


def test_an_outlier_is_in_the_lots_spread_but_is_no_typical_board():
    boards = [
        SimpleNamespace(metrics=[SimpleNamespace(name="impedance", value=ohm)])
        for ohm in (100, 101, 102, 103, 104, 150)
    ]
    assert sketches.spread_out(boards, 2) == [boards[0], boards[5]]
    assert sketches.spread_out(boards, 2, typical=True) == [boards[1], boards[4]]
