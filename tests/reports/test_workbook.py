from zipfile import ZipFile

import pytest
from python_calamine import CalamineWorkbook

from tests.history import line


def sheet(path, name):
    header, *rows = CalamineWorkbook.from_path(path).get_sheet_by_name(name).to_python()
    return [dict(zip(header, row, strict=True)) for row in rows]


@pytest.mark.parametrize(
    ("options", "path"),
    [
        (["--xlsx"], "report-A.xlsx"),
        (["--xlsx", "f.xlsx"], "f.xlsx"),
        (["--xlsx", "-o", "f.xlsx"], "f.xlsx"),
        (["-o", "f.xlsx"], "f.xlsx"),
        (["-o", "f.html", "--xlsx"], "f.xlsx"),
    ],
)
def test_numbers_are_numbers_however_the_workbook_is_asked_for(station, options, path):
    with line() as made:
        made.test("A", "006", 50)
        lossy = made.test("A", "007", 61.25, metric={"interval": 0.5})
        lossy.reason = "/private/a.s2p: lossy. Run `station lut build`."
    station("report", "A", *options)
    row = sheet(path, "Results")[1]
    titles = ("Serial", "Frequency (GHz)", "Value", "Interval (±, 95 %)", "Upper limit", "Board")
    assert [row[title] for title in titles] == ["007", 4, 61.25, 0.5, 60, "held"]
    assert row["Tested (UTC)"].isoformat() == "2026-01-01T00:01:00"
    assert sheet(path, "Lot")[0]["Value"] == "DRAFT: held"
    assert row["Reason"] == sheet(path, "Holds")[0]["Reason"] == "a.s2p: lossy."


def test_text_is_never_a_formula_or_a_link(station):
    serials = ["=1+1", "http://plant.example", "{=1+1}"]
    with line() as made:
        for serial in serials:
            made.test("A", serial, 50)
    station("report", "A", "-o", "a.xlsx")
    assert [row["Serial"] for row in sheet("a.xlsx", "Results")] == serials
    with ZipFile("a.xlsx") as book:
        xml = b"".join(book.read(name) for name in book.namelist() if "worksheets/" in name)
    assert b"<f" not in xml and b"hyperlink" not in xml


def test_a_released_lots_workbook_names_the_scrapped_board_and_the_decision(station):
    with line() as made:
        made.test("A", 1, 50)
        made.test("A", 2, 70)
    station("lot", "dispose", "A", "--serial", 2, "--as", "scrap", "--reason", "Too lossy.")
    station("lot", "release", "A", "--reason", "Final review.")
    station("report", "A", "-o", "a.xlsx")
    assert [row["Board"] for row in sheet("a.xlsx", "Results")] == ["released", "scrapped"]
    assert [row["Reason"] for row in sheet("a.xlsx", "Decisions")] == ["Too lossy."]
