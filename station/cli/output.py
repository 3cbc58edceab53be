"""Printing. Users' text is never read as markup or as a terminal's control codes."""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from station.checklist import Remarks
from station.names import visible
from station.operations.results import plain

_STYLES = {"pass": "green", "marginal": "yellow", "fail": "bold red", "error": "magenta"}
NOTHING = "-"


def say(text: str = "") -> None:
    print(visible(text), flush=True)


def complain(text: str) -> None:
    print(visible(text), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        complain(f"Warning: {warning}")


def print_remarks(remarks: Remarks) -> None:
    for note in remarks.notes:
        say(f"Note: {note}")
    warn(remarks.warnings)


def number(value: float | None, form: str = ".4g", unit: str = "") -> str:
    return NOTHING if value is None else f"{value:{form}} {unit}".rstrip()


def print_json(value: Any) -> None:
    """Print dataclasses, arrays and plain values, with null for what is not finite."""
    print(json.dumps(plain(value), indent=2, allow_nan=False))


def print_json_list(items: Iterable[Any]) -> None:
    """Print a list an item at a time, so that it need not fit in memory."""
    print("[", end="")
    for index, item in enumerate(items):
        print("," * bool(index), json.dumps(plain(item), allow_nan=False), sep="\n", end="")
    print("\n]")


def print_facts(facts: Iterable[tuple[str, str]]) -> None:
    rows = list(facts)
    width = max(len(label) for label, _ in rows)
    for label, value in rows:
        say(f"{label:<{width}}  {value}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a table. In a pipe no row is folded, so that grep finds it."""
    cells = [[visible(cell) for cell in row] for row in (header, *rows)]
    if sys.stdout.isatty():
        _print_fitted(cells)
        return
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["   ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    print(lines[0], "-" * max(map(len, lines)), *lines[1:], sep="\n")


def _print_fitted(cells: list[list[str]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for title in cells[0]:
        table.add_column(Text(title), overflow="fold")
    for row in cells[1:]:
        table.add_row(*(Text(cell, style=_STYLES.get(cell, "")) for cell in row))
    Console().print(table)
