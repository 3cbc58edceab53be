"""The groups of boards that a product's lots can be divided into."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from urllib.parse import quote, unquote

from station.db.lot_metrics import Series
from station.db.lots import LotName
from station.db.provenance import list_serials
from station.db.results import Filter
from station.errors import InputError
from station.quality.comparing.samples import Sample
from station.quality.comparing.splits import FACT, read_facts
from station.quality.lot import Distribution
from station.quality.records import Records

BOARD, LOT, STATION = "board", "lot", "station"


@dataclass(frozen=True)
class Selection:
    name: str
    lots: Sequence[LotName]
    where: Filter = field(default_factory=Filter)


@dataclass(frozen=True)
class Group:
    name: str
    sample: Sample
    distributions: dict[Series, Distribution]


def board_key(lot: str, serial: str) -> str:
    return f"{quote(lot, safe='')}/{serial}"


def _board(lot: LotName, serial: str) -> Selection:
    return Selection(f"{lot.name} · {serial}", [lot], Filter(serial=serial))


def named_selection(records: Records, product: str, by: str, key: str) -> Selection | None:
    """Return a lot or a board, which needs no period."""
    if by == BOARD:
        lot, _, serial = key.partition("/")
        return _board(records.lot(unquote(lot), product), serial)
    return Selection(key, [records.lot(key, product)]) if by == LOT else None


def selections(records: Records, lots: Sequence[LotName], by: str) -> dict[str, Selection]:
    """Return the groups in these lots by their keys, the newest lots and facts first."""
    if by == BOARD:
        with records.database.reading() as session:
            boards = [(lot, serial) for lot in lots for serial in list_serials(session, lot.id)]
        return {board_key(lot.name, serial): _board(lot, serial) for lot, serial in boards}
    if by == LOT:
        return {lot.name: Selection(lot.name, [lot]) for lot in reversed(lots)}
    found: dict[str, list[LotName]] = {}
    if by == STATION:
        summaries = records.summaries(lots)
        for lot in lots:
            summary = summaries[lot.id]
            one_each = {series.structure: series for series in reversed(summary.series)}.values()
            for name in {cell.station for series in one_each for cell in summary.cells(series)}:
                if name:
                    found.setdefault(name, []).append(lot)
        return {name: Selection(name, found[name], Filter(station=name)) for name in sorted(found)}
    if not by.startswith(FACT):
        raise InputError(f"boards cannot be compared by {by}.")
    facts = read_facts(records, lots)
    for lot in reversed(lots):
        if value := facts[lot.name].get(by.removeprefix(FACT)):
            found.setdefault(value, []).append(lot)
    return {value: Selection(value, own[::-1]) for value, own in found.items()}
