from hashlib import sha256
from html.parser import HTMLParser
from pathlib import Path

from tests import factory
from tests.history import HOSTILE, line


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attrs}

    def handle_data(self, data):
        self.text += f"{data}|"


def test_a_report_holds_verdicts_limits_method_fit_and_hashes_and_fetches_nothing(station):
    factory.prepare(station)
    good = factory.save("A/1_L3.s4p", factory.coupon())
    factory.save("A/2_L3.s4p", factory.coupon(scale=1.25))
    station("ingest", "A", "--recipe", "board")
    station("report", "A")
    page = Page("report-A.html")
    for expected in (
        "Of 2 tested: 1 pass, 1 fail.",
        "≤ 0.4",
        "|0.360 ± 0.022 (0.0 %)|",
        "|0.450 ± 0.022 (0.0 %) ✕|",
        "look-up table's complex",
        "|probe|",
        "|20 GHz|",
        sha256(good.read_bytes()).hexdigest(),
    ):
        assert expected in page.text
    assert "svg" in page.tags
    assert not page.tags & {"script", "link", "img", "image", "iframe"}
    assert not page.attributes & {"src", "href", "xlink:href"}


def test_names_stay_text_and_the_stations_folders_stay_out(station):
    with line(more=f'[structures."{HOSTILE}"]\nlength = "4 in"') as made:
        stored = made.test(HOSTILE, HOSTILE, 50, structure=HOSTILE, conditions={HOSTILE: "23 °C"})
        stored.reason, stored.warnings = "/private/a.s2p: odd.", ["/private/a.s2p: noisy."]
    station("report", HOSTILE)
    page = Page("report-b_x_b_a_b_1_1.html")
    assert f"Test report: lot {HOSTILE}" in page.text
    assert f"{HOSTILE}|23 °C" in page.text
    assert "b" not in page.tags
    assert "private" not in page.text


def test_a_lot_that_is_half_tested_is_not_said_to_pass(station):
    with line(more='[structures.L5]\nlength = "4 in"') as made:
        made.test("A", 1, 50)
    station("report", "A", "-o", "a.html")
    assert "Not tested: L5." in Page("a.html").text
    assert "Every board passes" not in Page("a.html").text


def test_a_missing_or_ambiguous_lot_is_refused(station):
    for product in ("one", "two"):
        with line(product) as made:
            made.test("A", 1, 50, "error")
    assert "no lot B" in station.refusal("report", "B")
    assert "--recipe" in station.refusal("report", "A")
    assert "cannot be written" in station.refusal(
        "report", "A", "--recipe", "one", "-o", "x/a.html"
    )
