import re
import shutil
import subprocess
from hashlib import sha256
from pathlib import Path

import pytest

from station.reports.certificate import charts, choosing
from tests import factory
from tests.history import HOSTILE, START, line
from tests.reports.pages import Page, report

WITH_IMPEDANCE = factory.RECIPE.replace(
    "}]", '}, { metric = "impedance", min = "80 ohm", max = "100 ohm" }]'
)


def decide(station, serial, decision, reason):
    station("lot", "dispose", "A", "--serial", serial, "--as", decision, "--reason", reason)


def test_it_holds_limits_method_instrument_curves_and_hashes_and_fetches_nothing(station):
    factory.prepare(station, WITH_IMPEDANCE)
    good = factory.save("A/1_L3.s4p", factory.coupon(), comment="Keysight Technologies,N1,MY7,A.1")
    factory.save("A/2_L3.s4p", factory.coupon(scale=1.25))
    station("ingest", "A", "--recipe", "board")
    station("report", "A")
    page = Page("report-A.html")
    for expected in (
        "DRAFT: the lot is HELD, with 1 hold|",
        "|fail|2|L3|Loss at 4 GHz",
        "|Loss at 4 GHz (dB/in)|≤ 0.4|0.360 ± 0.022|0.450 ± 0.022|✕ 1 fail, 1 pass|",
        "|Impedance (ohm)|80 to 100|",
        "look-up table's complex",
        "|Keysight Technologies N1, S/N MY7; not named in 1 file|",
    ):
        assert expected in page.first
    for expected in (
        "|0.450 ± 0.022 ✕|",
        "|probe|",
        "|20 GHz|0.0 % at 4 GHz|",
        "|L3 · Fitted loss: 2 boards|",
        "|L3 · Impedance: 2 boards|",
        sha256(good.read_bytes()).hexdigest(),
    ):
        assert expected in page.rest
    assert "svg" in page.tags
    assert not page.tags & {"script", "link", "img", "image", "iframe"}
    assert not dict(page.attributes).keys() & {"src", "href", "xlink:href"}

    decide(station, 2, "scrap", "Too lossy.")
    page = report(station)
    assert "|0.360 ± 0.022|0.360 ± 0.022|✓ 1 pass|" in page.first
    assert "|L3 · Fitted loss: 1 board|" in page.rest and "|L3 · Impedance: 1 board|" in page.rest
    assert "|2|✕ fail, scrapped|" in page.rest


def test_where_only_some_curves_are_drawn_it_says_so_and_draws_the_worst(station, monkeypatch):
    factory.prepare(station, WITH_IMPEDANCE)
    for serial, ohm in enumerate((45, 46, 42, 48), start=1):
        factory.save(f"A/{serial}_L3.s4p", factory.coupon(ohm=ohm))
    station("ingest", "A", "--recipe", "board")
    drawn, read = [], charts.read_curves
    monkeypatch.setattr(choosing, "MOST_COMPUTED", 2)
    monkeypatch.setattr(charts, "read_curves", lambda db, r: drawn.append(r.serial) or read(db, r))
    assert "|L3 · Impedance: 2 of 4 boards, with the worst for each limit|" in report(station).rest
    assert drawn == ["3", "4"]


def test_the_first_page_gives_decisions_withdrawals_quantities_and_the_release(station):
    with line() as made:
        for serial, value in enumerate((50, 61, 70), start=1):
            made.test("A", serial, value)
        made.test("A", 4, 80, withdrawn_at=START, withdrawn_because="Wrong lot.")
    station("lot", "plan", "A", "--quantity", 4, "--set", "part_number=P-7", "--set", "PO=47")
    decide(station, 1, "use-as-is", "A slip.")
    decide(station, 2, "use-as-is", "Waiver 12.")
    decide(station, 3, "scrap", "Too lossy.")
    decide(station, 4, "scrap", "Lost.")
    station("lot", "release", "A", "--reason", "Final review.", "--by", "qa-1")
    page = report(station)
    for expected in (
        "|RELEASED|Released: 2 boards, 1 of them with the verdict pass.|",
        "|Scrapped: 2 boards (serial 3, 4).|",
        "use as is: 1 board (serial 2).|",
        "|Withdrawn, and not counted: 1 test (1 fail).",
        "|Part number|P-7|PO|47|",
        "|Released|First-pass yield|4|3|1|1|2|2|33.3 %|",
        "|Use as is|1|A slip. (There was nothing to accept.)|",
        "|Use as is|2|Waiver 12.",
        "|≤ 60|50.00|61.00|✕ 1 fail, 1 pass|",
    ):
        assert expected in page.first
    assert re.search(r"\|qa-1\|[\d :-]+\|Final review\.\|1\|", page.first)
    assert "|Wrong lot.|" in page.rest
    assert "Every board passes" not in page.text
    assert "draft" not in Path("page.html").read_text(encoding="utf-8").lower()


@pytest.mark.parametrize(
    "command",
    [("lot", "hold", "A", "--reason", "Doubt."), ("lot", "plan", "A", "--quantity", 2)],
    ids=["on hold", "a board missing"],
)
def test_it_does_not_say_that_every_board_passes_while_there_is_a_hold(station, command):
    with line() as made:
        made.test("A", 1, 50)
    assert (
        "DRAFT: the lot is ready for release|Every board passes: 1 of 1." in report(station).first
    )
    station(*command)
    page = report(station)
    assert "HELD" in page.first and "Every board passes" not in page.text


def test_a_structure_that_was_not_tested_has_no_result(station):
    with line(more='[structures.L5]\nlength = "4 in"') as made:
        made.test("A", 1, 50)
    first = report(station).first
    assert "|untested|1|L5|" in first and "|L5|–|–|–|–|○ no result|" in first


def test_a_value_that_fails_inside_its_limits_is_explained(station):
    with line() as made:
        made.test("A", 1, 70)
        made.test("B", 1, 50, "fail", metric={"name": "impedance", "unit": "ohm"})
    note = "even with the mean inside"
    assert note not in report(station).text
    assert note in report(station, "B").first


def test_holds_that_the_first_page_has_no_room_for_follow_it(station):
    with line() as made:
        for serial in range(6):
            made.test("A", serial, 70).reason = f"Cause {serial}."
    page = report(station)
    assert "See 2 more under" in page.first and "Cause 5." not in page.first
    assert "|fail|5|L3|Cause 5.|" in page.rest


def test_a_planned_lot_with_no_tests_has_a_draft(station):
    factory.prepare(station)
    station("lot", "plan", "A", "--recipe", "board", "--quantity", 3)
    assert "3 of the 3 planned" in report(station).first
    station("report", "A", "--xlsx")
    Path("serials.txt").write_text("\n".join(f"S{n:02}" for n in range(20)))
    station("lot", "plan", "A", "--serials", "serials.txt")
    page = report(station)
    assert "S11 and 8 more|" in page.first and "S18, S19|" in page.rest


def test_names_stay_text_and_the_stations_folders_stay_out(station):
    with line(more=f'[structures."{HOSTILE}"]\nlength = "4 in"') as made:
        stored = made.test(HOSTILE, HOSTILE, 70, structure=HOSTILE, conditions={HOSTILE: "23 °C"})
        stored.reason = "/private/a.s2p: odd. (Check: gain; to go on anyway, --accept gain.)"
        stored.warnings = ["/private/a.s2p: noisy. Mend it with `station lut build`."]
    station("plant", "set", "--name", '"}</style><b>')
    station("report", HOSTILE)
    page = Page("report-b_x_b_a_b_1_1.html")
    assert f"Lot {HOSTILE} of board" in page.first
    assert f"{HOSTILE}|23 °C" in page.first
    assert "a.s2p: odd.|" in page.first and "a.s2p: noisy.|" in page.rest
    assert "b" not in page.tags
    assert "private" not in page.text


def test_a_refused_file_is_named_without_its_folders(station):
    factory.prepare(station)
    Path("private/A").mkdir(parents=True)
    Path("private/A/1_L3.s4p").write_text("Not a sweep")
    station("ingest", Path("private").resolve(), "--recipe", "board", status=1)
    page = report(station)
    assert "A file was refused: 1_L3.s4p" in page.first and "private" not in page.text


def test_a_missing_or_ambiguous_lot_is_refused(station):
    for product in ("one", "two"):
        with line(product) as made:
            made.test("A", 1, 50, "error")
    assert "no lot B" in station.refusal("report", "B")
    assert "--recipe" in station.refusal("report", "A")
    one = ("report", "A", "--recipe", "one")
    assert "cannot be written" in station.refusal(*one, "-o", "x/a.html")
    assert "never been released" in station.refusal(*one, "--release", 1)
    station.misuse(*one, "-o", "a.pdf")


def test_on_a4_and_letter_all_that_matters_is_on_the_first_page(station, demo):
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    if not (chromium := shutil.which("chromium")) or not shutil.which("pdftotext"):
        pytest.skip("install Debian's `chromium` and `poppler-utils`")
    with playwright.sync_playwright() as driver:
        tab = driver.chromium.launch(executable_path=chromium).new_page()
        tab.goto((demo / "certificate.html").as_uri())
        assert tab.evaluate("document.images[0].naturalWidth") > 0
        for paper in ("A4", "Letter"):
            tab.pdf(path="printed.pdf", format=paper)
            text = subprocess.check_output(["pdftotext", "printed.pdf", "-"], text=True)
            pages = text.split("\f")[:-1]
            assert "Released by" in pages[0] and "Serials" not in pages[0]
            assert all("Lot SIM-07 · simulated-backplane · Release 1" in page for page in pages)
        # What a long first page has no room for gets no sheet to itself.
        tab.add_style_tag(content=".state { height: 120mm; }")
        tab.pdf(path="printed.pdf", format="Letter")
        text = subprocess.check_output(["pdftotext", "printed.pdf", "-"], text=True)
        assert all(words in text.split("\f")[1] for words in ("Released by", "Serials"))
