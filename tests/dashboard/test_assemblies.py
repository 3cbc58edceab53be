"""The Board page, the trends and the certificate of simulated cables of three pairs."""

import json
from dataclasses import replace

import pytest

from station.simulate.assembly import Bridge, Cut, Split, Swapped
from tests.boards import INGEST
from tests.cable_sets import LEAKY, SET, save_set
from tests.dashboard.test_pages import metrics, on_loopback, table, text, visit
from tests.factory import add_recipe
from tests.judging.test_assemblies import HEAD, HZ, THREE, ingest
from tests.reports.pages import report
from tests.reports.test_workbook import sheet

__all__ = ["on_loopback"]

RECIPE = (
    HEAD
    + """limits = [{ metric = "psnext_loss", mask = [["1 GHz", "48 dB"], ["6 GHz", "33 dB"]] }]
[structures.cable.pairs]
A = { thru = "1-3,2-4", pins = [["<b>1", "far 1"], ["near 2", "far 2"]] }
B = "5-7,6-8"
C = "9-11,10-12"
"""
)
CABLES = (
    THREE,
    replace(THREE, faults=(Swapped(0, 1),)),
    replace(THREE, leaks=((1, 2, 20.0),)),
    replace(THREE, faults=(Cut(2, 0.4, "negative"),)),
    replace(THREE, faults=(Bridge((0, "negative"), (1, "positive"), 0.5),)),
    replace(THREE, faults=(Split(1, 2),)),
)


@pytest.fixture
def lot(station):
    ingest(station, RECIPE, *(cable.sweep(HZ) for cable in CABLES))


def chart_titles(app):
    titles = (json.loads(chart.proto.spec).get("title") for chart in app.get("vega_lite_chart"))
    return [title["text"] if isinstance(title, dict) else title for title in titles]


def test_the_board_page_shows_each_pair_with_its_fault_and_its_worst_margin(lot):
    failed = {"0": "", "1": "AB", "2": "BC", "3": "C", "4": "AB", "5": "BC"}
    for serial, names in failed.items():
        app = visit("board", lot="A", serial=serial)
        pairs = table(app, "Nearest limit")
        assert "".join(pairs.Pair[pairs.Verdict.str.contains("fail")]) == names
        assert {"Wire map", "NEXT loss between pairs (dB)"} <= set(chart_titles(app))
        assert "<b>" not in text(app)
        assert ("Fault" in metrics(app)) == (serial not in "02")
        if serial == "2":
            assert list(pairs["Worst margin (%)"] < 0) == [False, True, True]
            assert "Power-sum NEXT loss" in chart_titles(app)


def test_trends_and_the_pareto_go_by_the_worst_pair_or_by_each(lot):
    assert list(table(visit("trends"), "Pair").Pair) == ["A", "B", "C"]
    assert "with its worst pair" in text(visit("trends"))
    assert "with its worst pair" not in text(visit("trends", pair="B"))
    once, each = (table(visit("yield", causes=how), "Cause") for how in ("worst", "pair"))
    assert sum(once.Cause.str.contains("Swapped")) == 1
    assert sum(each.Cause.str.contains("Swapped")) == 2


def test_the_certificate_has_the_wire_maps_the_matrix_and_each_pairs_result(station, lot):
    page = report(station)
    for part in ("Wire map: serial 1", "✕ open at 0.40 m", "NEXT loss (dB)", "|<b>1|"):
        assert part in page.rest
    assert "Power-sum NEXT loss: all pairs" in page.rest and "b" not in page.tags
    rows = page.rest.partition("|Pairs of cable|")[2]
    assert "|B|✕ 4 fail, 2 pass|" in rows and "|C|✕ 3 fail, 3 pass|" in rows
    station("report", "A", "-o", "a.xlsx")
    assert {row["Pair"] for row in sheet("a.xlsx", "Results")} >= {"A", "B", "C"}


def test_a_set_of_four_ports_is_shown_like_one_file(station):
    add_recipe(station, SET)
    save_set(cable=LEAKY)
    station(*INGEST)
    app = visit("board")
    assert list(table(app, "Nearest limit").Pair) == ["A", "B"]
    assert {"Wire map", "Power-sum NEXT loss"} <= set(chart_titles(app))
    assert "next_B_A.s4p" in report(station).rest
