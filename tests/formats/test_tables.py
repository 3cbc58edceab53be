import io
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from station.errors import InputError
from station.formats.tables import cell_number, read_table
from station.formats.text import RawFile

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
    with pytest.raises(InputError, match="decimal mark or a thousands"):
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
