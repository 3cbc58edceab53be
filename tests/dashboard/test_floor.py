import re
from datetime import timedelta
from html import unescape
from pathlib import Path
from types import SimpleNamespace

import pytest

from station.actor import Actor, Role
from station.db.benches import Heartbeat, record_heartbeat
from station.db.database import Database
from station.db.models import Bench, now
from station.quality.floor import unreleased
from station.quality.release.holds import Kind
from station.reports.floor.charts import pareto_chart
from station.web import access
from station.web.doors import Visit
from station.web.floor.causes import HELD_FOR
from station.web.layout import decimals, lay_out
from tests.dashboard.test_pages import (
    BACKPLANE,
    in_demo,
    metrics,
    on_loopback,
    table,
    text,
    visit,
)
from tests.factory import prepare
from tests.history import HOSTILE, STEADY, line
from tests.records import sql, target

__all__ = ["in_demo", "on_loopback"]


def rows(app):
    page = re.sub("</?span[^>]*>", "", text(app))
    found = re.findall(r'"action-title">(.*?)<.*?"action-detail"[^>]*>(.*?)<', page)
    return [(unescape(title), unescape(detail)) for title, detail in found]


def titles(app):
    return [title for title, _ in rows(app)]


def button(app, label):
    return next(one for one in app.button if one.label == label)


@pytest.fixture
def sign_in(monkeypatch):
    def as_role(role):
        monkeypatch.setattr(access, "_visit", lambda: Visit(Actor("qa-1", "test", role)))

    return as_role


def test_the_demos_drift_is_one_row_and_its_yield_is_the_commands(in_demo, station):
    app = visit("overview", product=BACKPLANE)
    [alarm] = [row for row in rows(app) if row[0].startswith("Alarm")]
    assert alarm == rows(app)[0] and "to SIM-36" in alarm[1]
    assert "5 lots are held for failed boards" in titles(app)
    lots = station.json("lots", "--recipe", BACKPLANE)[-20:]
    failed = sum(lot["boards"]["fail"] for lot in lots)
    assert metrics(app)["Final yield"] == f"{100 * (1 - failed / 120):.1f} %"
    assert not app.button


def test_every_cause_has_one_row_and_the_worst_is_first(station, sign_in):
    with line() as made:
        for lot, serial, value, verdict in (
            ("shipped", 1, 50, None),
            ("gone", 1, 50, None),
            ("good", 1, 50, None),
            ("bad-1", 1, 70, None),
            ("bad-2", 1, 70, None),
            ("bad-2", 2, 70, None),
            ("unsure", 1, None, "error"),
            ("unsure", 2, None, "error"),
            ("study", 1, 70, None),
        ):
            made.test(lot, serial, value, verdict)
    sql("UPDATE lots SET study = TRUE WHERE name = 'study'")
    station("lot", "dispose", "unsure", "--serial", "2", "--as", "scrap", "--reason", "Bent.")
    station("subscription", "add", "quality", "--email", "quality@example.com")
    for lot in ("shipped", "gone"):
        station("lot", "release", lot, "--reason", "Review.")
    station("lot", "hold", "shipped", "--reason", "Doubt.")
    sql("UPDATE deliveries SET attempts = 1, error = 'No answer.'")
    [(failed,)] = sql("SELECT count(*) FROM deliveries")
    with Database.open(target(), "write") as database, database.writing() as session:
        for name, stopped in (("off", True), ("lost", False)):
            record_heartbeat(session, Heartbeat(name, "pc", "board", "in", 0, stopped), None)
        session.query(Bench).update({"last_seen_at": now() - timedelta(hours=1)})
        record_heartbeat(session, Heartbeat("alive", "pc", "board", "in"), None)
    # A state that was announced wrongly must not be shown.
    sql("UPDATE lot_states SET state = 'ready' WHERE lot = 'bad-1'")
    assert titles(visit("overview")) == [
        "Lot shipped is held after release, and may have shipped",
        "Bench lost is silent",
        "2 lots are held for failed boards",
        f"{failed} events could not be delivered",
        "1 test must be measured again",
        "Lot good is ready for release",
        "No check is on record for 1 prober",
        "No alarm can be raised yet",
    ]
    assert list(table(visit("actions", cause="fail"), "Lot").Lot) == ["bad-2", "bad-1"]
    assert list(table(visit("actions", cause="error"), "Serial").Serial) == ["1"]
    assert "Only an admin" in text(visit("actions", cause="deliveries"))
    sign_in(Role.ADMIN)
    app = visit("actions", cause="deliveries")
    assert set(table(app, "Error").Error) == {"No answer."}
    assert f"{failed} events will be sent" in text(button(app, "Send them again").click().run())


def test_lots_beyond_those_assessed_are_counted_and_can_be_shown(monkeypatch):
    monkeypatch.setattr(unreleased, "MOST_LOTS", 2)
    with line() as made:
        made.lots([70, 50, 50, 50])
    found = titles(visit("overview"))
    assert "Lot L1 is held for failed boards" in found
    assert "1 older lot may be held or ready too" in found
    app = button(visit("actions"), "Show more").click().run()
    assert list(table(app, "Lot").Lot) == ["L4", "L3", "L2", "L1"]


def test_an_engineer_acknowledges_an_alarm_with_a_note(sign_in):
    with line() as made:
        made.lots([*STEADY, 55])
    sign_in(Role.ENGINEER)
    app = button(visit("overview"), "Save the note").click().run()
    assert "a note is needed" in text(app)
    next(field for field in app.text_input if field.label == "Note").input(HOSTILE)
    app = button(app, "Save the note").click().run()
    assert "Acknowledged by qa-1" in rows(app)[-1][1] and HOSTILE in rows(app)[-1][1]
    assert "<b>" not in text(app) and not app.button


def test_only_an_engineer_can_dismiss_a_refused_file(station, sign_in):
    prepare(station)
    Path("A").mkdir()
    Path("A/1_L3.s4p").touch()
    station("ingest", "A", "--recipe", "board", status=1)
    assert not visit("actions", cause="refused").button
    sign_in(Role.ENGINEER)
    app = visit("actions", cause="refused")
    assert "choose at least one" in text(button(app, "Dismiss").click().run())
    app.multiselect(key="refused-ids").select(1)
    next(field for field in app.text_input if field.label == "Reason").input("No test.")
    assert "1 file dismissed" in text(button(app, "Dismiss").click().run())
    assert station.json("refused", "list") == []


def test_yield_takes_dates_in_the_plants_time_and_names_a_bad_period(station):
    station("plant", "set", "--time-zone", "America/New_York", "--shift", "night=18:00")
    with line() as made:
        made.lots([50, 70])
    # They were tested just after midnight in UTC.
    app = visit("yield", since="2025-12-31", until="2025-12-31")
    assert table(app, "Day").values.tolist() == [["2025-12-31", 8, 50.0, 50.0, 4, 4, 0]]
    assert list(table(app, "Cause").Cause) == ["Loss at 4 GHz"]
    for by, names in (("shift", ["night"]), ("bench", ["a", "b"]), ("operator", ["not recorded"])):
        assert list(table(visit("yield", by=by), by.title())[by.title()]) == names
    for parameters, said in (
        ({"since": "2026-01-01"}, "No board was tested"),
        ({"days": "7"}, "No board was tested"),
        ({"since": "0001-01-01", "until": "9999-12-31"}, "4 of 8 boards"),
        ({"since": "yesterday"}, "is not a date"),
        ({"since": "2026-01-02", "until": "2026-01-01"}, "before it starts"),
        ({"lots": "0"}, "not in the list"),
    ):
        assert said in text(visit("yield", **parameters))


def test_the_search_box_leads_to_the_matches_in_local_time(station):
    station("plant", "set", "--time-zone", "Asia/Taipei")
    with line() as made:
        made.test(HOSTILE, HOSTILE, 70)
    app = visit("faults")
    app.text_input[0].input("<B>X").run()
    assert list(table(app, "State").State) == ["✕ held"]
    assert f"{table(app, 'Serial')['Last tested'][0]:%H:%M}" == "08:00"
    assert "<B>" not in text(app)
    assert "No lot or serial" in text(visit("search", q="%"))


def test_a_loss_is_drawn_in_proportion_between_its_limit_and_the_other_lots():
    with line() as made:
        for lot, value in (("A", 50), ("B", 55), (HOSTILE, 70)):
            made.test(lot, 1, value)
    page = text(visit("overview"))
    points = re.findall(r'class="sketch-point( sketch-alert)?"[^>]*href[^>]*bottom:([\d.]+)%', page)
    # The axis runs an eighth of the span beyond the lowest and the highest value.
    assert points == [("", "10.00"), ("", "30.00"), (" sketch-alert", "90.00")]
    assert re.search(r"bottom:50.00%[^>]*>max 60<", page) and "<b>" not in page


def test_the_paretos_running_share_counts_the_causes_that_have_no_bar():
    causes = [SimpleNamespace(cause=f"c{n}", kind="limit", boards=n) for n in (5, 3, 2)]
    bars = pareto_chart(causes, 2)["data"]["values"]
    assert [bar["note"] for bar in bars] == ["5  (Σ 50 %)", "3  (Σ 80 %)"]


def test_every_kind_of_hold_has_its_words():
    assert set(HELD_FOR) == set(Kind)


def test_a_column_has_one_number_of_decimals_and_wraps_between_words():
    assert decimals("Loss", [0.65, 0.6571234]) == 4
    assert decimals("Impedance", [85.04, 100.0]) == 0
    assert decimals("Impedance", [85.26, 100.0]) == 1
    assert decimals("Value", [85.26, 0.6507]) == 3
    assert decimals("Yield (%)", [100.0]) == 1
    assert decimals("Cpk", [float("inf"), 0.0]) == 0
    assert lay_out("Why", ["seven77 " * 20]).lines == 3
