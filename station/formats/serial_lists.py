"""A lot's serials: a plain list, or a table whose other columns give facts of the lot."""

import re
from dataclasses import dataclass

from station.errors import InputError, about
from station.formats.csv_text import without_formula_guard
from station.formats.tables import (
    LOT_TITLES,
    SERIAL_TITLES,
    Row,
    by_spellings,
    column_name,
    read_table,
)
from station.formats.text import RawFile, decode_names
from station.formats.workbooks import is_workbook

_naming = by_spellings({"serial": [f"(?:{SERIAL_TITLES})s?"], "lot": [LOT_TITLES]})


@dataclass(frozen=True)
class SerialList:
    serials: tuple[str, ...]
    facts: dict[str, str]
    warnings: tuple[str, ...] = ()


def read_serials(file: RawFile, lot: str) -> SerialList:
    """Of a table with a `lot` column, only that lot's rows count."""
    if listed := _plain_list(file):
        return listed
    table = read_table(file, ["serial"], _naming)
    with about(file.name):
        rows = _of_lot(table.rows, lot) if "lot" in table.columns else list(table.rows)
        for row in rows:
            with about(row.place):
                row.check_cells()
                if "serial" not in row.cells:
                    raise InputError("has no serial. Give it one, or delete the row.")
    facts, warnings = {}, list(table.warnings)
    for column in (c for c in table.columns if c not in ("serial", "lot")):
        # An empty cell counts as a value: a remark on one board must not reach the certificate.
        cells = (without_formula_guard(row.cells.get(column, "")) for row in rows)
        values = {" ".join(cell.split()) for cell in cells}
        if len(values) == 1 and all(values):
            facts[column] = values.pop()
        elif len(values) > 1 and (len(values) < len(rows) or "" in values):
            warnings.append(
                f"{file.name}: the column {column} is not the same in every row, so it was not "
                "stored as a fact of the lot. To show it on the certificate, give it with --set."
            )
    serials = tuple(without_formula_guard(row.cells["serial"]) for row in rows)
    return SerialList(serials, facts, tuple(warnings))


def _of_lot(rows: tuple[Row, ...], lot: str) -> list[Row]:
    """A lot's name may stand only on its first row, as in merged cells."""
    own, named = [], None
    for row in rows:
        named = row.cells.get("lot", named)
        if named is None:
            raise InputError(f"{row.place}: has no lot.")
        if without_formula_guard(named).casefold() == lot.casefold():
            own.append(row)
    if rows and not own:
        raise InputError(f"has no row of lot {lot}.")
    return own


def _plain_list(file: RawFile) -> SerialList | None:
    """Return one serial for each line, unless the file has a title for them or several columns."""
    if is_workbook(file.content):
        return None
    with about(file.name):
        text = decode_names(file.content)
    lines = [line.strip(" \t,;").strip('"').strip() for line in text.text.splitlines()]
    rows = [Row(number, {"serial": line}) for number, line in enumerate(lines, 1) if line]
    serials = [row.cells["serial"] for row in rows]
    if any(re.search(r"[,;\t|]", s) or _naming([column_name(s)]) == ["serial"] for s in serials):
        return None
    for row in rows:
        with about(f"{file.name}: {row.place}"):
            row.check_cells()
    _refuse_titles(file, rows)
    warnings = tuple(f"{file.name}: {warning}" for warning in text.warnings)
    return SerialList(tuple(map(without_formula_guard, serials)), {}, warnings)


def _refuse_titles(file: RawFile, rows: list[Row]) -> None:
    """A title or a total among the serials would be planned as a board that is never tested."""
    words = [row for row in rows if not re.fullmatch(r"\S*\d\S*", row.cells["serial"])]
    if 0 < len(words) <= len(rows) / 2:
        raise InputError(
            f"{file.name}: {words[0].place}: '{words[0].cells['serial'][:40]}' does not look like "
            "the other serials. Delete it. If it is a serial, make `serial` the file's first line."
        )
