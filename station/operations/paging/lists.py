"""The lists of the commands, a page at a time and in the order in which their rows were stored."""

from datetime import UTC, datetime

from station.db.database import Database
from station.db.pages import lists
from station.db.refusals import RefusalRecord
from station.db.results import Filter, Result
from station.errors import InputError
from station.lut.records import EntryRecord
from station.operations.audit import Entry, LogFilter, read_log
from station.operations.browsing import open_records
from station.operations.paging.pages import (
    Page,
    Paging,
    checked_limit,
    cursor_after,
    last_id,
    read_page,
)
from station.operations.recipes import StoredRecipe
from station.operations.records import LotYield, lot_yields

__all__ = ["RefusalRecord"]


def page_results(
    db: str, where: Filter, paging: Paging, retests: bool = False, withdrawn: bool = False
) -> Page[Result]:
    """Give each structure's latest test, its `retests` too, or those `withdrawn`."""
    check_times(where.since, where.until)
    with Database.open(db) as database, database.snapshot() as session:

        def read(after: int, most: int) -> list[tuple[int, Result]]:
            found = lists.results_after(session, where, retests, withdrawn, after, most)
            return [(result.test_id, result) for result in found]

        return read_page("results", paging, read)


def check_times(*times: datetime | None) -> None:
    for time in filter(None, times):
        try:
            time.astimezone(UTC)
        except (OverflowError, ValueError) as error:
            raise InputError(f"{time.isoformat()} is outside the years 1 to 9999.") from error


def page_lots(db: str, paging: Paging, product: str | None = None) -> Page[LotYield]:
    with open_records(db) as records:

        def read(after: int, most: int) -> list[tuple[int, LotYield]]:
            with records.database.reading() as session:
                lots = lists.lots_after(session, product, after, most)
            return list(zip((lot.id for lot in lots), lot_yields(records, lots), strict=True))

        return read_page("lots", paging, read)


def page_recipes(db: str, paging: Paging, retired: bool = False) -> Page[StoredRecipe]:
    with Database.open(db) as database, database.reading() as session:

        def read(after: int, most: int) -> list[tuple[int, StoredRecipe]]:
            rows = lists.recipes_after(session, retired, after, most)
            return [(row.id, StoredRecipe.of(row)) for row in rows]

        return read_page("recipes", paging, read)


def page_entries(
    db: str, paging: Paging, prober: str | None = None, retired: bool = False
) -> Page[EntryRecord]:
    with Database.open(db) as database, database.reading() as session:

        def read(after: int, most: int) -> list[tuple[int, EntryRecord]]:
            rows = lists.entries_after(session, prober, retired, after, most)
            return [(row.id, row.record(EntryRecord)) for row in rows]

        return read_page("entries", paging, read)


def page_refused(
    db: str, paging: Paging, product: str | None = None, resolved: bool = False
) -> Page[RefusalRecord]:
    with Database.open(db) as database, database.reading() as session:

        def read(after: int, most: int) -> list[tuple[int, RefusalRecord]]:
            rows = lists.refusals_after(session, product, resolved, after, most)
            return [(row.id, row.record(RefusalRecord)) for row in rows]

        return read_page("refusals", paging, read)


def page_log(db: str, where: LogFilter, paging: Paging) -> Page[Entry]:
    check_times(where.since, where.until)
    after = last_id("audit entries", paging.cursor)
    page = read_log(db, where, after=after, limit=checked_limit(paging))
    return Page(tuple(page.items), cursor_after("audit entries", page.next) if page.next else None)
