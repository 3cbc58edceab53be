from pathlib import Path

import pytest

from station.actor import Actor, Role
from station.web import access
from station.web.doors import Visit
from tests.boards import board_bytes
from tests.dashboard.test_pages import MARKDOWN, metrics, on_loopback, table, text, visit
from tests.factory import HZ, RECIPE, add_recipe, gamma, prepare, save
from tests.factory import line as trace
from tests.history import HOSTILE, line
from tests.quality.test_gage import GAGE, ROWS

__all__ = ["on_loopback"]


@pytest.fixture
def engineer(monkeypatch):
    monkeypatch.setattr(access, "_visit", lambda: Visit(Actor("qa-1", "test", Role.ENGINEER)))


def named(widgets, label):
    return next(widget for widget in widgets if widget.label == label)


def press(app, label, reason=None):
    button = named(app.button, label)
    if reason:
        app.text_input(key=button.key.removeprefix("press-")).set_value(reason)
    button.click().run()
    assert not app.exception


def test_a_lot_is_studied_and_marked(station, engineer):
    with line() as made:
        for part, operator, _, value in ROWS:
            made.test(HOSTILE, part, value, operator=HOSTILE + operator)
    app = visit("gage")
    assert metrics(app)["Of the tolerance"] == f"{300 * GAGE / 21:.1f} %"
    press(app, "Mark as a study", "Yearly.")
    assert station.json("lots")[0]["study"]
    assert "<b>x" not in text(app)
    assert not [e for kind in MARKDOWN for e in app.get(kind) if "![a]" in e.value]
    for page in ("overview", "trends", "faults", "yield", "lot"):
        visit(page)


def test_a_viewer_studies_a_table_and_can_change_nothing(station):
    prepare(station)
    app = visit("gage", source="table")
    rows = "\n".join(",".join(map(str, row)) for row in [("part,operator,trial,value",), *ROWS])
    app.file_uploader[0].set_value(("a.csv", rows.encode(), "text/csv")).run()
    assert metrics(app)["Of the variation"] == f"{100 * GAGE / 146.25**0.5:.1f} %"
    for app in (visit("gage"), visit("lut"), visit("recipes", task="edit")):
        assert not (app.button or app.text_area or app.file_uploader)


def test_an_entry_is_shown_with_what_it_replaces_and_then_added(station, engineer):
    prepare(station)
    Path("A").mkdir()
    Path("A/1_L3.s4p").write_bytes(board_bytes("one", 1.0))
    station("ingest", "A", "--recipe", "board")
    files = []
    for mm in (100, 200):
        save("golden.s2p", trace(HZ, gamma(HZ), 50, mm / 1000))
        files.append((f"../../g_{mm}mm.s2p", Path("golden.s2p").read_bytes(), "text/plain"))
    app = visit("lut")
    app.file_uploader[0].set_value(files).run()
    named(app.text_input, "Prober").set_value("probe").run()
    assert "It replaces entry 1" in text(app) and "New entry" in text(app)
    assert table(app, "Tests").values.tolist() == [["board", "A", 1]]
    assert len(station.json("lut", "list", "--all")) == 1
    press(app, "Add the entry", "New coupons.")
    sources = station.json("lut", "show", 2)["sources"]
    assert [(s["name"], s["length_m"]) for s in sources] == [
        ("g_100mm.s2p", 0.1),
        ("g_200mm.s2p", 0.2),
    ]
    assert [h["kind"] for h in station.json("lot", "status", "A", status=3)["holds"]] == ["entry"]


def test_a_recipe_is_checked_tried_saved_and_applied(station, engineer):
    """The boards lose 0.36 and 0.31 dB/in."""
    prepare(station)
    Path("A").mkdir()
    for serial, scale in ((1, 1.0), (2, 0.85)):
        Path(f"A/{serial}_L3.s4p").write_bytes(board_bytes(str(serial), scale))
    station("ingest", "A", "--recipe", "board")
    app = visit("recipes", task="edit")
    app.text_area[0].set_value(RECIPE.replace('"4 in"', '"<b>x"')).run()
    at = RECIPE[: RECIPE.index('"4 in"')].count("\n") + 1
    assert f"Line {at}: " in text(app) and "<b>x" not in text(app)

    def tighten():
        app.text_area[0].set_value(RECIPE.replace("0.40 dB/in", "0.34 dB/in")).run()
        assert "Save" not in [button.label for button in app.button]
        press(app, "See which verdicts would change")

    tighten()
    assert table(app, "Would be")[["Serial", "Would be"]].values.tolist() == [["1", "✕ fail"]]
    assert "the newest 2 of 2 tests" in text(app)
    add_recipe(station, RECIPE + "# By another engineer.")
    press(app, "Save", "Tighter.")
    assert "someone saved version 2" in text(app)
    press(app, "Start again from the version in use")
    app.text_area[0].set_value(RECIPE.replace("0.40 dB/in", "0.34 dB/in")).run()
    press(app, "Save", "Tighter.")
    assert [result["verdict"] for result in station.json("results")] == ["pass", "pass"]
    press(app, "Analyse again", "The new limit.")
    assert [result["verdict"] for result in station.json("results")] == ["fail", "pass"]


def test_an_empty_database_says_what_to_do(station, engineer):
    station("db", "upgrade")
    assert "There are no tests yet" in text(visit("gage"))
    app = visit("recipes")
    assert "There is no recipe yet" in text(app) and "✕" not in text(app)
    app.text_area[0].set_value(RECIPE).run()
    press(app, "Save", "A new product.")
    assert station.json("recipe", "show", "board")["source"] == RECIPE


def test_a_lot_is_offered_for_analysis_while_one_structure_has_the_old_version(engineer):
    with line() as made:
        for lot in ("half", "whole"):
            made.test(lot, 1, 50)
            made.test(lot, 1, None, "error", "L14")
    with line(more="# Changed.") as made:
        made.test("half", 1, 50)
        made.test("whole", 1, 50)
        made.test("whole", 1, 50, structure="L14")
    assert named(visit("recipes").multiselect, "Lots").options == ["half"]


def test_the_first_steps_say_which_are_done(station):
    station("db", "upgrade")
    assert "Done" not in text(visit("overview"))
    prepare(station)
    assert text(visit("overview")).count("✓ Done") == 2
