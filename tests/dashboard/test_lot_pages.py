import json
from html import escape

import pytest
from pytest import approx

from station.actor import Actor, Role
from station.operations.lots.certificates import report_lot
from station.operations.lots.deciding import hold_lot
from station.operations.lots.planning import plan_lot
from station.operations.lots.status import read_lot_status
from station.web import access
from station.web.doors import Visit
from tests import factory
from tests.dashboard.test_pages import MARKDOWN, metrics, on_loopback, table, text, visit
from tests.history import HOSTILE, line
from tests.records import target

__all__ = ["on_loopback"]


@pytest.fixture
def engineer(monkeypatch):
    monkeypatch.setattr(access, "_visit", lambda: Visit(Actor("qa-1", "test", Role.ENGINEER)))


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label == label)


def press(app, button, label, reason="As agreed"):
    labelled(app.text_input, label).input(reason)
    labelled(app.button, button).click().run()
    assert not app.exception
    return text(app)


def decide(app, decision, *serials):
    if serials:
        labelled(app.multiselect, "Boards").set_value(list(serials))
    labelled(app.radio, "Decision").set_value(decision)
    return press(app, "Record the decision", "Reason for the decision")


def states(lot="A"):
    return {board.serial: board.state for board in read_lot_status(target(), lot).boards}


def store(*values, lot="A"):
    with line() as made:
        for serial, value in enumerate(values, start=1):
            made.test(lot, serial, value)


def test_boards_are_sorted_by_how_far_they_are_beyond_or_near_the_limit():
    store(30, 63, 57, 66, 45)
    with line() as made:
        made.test("A", 6, 50, "fail", faults=[("open", 0.1)])
    app = visit("lot")
    boards = table(app, "Serial")
    assert list(boards.Serial) == ["6", "4", "2", "3", "5", "1"]
    assert list(boards["Margin (%)"][1:]) == approx([-10, -5, 5, 25, 50])
    assert "Failed on L3: Loss at 4 GHz" in text(app) and ">2, 4<" in text(app)
    assert "Failed on L3: open<" in text(app)


@pytest.mark.parametrize("page", ["lot", "board"])
def test_a_viewer_gets_the_files_and_no_button_that_changes_anything(page):
    store(70)
    app = visit(page)
    assert "is HELD" in text(app) and not app.button
    assert {"Certificate", "Workbook"} <= {b.proto.label for b in app.get("download_button")}


@pytest.mark.usefixtures("engineer")
class TestAnEngineer:
    def test_scraps_two_boards_and_releases_the_lot(self):
        store(70, 50, 80)
        app = visit("lot")
        assert "in the Decide tab" in text(app) and "lot dispose" not in text(app)
        assert "now ready" in decide(app, "Scrap", "1", "3")
        assert states() == {"1": "scrapped", "2": "good", "3": "scrapped"}
        assert "is RELEASED" in press(app, "Release the lot", "Reason for the release")
        history = table(app, "What")
        assert history.What[0] == "Released 1 board." and set(history.By) == {"qa-1"}

    def test_plans_a_lot_before_the_products_first_test_but_not_over_another(self, station):
        factory.prepare(station)
        app = visit("lot")
        for name, quantity in ((" New ", 12), ("NEW", 5)):
            labelled(app.text_input, "Name of the new lot").input(name)
            app.number_input[0].set_value(quantity)
            press(app, "Plan the lot", "Reason (optional)")
        assert "lot New exists already" in text(app) and "no tests yet" in text(app)
        assert read_lot_status(target(), "New").plan.quantity == 12

    def test_cannot_decide_on_a_test_that_arrived_after_the_page_was_drawn(self):
        store(61)
        app = visit("board")
        store(99)
        assert "a new or changed test after you looked" in decide(app, "Use as is")
        assert states() == {"1": "held"}
        assert "Accepted as it is" in decide(app, "Use as is")
        assert states() == {"1": "use-as-is"}

    def test_is_not_stopped_by_a_test_of_another_board(self):
        store(61)
        app = visit("lot")
        with line() as made:
            made.test("A", 2, 70)
        decide(app, "Scrap", "1")
        assert states() == {"1": "scrapped", "2": "held"}

    def test_cannot_release_a_board_or_lift_a_hold_that_came_unseen(self):
        store(50)
        app = visit("lot")
        store(50, 50)
        assert "after you looked" in press(app, "Release the lot", "Reason for the release")
        assert "is HELD" in press(app, "Hold the lot", "Reason for the hold")
        hold_lot(target(), "A", "Wrong laminate")
        lift = "Lift the hold", "Reason for lifting the hold"
        assert "put on hold after you looked" in press(app, *lift)
        assert "is READY" in press(app, *lift)

    def test_must_give_a_decision_and_a_reason(self):
        store(70)
        app = visit("board")
        form = "Record the decision", "Reason for the decision"
        assert "choose Scrap" in press(app, *form)
        labelled(app.radio, "Decision").set_value("Scrap")
        assert "Nothing was changed" in press(app, *form, " ")
        assert states() == {"1": "held"}

    def test_changes_a_plan_and_scraps_a_board_that_has_no_test(self):
        store()
        plan_lot(target(), "A", "board", quantity=5, facts={"order": "7", "customer": "C"})
        app = visit("lot")
        assert "It has no tests yet" in text(app)
        *_, serials, facts = app.text_area
        serials.input("1\n2\n")
        facts.input("order = 7\nLaminate batch = B=1")
        press(app, "Save the plan", "Reason for the plan (optional)", "")
        plan = read_lot_status(target(), "A").plan
        assert (plan.quantity, plan.serials) == (2, ("1", "2"))
        assert plan.facts == {"order": "7", "laminate_batch": "B=1"}
        app = visit("board", lot="A", serial="2")
        assert "serial 2 has no test" in text(app)
        decide(app, "Scrap")
        assert states() == {"2": "scrapped"}

    @pytest.mark.parametrize("page", ["lot", "board", "compare"])
    def test_sees_names_as_text(self, page):
        with line() as made:
            made.test(HOSTILE, HOSTILE, 70)
        plan_lot(target(), HOSTILE, serials=[HOSTILE], facts={"order": HOSTILE})
        hold_lot(target(), HOSTILE, HOSTILE)
        app = visit(page)
        read_as_markdown = [e.value for kind in MARKDOWN for e in getattr(app, kind)]
        assert "<b>" not in text(app) + "".join(read_as_markdown)
        assert page == "compare" or escape(HOSTILE) in text(app)


def test_a_lots_yield_of_nothing_does_not_look_like_a_good_one():
    store(70)
    assert '✕</span> <span class="tile-label">Final yield' in text(visit("lot"))


def test_the_period_narrows_the_lots_but_keeps_the_one_in_the_link():
    for lot in "ABC":
        store(50, lot=lot)
    assert visit("lot", lots="1", lot="A").selectbox(key="choice-lot").options == ["C", "A"]
    assert "No lot started" in text(visit("board", since="2020-01-01", until="2020-01-02"))


def batches():
    """Lots of 50, 52 and 56, whose second bench reads 1 more. The first two are of one batch."""
    with line() as made:
        lots = made.lots([50, 52, 56], second_reads=1.0)
    for lot, batch in zip(lots, ("x, y", "x, y", "z"), strict=True):
        plan_lot(target(), lot, quantity=4, facts={"laminate batch": batch})


@pytest.mark.parametrize(
    ("choice", "means"),
    [
        ({"groups": "fact:laminate_batch"}, {"x, y": 51.5, "z": 56.5}),
        ({"groups": "station"}, {"a": 158 / 3, "b": 161 / 3}),
        ({"groups": "station", "lots": "1"}, {"a": 56, "b": 57}),
        ({"groups": "lot", "lot": "L2"}, {"L1": 50.5, "L2": 52.5}),
        ({"groups": "board", "pick": ["L3/1", "L1/0"]}, {"L3 · 1": 56.9, "L1 · 0": 49.9}),
    ],
)
def test_compare_gives_each_groups_mean_and_its_difference_from_the_first(choice, means):
    batches()
    app = visit("compare", **choice)
    found, (first, second) = table(app, "Group"), means.values()
    assert dict(zip(found.Group, found.Mean, strict=True)) == approx(means)
    assert found["Difference (%)"][1] == approx(100 * (second - first) / first)
    assert len(app.query_params["pick"]) == 2


def test_compare_says_which_group_it_left_out():
    batches()
    assert "c is left out" in text(visit("compare", groups="station", pick=["a", "c"]))


def test_a_limit_in_db_per_cm_is_shown_in_it_everywhere(station):
    factory.prepare(station, factory.RECIPE.replace("0.40 dB/in", "0.15 dB/cm"))
    for serial, scale in enumerate((1.0, 1.2)):
        factory.save(f"A/{serial}_L3.s4p", factory.coupon(scale=scale))
    station("ingest", "A", "--recipe", "board")
    true = 1.2 * factory.loss_db_per_in(4e9) / 2.54
    board = visit("board", serial="1")
    assert float(metrics(board)["Loss at 4 GHz"].removesuffix(" dB/cm")) == approx(true, rel=0.01)
    assert "above its maximum of 0.15 dB/cm" in text(board)
    assert table(visit("trends"), "Highest").Highest[0] == approx(true, rel=0.01)
    assert "max 0.15<" in text(visit("overview"))
    others = map(visit, ("lot", "trends", "overview", "actions", "live"))
    for app in (board, *others, visit("compare", groups="board")):
        charts = [json.loads(chart.proto.spec) for chart in app.get("vega_lite_chart")]
        shown = f"{text(app)} {charts} {[frame.value.to_csv() for frame in app.dataframe]}"
        assert "dB/cm" in shown and "dB/in" not in shown
    certificate = report_lot(target(), "A").content.decode().partition("Appendix")[0]
    assert "≤ 0.15" in certificate and "dB/in" not in certificate
