from datetime import timedelta

import pytest

from station.actor import Actor, Role
from station.checklist import Check
from station.db.models import now
from station.ingest.scans import turns
from station.operations.benches.advice import REMEDIES
from station.operations.benches.heartbeats import Heartbeat, note_heartbeat
from station.operations.benches.scanning import scan_board
from station.operations.benches.uploading import drop_file
from station.reports.messages import failed_check, in_brief
from station.web import access
from station.web.doors import Visit
from tests.boards import board_bytes
from tests.dashboard.test_pages import on_loopback, text, visit
from tests.factory import prepare
from tests.history import HOSTILE, line
from tests.records import sql, target

__all__ = ["on_loopback"]


def test_a_viewer_only_watches_and_an_old_pass_sends_nothing_on(station, monkeypatch):
    prepare(station)
    scan = scan_board(target(), "one", "board", HOSTILE, "1")
    drop_file(target(), "one", "board", "a.s4p", board_bytes("a"), scan.id)
    app = visit("live", station="one", lot=HOSTILE)
    assert "Send it on" in text(app)
    assert HOSTILE not in text(app)
    assert not app.button
    assert "Serial" not in [box.label for box in app.text_input]
    monkeypatch.setattr(turns, "now", lambda: now() + timedelta(hours=20))
    shown = text(visit("live", station="one"))
    assert "20 hours ago" in shown
    assert "Send it on" not in shown


def test_a_bad_measurement_says_what_to_do_by_hand_and_the_board_page_has_the_rest():
    error = Check.GAIN.failed("/plant/in/a.s4p: shows gain (+1.5 dB)", "State the ends.")
    with line() as made:
        made.test("A", 1, None, "error").reason = str(error)
    shown = text(visit("live"))
    assert "Calibrate the analyser" in shown and "L3: a.s4p: shows gain (+1.5 dB).<" in shown
    assert "--accept" not in shown and "/plant" not in shown
    assert str(error) in text(visit("board"))


def test_every_check_is_known_by_its_message_and_has_a_remedy():
    assert [failed_check(str(check.failed("odd", "Look."))) for check in Check] == list(REMEDIES)


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (r"D:\My Data\Trace 1.s4p: is empty.", "Trace 1.s4p: is empty."),
        ("/a b/1.s4p, /a b/2.s4p: differ.", "1.s4p, 2.s4p: differ."),
        ("A file was refused: A/1.S2P: is cut.", "A file was refused: 1.S2P: is cut."),
        ("a.s2p: odd. Give --thru. Run `station lut list`. Reseat it.", "a.s2p: odd. Reseat it."),
        ("Loss is 0.66 dB/in, above 0.65 dB/in. Pin P1.2 is open.", None),
        ("L3: odd. Give --thru. outer: too much loss.", "L3: odd. outer: too much loss."),
        ("Pair A/B is swapped at J1.A1. It does not fit {lot}/{serial}.s4p.", None),
    ],
)
def test_an_operator_is_shown_no_folder_and_no_command(message, shown):
    assert in_brief(message) == (shown or message)


def test_a_good_retest_with_an_earlier_date_blames_the_clock_and_not_the_probes(station):
    prepare(station)
    for day, inches in ((9, 8), (2, 4)):
        scan = scan_board(target(), "one", "board", "A", "1")
        content = board_bytes(f"at 2026-01-0{day} 08:00:00 UTC", inches=inches)
        drop_file(target(), "one", "board", f"{day}.s4p", content, scan.id)
    shown = text(visit("live", station="one"))
    assert "Check the analyser" in shown and "reseat" not in shown


def test_a_silent_watcher_shows_as_such(station):
    prepare(station)
    note_heartbeat(target(), Heartbeat("one", "vna-1", "board", "/in"))
    assert "is silent" not in text(visit("live", station="one"))
    sql("UPDATE benches SET last_seen_at = '2020-01-01 00:00:00.000000'")
    assert "The watcher of one is silent" in text(visit("live", station="one"))


def test_a_board_of_the_lot_before_is_named_so_and_a_backlog_has_one_age(monkeypatch):
    with line() as made:
        made.test("old", 1, 50, station="one")
    sql("UPDATE tests SET tested_at = '2020-01-01 00:00:00.000000'")
    assert text(visit("live", station="one")).count("days ago") == 2
    monkeypatch.setattr(access, "_visit", lambda: Visit(Actor("op-1", "test", Role.OPERATOR)))
    assert ">Serial 1 of lot old<" in text(visit("live", station="one", lot="new"))
    assert ">Serial 1<" in text(visit("live", station="one", lot="old"))
