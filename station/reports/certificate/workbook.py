"""A lot's results as an Excel workbook. Text stays text, and numbers are numbers."""

import io
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import compress
from typing import Any

import xlsxwriter

from station.db.audit import Entry
from station.db.results import Result
from station.names import visible
from station.quality.release.holds import Hold
from station.reports.result_tables import faults_text

# In characters. A reason can be a paragraph.
WIDEST_COLUMN = 60
# Under the header. Excel has no more.
MOST_ROWS = 2**20 - 1
_TIME = "yyyy-mm-dd hh:mm"
_RESULTS = (
    *("Serial", "Board", "Structure", "Verdict", "Pair", "Metric", "Frequency (GHz)", "Value"),
    *("Interval (±, 95 %)", "Unit", "Lower limit", "Upper limit", "Metric's verdict"),
    *("IPC uncertainty (%)", "Tested (UTC)", "Station", "Operator", "Method", "Recipe version"),
    *("Faults", "Reason", "Accepted checks"),
)
Cells = Sequence[object]


@dataclass(frozen=True)
class Sheets:
    at: datetime
    facts: Sequence[tuple[str, object]]
    states: Mapping[str, str]
    """By serial."""
    results: Sequence[Result]
    decisions: Sequence[Entry]
    holds: Sequence[Hold]
    assemblies: Mapping[str, Sequence[Cells]]
    """More sheets, by name. The first row of each is its header."""


def _result_rows(result: Result, state: str) -> Iterator[Cells]:
    """Yield a row for each metric. A result with none still has its row."""
    faults = faults_text(result.faults)
    metrics: list[Cells] = [
        (
            *(m.name, m.frequency_hz and m.frequency_hz / 1e9, m.value, m.interval, m.unit),
            *(m.lower_limit, m.upper_limit, m.verdict, m.uncertainty_pct, m.pair),
        )
        for m in result.metrics
    ]
    for *cells, pair in metrics or [[None] * 10]:
        yield (
            *(result.serial, state, result.structure, result.verdict, pair, *cells),
            *(result.tested_at, result.station, result.operator, result.method),
            *(result.recipe_version, faults, result.reason, " ".join(result.accepted)),
        )


def _add_sheets(book: Any, name: str, header: Cells, rows: Iterable[Cells]) -> None:
    """Rows beyond what a sheet can hold go on to the next one."""
    table = list(rows)
    for number, start in enumerate(range(0, len(table) or 1, MOST_ROWS), 1):
        _add_sheet(
            book, name + f" {number}" * (number > 1), header, table[start : start + MOST_ROWS]
        )


def _add_sheet(book: Any, name: str, header: Cells, rows: Iterable[Cells]) -> None:
    sheet, table = book.add_worksheet(name), [header, *rows]
    bold, time = book.add_format({"bold": True}), book.add_format({"num_format": _TIME})
    widths = [0] * len(header)
    for row, cells in enumerate(table):
        for column, value in enumerate(cells):
            width = len(_TIME)
            # Not `write`, which takes "{=…}" for a formula whatever the book's options say.
            if isinstance(value, str) and value:
                sheet.write_string(row, column, visible(value), None if row else bold)
                width = len(value)
            elif isinstance(value, datetime):
                sheet.write_datetime(row, column, value.astimezone(UTC), time)
            elif isinstance(value, int | float) and math.isfinite(value):
                sheet.write_number(row, column, value)
                width = 9
            else:
                continue
            widths[column] = max(widths[column], width)
    for column, width in enumerate(widths):
        sheet.set_column(column, column, min(width + 3, WIDEST_COLUMN))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table) - 1, len(header) - 1)


def write_workbook(found: Sheets) -> bytes:
    """The same sheets give the same bytes."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True, "remove_timezone": True}) as book:
        book.set_properties({"created": found.at.astimezone(UTC)})
        _add_sheet(book, "Lot", ("Fact", "Value"), found.facts)
        results = (row for r in found.results for row in _result_rows(r, found.states[r.serial]))
        # Only an assembly has pairs.
        kept = [title != "Pair" or bool(found.assemblies) for title in _RESULTS]
        header, *rows = (list(compress(cells, kept)) for cells in (_RESULTS, *results))
        _add_sheets(book, "Results", header, rows)
        for name, (header_row, *own) in found.assemblies.items():
            _add_sheets(book, name, header_row, own)
        _add_sheet(book, "Boards", ("Serial", "Board"), found.states.items())
        if found.decisions:
            decisions = ((e.serial, e.action, e.reason, e.actor, e.at) for e in found.decisions)
            _add_sheet(
                book, "Decisions", ("Serial", "Decision", "Reason", "By", "On (UTC)"), decisions
            )
        if found.holds:
            holds = ((str(h.kind), h.serial, h.structure, h.reason) for h in found.holds)
            _add_sheet(book, "Holds", ("Hold", "Serial", "Structure", "Reason"), holds)
    return file.getvalue()
