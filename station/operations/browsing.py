"""Opening the records once for several questions, and the names to choose among."""

from collections.abc import Iterator
from contextlib import contextmanager

from station.db.database import Database
from station.quality.records import Records


@contextmanager
def open_records(db: str | Records) -> Iterator[Records]:
    """Open a database for reading. Records that are open already stay open afterwards."""
    if isinstance(db, Records):
        yield db
    else:
        with Database.open(db) as database:
            yield Records(database)
