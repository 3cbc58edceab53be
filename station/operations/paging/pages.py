"""A page of a list, and the cursor that leads to the next.

A cursor holds the id of the last row shown. Writers take turns, so ids rise in the order in which
rows are committed, and a row that arrives meanwhile can only come after it.
"""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeVar

from station.errors import InputError

Row = TypeVar("Row")

USUAL_ROWS = 100
# A page of results is then about a megabyte.
MOST_ROWS = 1000
# Of an id, on PostgreSQL.
LARGEST_ID = 2**31 - 1


@dataclass(frozen=True)
class Page(Generic[Row]):
    items: tuple[Row, ...]
    next: str | None
    """Give it as `cursor` to get the next page. It is null on the last."""


@dataclass(frozen=True)
class Paging:
    """The page that is asked for."""

    cursor: str | None = None
    limit: int = USUAL_ROWS


def cursor_after(listed: str, row_id: int, part: str = "") -> str:
    """`part` tells apart the rows that share an id."""
    return urlsafe_b64encode(f"{listed}:{row_id}:{part}".encode()).decode().rstrip("=")


def place_of(listed: str, cursor: str | None) -> tuple[int, str]:
    """Return the id and the part that a cursor of this list holds. The start has the id 0."""
    if not cursor:
        return 0, ""
    with suppress(ValueError):
        _, digits, part = urlsafe_b64decode(cursor + "==").decode().split(":", 2)
        if 0 <= int(digits) <= LARGEST_ID and cursor == cursor_after(listed, int(digits), part):
            return int(digits), part
    raise InputError(
        f"the cursor is not one that the list of {listed} gave. "
        "Give the `next` of the page before, or none to start again."
    )


def last_id(listed: str, cursor: str | None) -> int:
    return place_of(listed, cursor)[0]


def checked_limit(paging: Paging) -> int:
    if not 0 < paging.limit <= MOST_ROWS:
        raise InputError(f"the limit must be from 1 to {MOST_ROWS}.")
    return paging.limit


def read_page(
    listed: str, paging: Paging, read: Callable[[int, int], Sequence[tuple[int, Row]]]
) -> Page[Row]:
    """`read(after, most)` gives at most so many rows after that id, each with its own id."""
    rows = read(last_id(listed, paging.cursor), checked_limit(paging) + 1)
    shown = rows[: paging.limit]
    cursor = cursor_after(listed, shown[-1][0]) if len(rows) > len(shown) else None
    return Page(tuple(row for _, row in shown), cursor)
