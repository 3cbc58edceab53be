"""The visible sheets of a workbook, as rows of text."""

import io
import re
from collections.abc import Iterator
from datetime import date, datetime
from zipfile import BadZipFile, ZipFile
from zlib import error as ZlibError

from station.errors import InputError

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# calamine takes 32 bytes for every cell from A1 to the farthest, full or empty.
MOST_CELLS = 4_000_000
# A workbook is a ZIP file, and a small one may unpack to any size.
MAX_UNPACKED_BYTES = 128 * 2**20
_FULL_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]{1,3})(\d{1,9})["'][^<>]*(?<!/)>""")
_ERROR_TYPE = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=["'])e(?=["'])""")


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def shows_errors(content: bytes) -> bool:
    """Only in an .xlsx file can a cell like #N/A be told from an empty one."""
    return content.startswith(_ZIP) and b"xl/workbook.xml" in content


def visible_sheets(content: bytes, warnings: list[str]) -> Iterator[tuple[str, list[list[str]]]]:
    """Yield each sheet's name and rows."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        prepared = _prepared(content) if content.startswith(_ZIP) else io.BytesIO(content)
        workbook = CalamineWorkbook.from_filelike(prepared)
        for sheet in workbook.sheets_metadata:
            if sheet.visible != SheetVisibleEnum.Visible:
                warnings.append(
                    f"its sheet {sheet.name} is hidden, and was not read. Unhide or delete it."
                )
            elif sheet.typ == SheetTypeEnum.WorkSheet:
                rows = workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                yield sheet.name, [[_cell_text(cell) for cell in row] for row in rows]
    except (CalamineError, BadZipFile, ZlibError, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"is not a workbook that can be read ({error}).") from error


def _prepared(content: bytes) -> io.BytesIO:
    """Check a zipped workbook's size, and turn its error cells, which calamine drops, into text."""
    prepared = io.BytesIO()
    with ZipFile(io.BytesIO(content)) as archive, ZipFile(prepared, "w") as copy:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MiB.")
        for name in dict.fromkeys(archive.namelist()):
            part = archive.read(name)
            if b"sheetData" in part:
                _check_extent(part)
                part = _ERROR_TYPE.sub(rb"\1str", part)
            copy.writestr(name, part)
    prepared.seek(0)
    return prepared


def _check_extent(sheet: bytes) -> None:
    last_row, last_column = 0, (0, b"")
    for cell in _FULL_CELL.finditer(sheet):
        last_row, last_column = (
            max(last_row, int(cell[2])),
            max(last_column, (len(cell[1]), cell[1])),
        )
    letters = last_column[1]
    columns = sum((letter - ord("A") + 1) * 26**i for i, letter in enumerate(reversed(letters)))
    if last_row * columns > MOST_CELLS:
        raise InputError(
            f"has a sheet that reaches column {letters.decode()} and row {last_row}, and the limit "
            f"is {MOST_CELLS:,} cells. Delete the stray cells beyond the table, or save it as CSV."
        )


def _cell_text(cell: object) -> str:
    if isinstance(cell, date | datetime):
        return cell.isoformat()
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)
