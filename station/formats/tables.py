"""Tables as people save them: delimited text or a workbook, perhaps under a title."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import islice
from zipfile import BadZipFile, ZipFile

from station.errors import InputError, about
from station.formats.text import MAX_FILE_BYTES, RawFile, decode_names

# A year of a large line's files in one manifest.
MAX_ROWS = 1_000_000
MAX_COLUMNS = 1_000
# How far down a header is looked for, under titles and notes.
HEADER_WITHIN_ROWS = 50
DELIMITERS = ",;\t|"
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, str]
    """By column name in the form `via_stub_mil`. Empty cells are left out."""


@dataclass(frozen=True)
class Table:
    columns: tuple[str, ...]
    rows: tuple[Row, ...]
    warnings: tuple[str, ...]


def column_name(title: str) -> str:
    return re.sub(r"[\W_]+", "_", title.lower()).strip("_")


def read_table(file: RawFile, required: Sequence[str]) -> Table:
    """Read the table whose header row has the required columns. Cells stay text: 007 is 007."""
    with about(file.name):
        warnings: tuple[str, ...] = ()
        candidates: Iterable[Iterator[list[str]]]
        if file.content.startswith((_ZIP, _OLD_EXCEL)):
            candidates = _sheets(file.content)
        else:
            text = decode_names(file.content)
            warnings = tuple(f"{file.name}: {warning}" for warning in text.warnings)
            candidates = (split_rows(text.text, delimiter) for delimiter in DELIMITERS)
        for rows in candidates:
            numbered = enumerate(rows, 1)
            for _, cells in islice(numbered, HEADER_WITHIN_ROWS):
                columns = [column_name(cell) for cell in cells]
                if set(required) <= set(columns):
                    return Table(tuple(filter(None, columns)), _body(columns, numbered), warnings)
        raise InputError(f"has no header row with the column(s) {', '.join(required)}.")


def split_rows(text: str, delimiter: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}.") from error


def _sheets(content: bytes) -> Iterator[Iterator[list[str]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(_ZIP):
            with ZipFile(io.BytesIO(content)) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
                    raise InputError(f"unpacks to more than {MAX_FILE_BYTES // 2**20} MiB.")
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for name in workbook.sheet_names:
            rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            yield ([_cell_text(cell) for cell in row] for row in rows)
    except (CalamineError, BadZipFile, NotImplementedError, ValueError) as error:
        raise InputError(f"is not a workbook that can be read ({error}).") from error


def _cell_text(cell: object) -> str:
    if isinstance(cell, date | datetime):
        return cell.isoformat()
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _body(columns: list[str], rows: Iterator[tuple[int, list[str]]]) -> tuple[Row, ...]:
    if len(columns) > MAX_COLUMNS:
        raise InputError(f"has {len(columns):,} columns, and the limit is {MAX_COLUMNS:,}.")
    if twice := sorted({name for name in columns if name and columns.count(name) > 1}):
        raise InputError(f"has two columns named {twice[0]}.")
    body = []
    for line, cells in rows:
        if line > MAX_ROWS:
            raise InputError(f"has more than {MAX_ROWS:,} rows, which is the limit.")
        if any(cell.strip() for cell in cells[len(columns) :]):
            raise InputError(
                f"line {line}: has more cells than the header. Put quotes around a value that "
                "holds the separator, such as a decimal comma."
            )
        named = {
            c: cell.strip() for c, cell in zip(columns, cells, strict=False) if c and cell.strip()
        }
        if named and [column_name(cell) for cell in cells] != columns:
            body.append(Row(line, named))
    return tuple(body)


def cell_number(text: str, column: str) -> float:
    """Read a number with a decimal point or comma, unless the comma may divide thousands."""
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise InputError(
            f"{column} is '{text}', where the comma may be a decimal mark or divide thousands. "
            "Write it with a decimal point."
        )
    plain = text.replace("−", "-").replace(",", ".")
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", plain):
        raise InputError(f"{column} is '{text[:40]}', which is not a number.")
    return float(plain)
