import io
import zipfile
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from station.errors import InputError
from station.formats.csv_text import format_csv
from station.formats.tables import cell_number, read_table
from station.formats.text import RawFile
from station.formats.times import parse_time, time_in_comments

CLEAN = "file,serial,via_stub_mil\nä.s4p,007,1.5\n"


def workbook(rows):
    """The least that Excel opens: one sheet, with text inline."""
    schemas = "http://schemas.openxmlformats.org"
    main, related = (
        f"{schemas}/spreadsheetml/2006/main",
        f"{schemas}/officeDocument/2006/relationships",
    )

    def cell(value, place):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c r="{place}"><v>{value}</v></c>'

    def relation(kind, target):
        return (
            f'<Relationships xmlns="{schemas}/package/2006/relationships">'
            f'<Relationship Id="r" Type="{related}/{kind}" Target="{target}"/></Relationships>'
        )

    sheet = "".join(
        f'<row r="{r}">{"".join(cell(v, f"{chr(66 + c)}{r}") for c, v in enumerate(row))}</row>'
        for r, row in enumerate(rows, 1)
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("_rels/.rels", relation("officeDocument", "xl/workbook.xml"))
        archive.writestr("xl/_rels/workbook.xml.rels", relation("worksheet", "worksheets/s.xml"))
        archive.writestr(
            "xl/workbook.xml",
            f'<workbook xmlns="{main}" xmlns:r="{related}"><sheets>'
            '<sheet name="a" sheetId="1" r:id="r"/></sheets></workbook>',
        )
        archive.writestr(
            "xl/worksheets/s.xml",
            f'<worksheet xmlns="{main}"><sheetData>{sheet}</sheetData></worksheet>',
        )
    return content.getvalue()


WORKBOOK = workbook([["Lot 12"], [], ["File", "Serial", "Via stub (mil)"], ["ä.s4p", "007", 1.5]])


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace(",", ";").replace("1.5", "1,5").encode(),
        'Week 12, line 3\n\n FILE , "Serial",Via Stub (mil),\n,,\nä.s4p, 007 ,"1,5",\n\n'.encode(),
        WORKBOOK,
    ],
)
def test_a_table_as_people_save_it_gives_the_same_cells(content):
    [row] = read_table(RawFile("t", content), ["file"]).rows
    assert (row.cells["file"], row.cells["serial"]) == ("ä.s4p", "007")
    assert cell_number(row.cells["via_stub_mil"], "") == 1.5


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("1.5", "1,5").encode(), "line 2: has more cells"),
        (CLEAN.replace("file", "name").encode(), "no header row"),
        (CLEAN.replace("serial", "File").encode(), "two columns named file"),
        (WORKBOOK[:-30], "not a workbook"),
    ],
)
def test_an_unclear_table_is_refused(content, cause):
    with pytest.raises(InputError, match=cause):
        read_table(RawFile("t", content), ["file"])


def test_another_code_page_is_refused_until_it_is_stated(monkeypatch):
    file = RawFile("t", "file,lot\na.s4p,批次一\n".encode("cp950"))
    with pytest.raises(InputError, match=r"line 2: .* set STATION_CODE_PAGE"):
        read_table(file, ["file"])
    monkeypatch.setenv("STATION_CODE_PAGE", "cp950")
    table = read_table(file, ["file"])
    assert (table.rows[0].cells["lot"], table.warnings) == ("批次一", ())


def test_a_comma_that_may_divide_thousands_is_not_guessed_at():
    assert cell_number("0,008", "df") == 0.008
    with pytest.raises(InputError, match="decimal mark or divide thousands"):
        cell_number("3,600", "dk")


@given(
    st.sampled_from([CLEAN.encode(), WORKBOOK, b""]), st.integers(0, 1500), st.binary(max_size=40)
)
def test_any_bytes_give_a_table_or_the_products_own_error(content, at, inserted):
    try:
        table = read_table(
            RawFile("t", content[:at] + inserted + content[at + len(inserted) :]), ["file"]
        )
    except InputError as error:
        assert str(error).startswith("t: ")
    else:
        assert "file" in table.columns


def test_text_is_no_formula_in_a_csv_file_but_numbers_stay_numbers():
    assert (
        format_csv(["a"], [["=1", " +1", "-x", "@a", "a=1", -1.5]])
        == "a\n'=1,' +1,'-x,'@a,a=1,-1.5\n"
    )


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-21T14:30:00Z",
        "2026/03/21 14:30",
        "21.03.2026 14:30",
        "3/21/2026 2:30 PM",
        "21/03/26 14:30",
        "21-Mar-2026 14:30",
        "46102.6041666667",
        "March 21, 2026 15:30 +01:00",
    ],
)
def test_a_time_in_any_spelling_with_one_reading_is_read(text):
    assert parse_time(text, UTC) == datetime(2026, 3, 21, 14, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    "text", ["03/04/2026 14:30", "14:30", "March 2026", "12.5", "2026-03-21 14:30 XYZ", ""]
)
def test_a_time_that_is_unclear_is_refused(text):
    with pytest.raises(InputError):
        parse_time(text, UTC)


@pytest.mark.parametrize(
    "comment",
    [
        "Date: Friday, December 06, 2019 10:21:40",
        "Fri Dec  6 10:21:40 2019",
        "Empty 06.12.2019   10:21:40",
        "Friday, 6 December, 2019 10:21:40",
    ],
)
def test_an_instruments_header_gives_the_time_but_its_calibration_does_not(comment):
    comments = ["Calibrated 2019-01-01 08:00", comment, "GPS TimeStamp: 0001-01-01 00:00:00Z"]
    assert time_in_comments(comments, UTC) == datetime(2019, 12, 6, 10, 21, 40, tzinfo=UTC)
    assert time_in_comments([comment, "2020-01-01 08:00"], UTC) is None
