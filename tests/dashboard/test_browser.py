import re
import shutil
import socket
from contextlib import contextmanager
from hashlib import sha256

import httpx
import pytest

from tests.history import HOSTILE, STEADY, line
from tests.processes import wait_for
from tests.service import PASSWORD, new_user

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
expect = playwright.expect
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH: install Debian's `chromium`")
    with playwright.sync_playwright() as driver:
        # With no graphics card, emulating one takes more time than drawing without it.
        yield driver.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@contextmanager
def dashboard(browser, spawn, database, command="dashboard"):
    """Yield a tab on a real server, and check that it asked nothing of any other."""
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    server = spawn(command, "--port", port, "--db", database)

    def listens():
        assert server.process.poll() is None, server.output
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    wait_for(listens, lambda: server.output)
    address, outside = f"http://127.0.0.1:{port}", []
    with browser.new_context(base_url=address, viewport={"width": 1400, "height": 1400}) as context:
        context.route(
            re.compile(f"^(?!{address})http"),
            lambda route: (outside.append(route.request.url), route.abort()),
        )
        context.set_default_timeout(30_000)
        yield context.new_page()
        assert outside == []


def shows(page, title):
    expect(page.get_by_role("heading", name=title, exact=True)).to_be_visible()
    page.wait_for_selector('[data-test-script-state="notRunning"]')
    expect(page.get_by_test_id("stException")).to_have_count(0)


def click_first_row(page):
    grid = page.get_by_test_id("stDataFrame").first
    expect(grid.get_by_test_id("glide-cell-0-0")).to_be_attached()
    # The grid is a canvas, which takes a click only in a cell that it has seen the pointer enter.
    grid.hover(position={"x": 30, "y": 50})
    page.wait_for_timeout(300)
    grid.click(position={"x": 40, "y": 52}, delay=50)


def download(page, button):
    with page.expect_download() as started:
        page.get_by_role("button", name=button).click()
    return started.value.path().read_bytes()


def test_two_clicks_lead_from_the_overview_to_a_board_and_its_file(browser, spawn, demo):
    with dashboard(browser, spawn, demo / "simulated.db") as page:
        page.goto("/?product=simulated-backplane")
        shows(page, "Overview")
        page.locator(".sketch-point[href]").last.click()
        shows(page, "Lot")
        expect(page).to_have_url(re.compile(r"/lot\?.*lot=SIM-36"))
        assert b"Test certificate: lot SIM-36" in download(page, "Certificate")
        click_first_row(page)
        shows(page, "Board")
        expect(page.get_by_text("Lot SIM-36, serial 003")).to_contain_text("FAIL")
        files = {sha256(path.read_bytes()).digest() for path in demo.rglob("SIM-36/003_*")}
        assert sha256(download(page, "Raw file")).digest() in files
        page.go_back()
        shows(page, "Lot")
        page.go_back()
        shows(page, "Overview")
        expect(page).to_have_url("/?product=simulated-backplane&lots=20")


def test_behind_a_password_live_refreshes_and_a_point_leads_to_a_hostile_lot(
    browser, spawn, station, monkeypatch
):
    monkeypatch.setenv("STATION_DASHBOARD_PASSWORD", "the password")
    with dashboard(browser, spawn, "station.db") as page:
        page.goto("/live")
        page.get_by_role("textbox", name="Password").fill("the password")
        page.get_by_role("button", name="Sign in").click()
        expect(page.get_by_text("no station database here yet")).to_be_visible()
        with line() as made:
            made.lots(STEADY)
            made.test(HOSTILE, 1, 58)
        expect(page.get_by_text(f"Lot {HOSTILE} · serial 1")).to_be_visible()
        with line() as made:
            made.test(HOSTILE, 2, 50, "error")
        expect(page.locator(".bench-verdict")).to_contain_text("MEASURE AGAIN")
        expect(page.locator("b, img[alt=a]")).to_have_count(0)
        page.get_by_role("link", name="Trends").click()
        shows(page, "Trends")
        expect(page.get_by_text(f"The newest lot, {HOSTILE}, is in alarm")).to_be_visible()
        page.locator(".mark-symbol.role-mark").first.locator("path").last.click()
        shows(page, "Lot")
        expect(page.get_by_role("combobox", name="Lot")).to_have_value(HOSTILE)


def test_one_sign_in_holds_across_tabs_until_the_user_is_revoked(browser, spawn, station):
    with line() as made:
        made.lots(STEADY)
    name = new_user("engineer", HOSTILE)
    with dashboard(browser, spawn, "station.db", "serve") as page:
        page.goto("/lot?product=board")
        for password in ("not the password", PASSWORD):
            page.get_by_label("Name").fill(name)
            page.get_by_label("Password").fill(password)
            page.get_by_role("button", name="Sign in").click()
        shows(page, "Lot")
        expect(page.get_by_text(f"{name} · engineer")).to_be_visible()
        with page.expect_download() as started:
            page.get_by_role("button", name="CSV").first.click()
        assert "/media/" in started.value.url
        assert page.request.get(started.value.url).status == 200
        assert httpx.get(started.value.url, trust_env=False).status_code == 401
        tab = page.context.new_page()
        tab.goto("/live")
        shows(tab, "Bench")
        page.get_by_role("button", name="Sign out").click()
        for each in (page, tab):
            expect(each.get_by_label("Password")).to_be_visible()
        tab.get_by_label("Name").fill(name)
        tab.get_by_label("Password").fill(PASSWORD)
        tab.keyboard.press("Enter")
        shows(tab, "Bench")
        station("user", "revoke", name)
        expect(tab.get_by_text("there is no user")).to_be_visible()
