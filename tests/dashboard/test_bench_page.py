from datetime import timedelta

from station.db.models import now
from station.ingest.scans import turns
from station.operations.benches.heartbeats import Heartbeat, note_heartbeat
from station.operations.benches.scanning import scan_board
from station.operations.benches.uploading import drop_file
from tests.boards import board_bytes
from tests.dashboard.test_pages import on_loopback, text, visit
from tests.factory import prepare
from tests.history import HOSTILE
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


def test_a_silent_watcher_shows_as_such(station):
    prepare(station)
    note_heartbeat(target(), Heartbeat("one", "vna-1", "board", "/in"))
    assert "is silent" not in text(visit("live", station="one"))
    sql("UPDATE benches SET last_seen_at = '2020-01-01 00:00:00.000000'")
    assert "The watcher of one is silent" in text(visit("live", station="one"))
