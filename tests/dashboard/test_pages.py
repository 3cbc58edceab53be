import csv
import io
import re
import sqlite3
import sys
from contextlib import closing
from html import escape
from pathlib import Path

import pytest
import streamlit as st
from streamlit import config
from streamlit.testing.v1 import AppTest

from station.bundled import bundled
from station.simulate.cable_production import PLANTED, cable_lot_name
from station.web.settings import PASSWORD_VARIABLE
from tests.factory import coupon, prepare, save
from tests.history import HOSTILE, STEADY, line

PAGES = ("overview", "yield", "trends", "lot", "board", "compare", "faults", "lut", "live")
MARKDOWN = ("markdown", "caption", "title", "header", "subheader", "info", "error", "warning")
BACKPLANE = "simulated-backplane"


@pytest.fixture(autouse=True)
def on_loopback(station, monkeypatch):
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)
    # Streamlit makes the app `__main__`, which any process spawned by a later test would run.
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
    config.set_option("server.address", "127.0.0.1")
    yield
    config.set_option("server.address", None)


@pytest.fixture
def in_demo(demo, monkeypatch):
    monkeypatch.setenv("STATION_DB", str(demo / "simulated.db"))


def visit(page, **parameters):
    app = AppTest.from_file(bundled("dashboard") / "app.py", default_timeout=60)
    app.query_params.update(parameters)
    app.switch_page(f"views/{page}.py").run()
    assert not app.exception
    return app


def text(app):
    return " ".join(element.proto.body for element in app.get("html"))


def metrics(app):
    tiles = re.findall(r'"tile-label">(.*?)<.*?"tile-value"[^>]*>(.*?)<', text(app))
    return {metric.label: metric.value for metric in app.metric} | dict(tiles)


def table(app, column):
    return next(frame.value for frame in app.dataframe if column in frame.value)


@pytest.mark.usefixtures("in_demo")
class TestOnTheDemo:
    def test_trends_take_their_filters_from_the_url_and_write_them_back(self):
        app = visit("trends", product=BACKPLANE, figure="L3:loss@8GHz", split="station")
        assert "Station bench-2" in app.get("vega_lite_chart")[0].proto.spec
        assert len(table(app, "Signals")) == 36
        app.selectbox(key="choice-lots").select("20").run()
        assert app.query_params["lots"] in ("20", ["20"])
        assert len(table(app, "Signals")) == 20

    def test_trends_take_a_baseline_and_rules(self):
        app = visit("trends", product=BACKPLANE, rules="", **{"from": "SIM-01", "to": "SIM-12"})
        assert "frozen on 12 lots" in text(app)
        assert not any(table(app, "Signals").Signals)

    def test_a_lot_shows_its_verdicts_capability_and_boards(self):
        app = visit("lot", lot="SIM-36")
        assert metrics(app)["Fail"] == "6"
        assert any("Cpk -" in element.value for element in app.markdown)
        assert len(table(app, "Serial")) == 6

    def test_a_board_shows_its_curves_retests_and_modelled_entries(self):
        app = visit("board", lot="SIM-09", serial="004", structure="L3")
        assert len(app.get("vega_lite_chart")) >= 3
        assert "↻ error" in set(table(app, "Recipe version").Verdict)
        assert set(table(app, "Weight").Origin) == {"modelled (circuit model)"}

    def test_a_cable_shows_its_masks_and_the_faults_page_every_planted_fault(self):
        app = visit("board", lot="SIM-C08", serial="001")
        assert sum("Mask (" in chart.proto.spec for chart in app.get("vega_lite_chart")) == 4
        assert list(table(visit("board", lot="SIM-C12", serial="004"), "Kind").Kind) == ["open"]
        faults = table(visit("faults", product="simulated-twinax"), "Kind")
        planted = {(cable_lot_name(lot), f"{cable:03d}") for lot, cable in PLANTED}
        assert set(zip(faults.Lot, faults.Serial, strict=True)) == planted

    def test_a_link_to_a_lot_that_is_not_there_shows_no_other_lot(self):
        app = visit("lot", product=BACKPLANE, lot="SIM-99")
        assert "SIM-99" in text(app)
        assert not app.metric

    def test_the_table_interpolates_a_key_and_refuses_one_outside_it(self):
        app = visit("lut", prober="gssg-450-model", key_via_stub_mil="13")
        assert "Modelled, not measured" in text(app) and "Interpolated" in text(app)
        assert "✕ fail" in set(table(app, "Outcome").Outcome)
        assert "outside the LUT" in text(app.text_input(key="choice-key_dk").input("9").run())


def test_faults_are_counted_and_filtered_by_kind():
    with line() as made:
        made.test("A", 1, 70, faults=[("open", 0.5), ("soft", 0.1)])
        made.test("B", 1, 70, faults=[("soft", 0.2)])
    assert len(visit("faults").get("vega_lite_chart")) == 3
    assert list(table(visit("faults", kind="soft"), "Kind")["Position (m)"]) == [0.2, 0.1]


def test_live_follows_the_last_board_of_its_station():
    with line() as made:
        made.test("A", 1, 50, station="one")
        made.test("A", 2, 70, station="two")
    assert " FAIL<" in text(visit("live"))
    assert " PASS<" in text(visit("live", station="one"))
    assert "Nothing has been tested" in text(visit("live", station="three"))


def test_a_refused_file_shows_on_the_overview_and_replaces_the_last_verdict(station):
    prepare(station)
    ingest = ("--recipe", "board", "--station", "one")
    Path("A").mkdir()
    Path("A/1_L3.s4p").touch()
    station("ingest", "A", *ingest, status=1)
    assert "1_L3.s4p: is empty" in text(visit("overview"))
    station("ingest", save("A/2_L3.s4p", coupon()), *ingest)
    assert " PASS<" in text(visit("live"))
    Path("A/3_L3.s4p").write_text("cut")
    station("ingest", "A", *ingest, status=1)
    assert "NO VERDICT" in text(visit("live", station="one"))
    assert "NO VERDICT" not in text(visit("live", station="two"))
    assert "2 files were refused" in text(visit("overview"))
    assert "3_L3.s4p" in table(visit("actions", cause="refused"), "Cause")["Cause"][0]


def test_too_few_lots_are_not_shown_as_no_alarms():
    with line() as made:
        made.lots([50])
    assert "No alarm can be raised yet" in text(visit("overview"))
    assert "Not enough data" in text(visit("trends"))


@pytest.mark.parametrize("page", PAGES)
def test_a_lot_of_nothing_but_bad_measurements_breaks_no_page(page):
    with line() as made:
        made.test("A", 1, None, "error")
    visit(page)


def test_names_reach_no_markdown_and_no_formula(monkeypatch):
    formula, downloads = f"=1+1 {HOSTILE}", {}
    with line() as made:
        made.lots(STEADY)
        made.test(formula, formula, 70, faults=[("open", 1)], station=formula)
    monkeypatch.setattr(
        st, "download_button", lambda _, data, name, *a, **k: downloads.update({name: data})
    )
    for page in PAGES:
        app = visit(page)
        read_as_markdown = [e.value for kind in MARKDOWN for e in getattr(app, kind)]
        read_as_markdown += [part for m in app.metric for part in (m.label, m.value)]
        assert not any("<b>" in value for value in read_as_markdown)
        assert "<b>" not in text(app)
    assert escape(formula) in text(app)
    for name in ("causes", "trend", "boards", "faults"):
        rows = list(csv.reader(io.StringIO(downloads[f"{name}.csv"]().decode("utf-8-sig"))))
        assert f"'{formula}" in rows[1]
        assert not any(cell.startswith("=") for row in rows for cell in row)


@pytest.mark.parametrize("page", PAGES)
def test_a_missing_or_empty_database_shows_the_commands_that_fill_it(station, page):
    assert "no station database" in text(visit(page))
    assert not Path("station.db").exists()
    station("db", "upgrade")
    assert "station lut build" in visit(page).code[0].value


def test_a_locked_or_newer_database_is_a_plain_message(station, monkeypatch):
    station("db", "upgrade")
    monkeypatch.setattr("station.db.engines.LOCK_WAIT_S", 0.05)
    with closing(sqlite3.connect("station.db", isolation_level=None)) as other:
        other.execute("PRAGMA locking_mode = EXCLUSIVE")
        other.execute("UPDATE alembic_version SET version_num = '9999'")
        assert "Another program is writing" in text(visit("overview"))
    assert "newer station" in text(visit("overview"))


@pytest.mark.parametrize("page", PAGES)
def test_without_the_gate_a_page_is_shut_on_another_address_or_with_a_password(page, monkeypatch):
    config.set_option("server.address", "0.0.0.0")
    assert not visit(page).header
    config.set_option("server.address", "127.0.0.1")
    monkeypatch.setenv(PASSWORD_VARIABLE, "the password")
    app = visit(page)
    assert not app.header and "station dashboard" in text(app)
