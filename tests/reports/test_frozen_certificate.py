from pathlib import Path

import pytest

from station.reports.certificate import document
from tests import factory
from tests.history import line
from tests.reports.pages import report

pytestmark = pytest.mark.engines("sqlite", "postgresql")
RELEASE = ("lot", "release", "A", "--reason", "Final review.")


def both_files(station, *options):
    station("report", "A", "-o", "a.html", "--xlsx", "a.xlsx", *options)
    return Path("a.html").read_bytes(), Path("a.xlsx").read_bytes()


def test_a_released_lots_files_stay_the_same_until_it_is_released_again(station):
    factory.prepare(station)
    factory.save("A/1_L3.s4p", factory.coupon())
    station("ingest", "A", "--recipe", "board")
    station(*RELEASE)
    first = both_files(station)

    factory.add_recipe(station, factory.RECIPE.replace("0.40", "0.39"))
    station("reanalyze")
    station("ingest", factory.save("again/A/1_L3.s4p", factory.coupon(seed=1)), "--recipe", "board")
    station("plant", "set", "--name", "Renamed", "--time-zone", "Asia/Taipei")
    assert both_files(station) == first
    assert "issues a new one" in station("report", "A").stderr

    station(*RELEASE)
    page = report(station)
    assert "Renamed" in page.first and "≤ 0.39" in page.first
    assert "2, which replaces release 1" in page.first
    assert both_files(station, "--release", 1) == first
    assert "replaced by release 2" in station("report", "A", "--release", 1).stderr
    assert "newest is release 2" in station.refusal("report", "A", "--release", 3)


def test_a_lot_that_is_held_again_gets_a_draft_that_says_so(station):
    with line() as made:
        made.test("A", 1, 50)
    station(*RELEASE, "--by", "qa-1")
    with line() as made:
        made.test("A", 1, 70)
    first = report(station).first
    assert "DRAFT: the lot is HELD" in first and "by qa-1, and may have shipped" in first
    assert "no longer stands" in station("report", "A", "--release", 1).stderr


def while_rendering(monkeypatch, values):
    """Store a test of a new board, with the next of these values, as each certificate is made."""
    render, boards = document.render, list(enumerate(values, start=2))

    def interrupted(*arguments):
        if boards:
            with line() as made:
                made.test("A", *boards.pop(0))
        return render(*arguments)

    with line() as made:
        made.test("A", 1, 50)
    monkeypatch.setattr(document, "render", interrupted)


def test_a_failure_that_arrives_while_the_certificate_is_made_stops_the_release(
    station, monkeypatch
):
    while_rendering(monkeypatch, [70])
    files = station.json("db", "check")
    station(*RELEASE, status=3)
    assert "never been released" in station.refusal("report", "A", "--release", 1)
    assert station.json("db", "check")["files"] == files["files"]


def test_a_pass_that_arrives_meanwhile_is_on_the_certificate(station, monkeypatch):
    while_rendering(monkeypatch, [51])
    station(*RELEASE)
    assert "RELEASED|Every board passes: 2 of 2." in report(station).first


def test_a_lot_that_keeps_changing_is_not_released(station, monkeypatch):
    while_rendering(monkeypatch, [51, 52, 53])
    assert "kept changing" in station.refusal(*RELEASE)
    assert station.json("lot", "status", "A")["state"] == "ready"
