"""The faults that were found along lines."""

from collections.abc import Sequence

from station.db import attention
from station.db.attention import FaultCount, PlacedFault
from station.db.lots import LotName
from station.quality.records import Records


def product_of_newest_fault(records: Records) -> str | None:
    with records.database.reading() as session:
        return attention.product_of_newest_fault(session)


def count_faults(records: Records, lots: Sequence[LotName]) -> list[FaultCount]:
    with records.database.reading() as session:
        return attention.count_faults(session, lots)


def latest_faults(
    records: Records, lots: Sequence[LotName], kind: str | None, most: int
) -> list[PlacedFault]:
    with records.database.reading() as session:
        return attention.latest_faults(session, lots, kind, most)
