"""The faults that were found along lines."""

from collections.abc import Sequence

from station.db import faults
from station.db.faults import FaultCount, PlacedFault
from station.db.lots import LotName
from station.quality.records import Records, pair_order


def product_of_newest_fault(records: Records) -> str | None:
    with records.database.reading() as session:
        return faults.product_of_newest_fault(session)


def count_faults(
    records: Records, lots: Sequence[LotName], pair: str | None = None
) -> list[FaultCount]:
    with records.database.reading() as session:
        return faults.count_faults(session, lots, pair)


def pairs_in(records: Records, lots: Sequence[LotName]) -> list[str]:
    """Return the pairs of these lots' assemblies, as the newest lot has them."""
    every = records.summaries(lots[-1:]).values()
    found = {pair for one in every for series in one.series for pair in one.pairs(series)}
    return sorted(found, key=pair_order)


def latest_faults(
    records: Records, lots: Sequence[LotName], kind: str | None, most: int, pair: str | None = None
) -> list[PlacedFault]:
    with records.database.reading() as session:
        return faults.latest_faults(session, lots, kind, most, pair)
