"""All that reads a raw file fetches it from the archive, and says so when it cannot."""

import sys
from hashlib import sha256
from pathlib import Path

import pytest
from streamlit import config

from station.operations.benches.uploading import SentFile, Upload, upload_files
from tests.archive.plant import OLD
from tests.boards import TWO_LENGTHS, board_bytes, save_board
from tests.dashboard.test_pages import text, visit
from tests.factory import add_recipe
from tests.records import target


@pytest.fixture
def away(station, plant):
    """The archive is out of reach, until the function that is returned is called."""
    station(*OLD, "archive")
    Path("archive").rename("away")
    return lambda: Path("away").rename("archive")


@pytest.mark.engines("postgresql")
def test_reanalysis_keeps_each_verdict_until_the_archive_is_back(station, away):
    results = station.json("results", "--lot", "A")
    [said] = station("reanalyze", "--all", "--lot", "A", status=1).stderr.splitlines()
    assert "archive cannot be reached" in said
    station("reanalyze", "--all", "--lot", "A", "--queue")
    assert "archive cannot be reached" in station("worker", "--until-empty").output
    assert station.json("results", "--lot", "A") == results
    away()
    station("reanalyze", "--all", "--lot", "A", "--queue")
    assert "Stopped after 4 tests" in station("worker", "--until-empty").output


def test_a_certificate_says_what_it_lacks(station, away):
    assert "lacks the curves" in station("report", "A", "--output", "a.html").stderr
    page = Path("a.html").read_text(encoding="utf-8")
    assert "raw files of 4 of 4 tests could not be fetched" in page
    assert "not known for 4 archived files" in page and str(Path.cwd()) not in page


def test_the_pages_keep_the_verdict_and_draw_again_once_it_is_back(station, away, monkeypatch):
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
    config.set_option("server.address", "127.0.0.1")
    try:
        board = text(visit("board", lot="A", serial="A1"))
        assert "L3: PASS" in board and "No curves from raw files: the archive" in board
        assert "Not drawn: " in text(visit("compare", lot="A"))
        away()
        assert "the archive" not in text(page := visit("board", lot="A", serial="A1"))
        assert "Raw file" in [button.label for button in page.get("download_button")]
    finally:
        config.set_option("server.address", None)


def test_the_download_route_answers_503_with_the_cause(plant, away, service):
    client, content = service.as_role("viewer"), plant["A0_L3.s4p"]
    url = f"/api/v1/raw-file?sha256={sha256(content).hexdigest()}"
    assert (answer := client.get(url)).status_code == 503
    assert "archive cannot be reached" in answer.json()["detail"]
    away()
    assert client.get(url).content == content


def test_a_bench_goes_on_without_the_archive(station, plant):
    def upload(serial, *inches):
        names = {n: f"C/{serial}_L3_{n}in.s4p" for n in inches}
        files = [SentFile(name, board_bytes(name, inches=n)) for n, name in names.items()]
        return upload_files(target(), Upload("board", files, only_finished=True, host="vna"))

    add_recipe(station, TWO_LENGTHS)
    for inches in (4, 8):
        save_board(f"C/1_L3_{inches}in.s4p", inches=inches)
    station("ingest", "C", "--recipe", "board")
    station("db", "archive", "--before", "2100-01-01", "--to", "archive")
    Path("archive").rename("away")
    [again] = upload(1, 4).refused
    assert "archive cannot be reached" in again.reason and station.json("refused", "list") == []
    assert [result.verdict for result in upload(2, 4, 8).results] == ["pass"]
