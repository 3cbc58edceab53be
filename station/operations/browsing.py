"""Opening the records once for several questions, and the names to choose among."""

from collections.abc import Iterator
from contextlib import contextmanager

from station.db import benches
from station.db.database import Database
from station.db.lot_metrics import Series
from station.db.lots import LotName
from station.db.results import Result
from station.quality.loss_units import LossUnits
from station.quality.periods import Period
from station.quality.records import Records

__all__ = ["LotName", "Period", "Records", "Result", "Series"]


@contextmanager
def open_records(db: str | Records) -> Iterator[Records]:
    """Open a database for reading. Records that are open already stay open afterwards."""
    if isinstance(db, Records):
        yield db
    else:
        with Database.open(db) as database:
            yield Records(database)


def list_stations(records: Records) -> list[str]:
    with records.database.reading() as session:
        return benches.list_stations(session)


def list_probers(records: Records) -> list[str]:
    """Return those that have an entry in use."""
    return records.lut.probers()


def loss_units(records: Records, product: str) -> LossUnits:
    return LossUnits(records.newest_recipe(product))
