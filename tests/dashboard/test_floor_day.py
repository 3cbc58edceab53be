"""From a scan to a certificate, in Chromium, with real files and a real watcher."""

import re
import shutil
from pathlib import Path

import pytest

from station.actor import Actor, Role, acting_as
from station.errors import ForbiddenError
from station.operations.benches.scanning import scan_board
from station.operations.benches.uploading import drop_file
from station.operations.lots.deciding import dispose_boards
from station.operations.lots.releasing import release_lot
from tests.dashboard.test_browser import (
    browser,
    click_first_row,
    dashboard,
    download,
    expect,
    shows,
)
from tests.factory import add_recipe
from tests.history import HOSTILE
from tests.service import PASSWORD, new_token, new_user

__all__ = ["browser"]

# The data's own page gives 0.265 dB/in for the lines of 2017, and 0.284 for those of 2018.
RECIPE = """
name = "microstrip"
files = "{lot}/{serial}_{structure}.s2p"
[structures.top]
length = "200 mm"
prober = "sma"
limits = [{ metric = "loss", at = "4 GHz", max = "0.278 dB/in" }]
"""


def sign_in(page, name, address):
    page.goto("about:blank")
    page.context.clear_cookies()
    page.goto(address)
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()


def scan(page, label, delay=5):
    """As a scanner does: into whatever has the focus."""
    page.keyboard.type(label, delay=delay)
    page.keyboard.press("Enter")


def test_from_a_scan_to_a_certificate(browser, spawn, station, data, monkeypatch):
    lines = data / "fr4-microstrip"
    golden = (f"{lines}/2017/line_{mm}mm.s2p={mm}mm" for mm in (100, 200))
    station("lut", "build", *golden, "--prober", "sma")
    add_recipe(station, RECIPE)
    station("lot", "plan", "L1", "--recipe", "microstrip", "--quantity", "2")
    operator, engineer, viewer = map(new_user, ("operator", "engineer", "viewer"))
    monkeypatch.setenv("STATION_TOKEN", new_token("operator"))
    Path("in").mkdir()
    with dashboard(browser, spawn, "station.db", "serve") as page:
        sign_in(page, operator, "/live?station=bench-1")
        url = page.url.partition("/live")[0]
        bench = ("--station", "bench-1", "--server", url, "--spool", "spool")
        watcher = spawn("watch", "in", "--recipe", "microstrip", *bench)
        watcher.wait_for("by version 1")
        verdict, serial = page.locator(".bench-verdict"), page.get_by_label("Serial", exact=True)
        expect(page.get_by_label("Lot", exact=True)).to_be_focused()
        scan(page, "L1")
        expect(serial).to_be_focused()
        page.keyboard.press("Shift+Tab")
        expect(page.get_by_label("Lot", exact=True)).to_be_focused()
        page.keyboard.press("Enter")
        expect(serial).to_be_focused()
        # Typed by hand, across several polls.
        scan(page, "SN-001", delay=300)
        expect(verdict).to_contain_text(re.compile("serial SN-001.*MEASURE top"))
        shutil.copy(lines / "2017/line_200mm.s2p", "in/Trace.s2p")
        expect(verdict).to_contain_text(re.compile("serial SN-001.*PASS.*Send it on"))
        expect(page.get_by_text("1 of 2 boards tested")).to_be_visible()
        scan(page, HOSTILE)
        expect(verdict).to_contain_text(HOSTILE)
        expect(page.locator(".bench img, .bench a")).to_have_count(0)
        page.keyboard.press("Escape")
        expect(verdict).to_contain_text("SCAN CANCELLED")
        watcher.stop()
        expect(page.get_by_text("The watcher of bench-1 was stopped")).to_be_visible()
        scan(page, "SN-002")
        expect(verdict).to_contain_text(re.compile("serial SN-002.*NO WATCHER"))
        # Each scan has a new box, and the last one's stays until the page is drawn.
        expect(page.locator('[data-stale="true"] input[type=file]')).to_have_count(0)
        expect(page.locator("input[type=file]")).to_have_count(1)
        page.locator("input[type=file]").set_input_files(lines / "2018/line_200mm.s2p")
        expect(verdict).to_contain_text(re.compile("serial SN-002.*FAIL"))
        expect(serial).to_be_focused()
        page.set_viewport_size({"width": 390, "height": 800})
        expect(verdict).to_be_in_viewport(ratio=1)
        page.set_viewport_size({"width": 1400, "height": 1400})

        sign_in(page, viewer, "/live?station=bench-1&lot=L1")
        expect(verdict).to_contain_text(re.compile("serial SN-002.*FAIL"))
        expect(serial.or_(page.locator("input[type=file]"))).to_have_count(0)
        page.get_by_role("link", name="Open this board").click()
        shows(page, "Board")
        expect(page.get_by_text("Lot L1 is HELD")).to_be_visible()
        buttons = re.compile("Record the decision|Release the lot|Hold the lot")
        expect(page.get_by_role("button", name=buttons, include_hidden=True)).to_have_count(0)

        sign_in(page, engineer, "/live")
        page.get_by_placeholder("Find a serial or a lot").fill("SN-002")
        page.keyboard.press("Enter")
        shows(page, "Search")
        click_first_row(page)
        shows(page, "Board")
        page.get_by_text("Scrap", exact=True).click()
        page.get_by_label("Reason for the decision").fill("Loss too high.")
        page.get_by_role("button", name="Record the decision").click()
        expect(page.get_by_text("Lot L1 is READY")).to_be_visible()
        page.goto("/lot?product=microstrip&lot=L1")
        page.get_by_label("Reason for the release").fill("Final review.")
        page.get_by_role("button", name="Release the lot").click()
        expect(page.get_by_text("Lot L1 is RELEASED")).to_be_visible()
        certificate = download(page, "Certificate").decode()
    assert all(word in certificate for word in ("SN-001", "SN-002", engineer))
    results = {r["serial"]: (r["verdict"], r["operator"]) for r in station.json("results")}
    assert results == {"SN-001": ("pass", operator), "SN-002": ("fail", operator)}
    assert station.json("lot", "status", "L1")["state"] == "released"
    with acting_as(Actor(viewer, "test", Role.VIEWER)):
        for act in (
            lambda: scan_board("station.db", "bench-1", "microstrip", "L1", "SN-003"),
            lambda: drop_file("station.db", "bench-1", "microstrip", "a.s2p", b"", None),
            lambda: dispose_boards("station.db", "L1", ["SN-001"], "scrap", "No reason."),
            lambda: release_lot("station.db", "L1", "No reason."),
        ):
            with pytest.raises(ForbiddenError):
                act()
