"""Tables as people save them: delimited text or a workbook, perhaps under a title."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from station.errors import InputError, about
from station.formats.text import RawFile, decode_names
from station.formats.workbooks import is_workbook, shows_errors, visible_sheets
from station.names import some_of

# A year of a large line's files in one manifest.
MAX_ROWS = 1_000_000
MAX_COLUMNS = 1_000
# How far down a header is looked for, under titles and notes.
HEADER_WITHIN_ROWS = 50
DELIMITERS = ",;\t|"
FILE_TITLES = r"((data|touchstone|measurement|s\dp)_?)?file_?(name|path)?|path|文件名?|檔名|檔案"
NUMBER_OF = r"(_?(no|nr|num|number|id|name|code))?"
LOT_TITLES = rf"lot{NUMBER_OF}|批号|批號"
SERIAL_TITLES = rf"((board|pcb|cable|unit)_)?(serial|ser|s_?n){NUMBER_OF}|序列号|序號|序号"
# What a spreadsheet shows for a formula that failed, or for a number in too narrow a column.
_ERROR = re.compile(
    r"#(N/A|NV|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|BEZUG|WERT|ZAHL)!|NAME\?|#{2,})|Err:\d{3}"
)
Naming = Callable[[list[str]], list[str]]


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, str]
    """By column name in the form `via_stub_mil`. Empty cells are left out."""
    sheet: str = ""
    """Named only where the table has several."""

    @property
    def place(self) -> str:
        return f"sheet {self.sheet}, " * bool(self.sheet) + f"line {self.line}"

    @property
    def errors(self) -> list[str]:
        """The columns that hold a spreadsheet's error."""
        return [name for name, cell in self.cells.items() if _ERROR.fullmatch(cell)]

    def check_cells(self) -> None:
        if named := " and ".join(f"{name} is {self.cells[name]}" for name in self.errors):
            raise InputError(f"{named}. Correct the spreadsheet's formula, or type the value.")


@dataclass(frozen=True)
class Table:
    columns: tuple[str, ...]
    rows: tuple[Row, ...]
    warnings: tuple[str, ...]


def column_name(title: str) -> str:
    return re.sub(r"[\W_]+", "_", title.lower()).strip("_")


def by_spellings(spellings: Mapping[str, Sequence[str]]) -> Naming:
    """Give each name to the column of its first pattern that fits exactly one title."""

    def naming(titles: list[str]) -> list[str]:
        names = list(titles)
        for name, patterns in spellings.items():
            for pattern in patterns:
                if len(found := [i for i, t in enumerate(titles) if re.fullmatch(pattern, t)]) == 1:
                    names[found[0]] = name
                    break
        return names

    return naming


def read_table(file: RawFile, required: Sequence[str], naming: Naming = list) -> Table:
    """Read the table whose header row has the required columns. Cells stay text: 007 is 007.

    `naming` may rename the columns. The visible sheets of a workbook make one table.
    """
    with about(file.name):
        table: Table | None
        if is_workbook(file.content):
            table = _from_workbook(file.content, required, naming)
        else:
            text = decode_names(file.content)
            found = (_find(split_rows(text.text, d), required, naming) for d in DELIMITERS)
            table = next(
                (replace(t, warnings=text.warnings + t.warnings) for t in found if t), None
            )
        if table is None:
            raise InputError(f"has no header row that names {some_of(required)}.")
    return replace(table, warnings=tuple(f"{file.name}: {text}" for text in table.warnings))


def _from_workbook(content: bytes, required: Sequence[str], naming: Naming) -> Table | None:
    tables: dict[str, Table] = {}
    warnings: list[str] = []
    for name, cells in visible_sheets(content, warnings):
        with about(f"sheet {name}"):
            if table := _find(cells, required, naming):
                tables[name] = table
                warnings += (f"sheet {name}: {text}" for text in table.warnings)
            elif any(map(any, cells)):
                warnings.append(
                    f"its sheet {name} has no header row that names {some_of(required)}, and was "
                    "not read. Give it one if it is part of the table."
                )
    columns = tuple(dict.fromkeys(name for table in tables.values() for name in table.columns))
    rows = tuple(
        replace(row, sheet=name * (len(tables) > 1)) for name, t in tables.items() for row in t.rows
    )
    if not shows_errors(content) and any(len(row.cells) < len(columns) for row in rows):
        warnings.append("has empty cells, which may be errors like #N/A. Save it as .xlsx or CSV.")
    return Table(columns, rows, tuple(warnings)) if tables else None


def _find(rows: Iterable[list[str]], required: Sequence[str], naming: Naming) -> Table | None:
    numbered = enumerate(rows, 1)
    for _, cells in islice(numbered, HEADER_WITHIN_ROWS):
        titles = [column_name(cell) for cell in cells]
        if set(required) <= set(columns := naming(titles)):
            return _body(titles, columns, numbered)
    return None


def split_rows(text: str, delimiter: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}.") from error


def _body(titles: list[str], columns: list[str], rows: Iterator[tuple[int, list[str]]]) -> Table:
    if len(columns) > MAX_COLUMNS:
        raise InputError(f"has {len(columns):,} columns, and the limit is {MAX_COLUMNS:,}.")
    if twice := sorted({name for name in columns if name and columns.count(name) > 1}):
        raise InputError(f"has two columns named {twice[0]}.")
    body, untitled = [], []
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
        if named and [column_name(cell) for cell in cells] != titles:
            body.append(Row(line, named))
        # A data frame's export has its row numbers in a first column with no title.
        if any(cell.strip() and not c for c, cell in zip(columns[1:], cells[1:], strict=False)):
            untitled.append(line)
    warnings = tuple(
        f"line {line} has a value in a column with no title, so it was not used. Add a title."
        for line in untitled[:1]
    )
    return Table(tuple(filter(None, columns)), tuple(body), warnings)


def cell_number(text: str, column: str) -> float:
    """Read a number with a decimal point or comma, unless the comma may divide thousands."""
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        raise InputError(
            f"{column} is '{text}', where the comma may be a decimal mark or a thousands "
            "separator. Write it with a decimal point."
        )
    plain = text.replace("−", "-").replace(",", ".")
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", plain):
        raise InputError(f"{column} is '{text[:40]}', which is not a number.")
    return float(plain)
