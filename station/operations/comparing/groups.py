"""Comparing boards, lots, benches, or the values of a fact such as the laminate batch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from station.db.lot_metrics import Series
from station.db.lots import LotName
from station.errors import InputError
from station.names import fact_title
from station.operations.browsing import loss_units
from station.quality.comparing.groups import (
    BOARD,
    LOT,
    STATION,
    Group,
    Selection,
    board_key,
    named_selection,
    selections,
)
from station.quality.comparing.samples import read_sample
from station.quality.comparing.sketches import Sketch, read_sketch, spread_out
from station.quality.comparing.splits import FACT, read_facts
from station.quality.loss_units import LossUnit
from station.quality.lot import distributions_of
from station.quality.records import Records, series_order

__all__ = ["BOARD", "LOT", "Selection", "board_key"]

# Each needs a colour of its own.
MOST_GROUPS = 6
# Each takes up to a tenth of a second the first time.
MOST_CURVES = 6


@dataclass(frozen=True)
class Comparison:
    groups: Sequence[Group]
    """Those that have a valid test."""
    unit: LossUnit
    notes: Sequence[str]
    """What was left out, and what to bear in mind."""


def list_ways(records: Records, lots: Sequence[LotName]) -> dict[str, str]:
    """Return each way to divide these lots' boards, with its title."""
    names = sorted({name for facts in read_facts(records, lots).values() for name in facts})
    ways = {LOT: "Lots", BOARD: "Boards", STATION: "Benches"}
    return ways | {FACT + name: fact_title(name) for name in names}


def list_groups(
    records: Records, product: str, lots: Sequence[LotName], by: str, picked: Sequence[str] = ()
) -> dict[str, Selection]:
    """Return the groups in these lots, and any that were picked from outside them."""
    found = selections(records, lots, by)
    for key in picked:
        if key not in found:
            found[key] = named_selection(records, product, by, key) or Selection(key, [])
    return found


def list_metrics(records: Records, product: str, chosen: Sequence[Selection]) -> dict[Series, bool]:
    """Return the metrics of each group's newest lot, and whether each has a limit."""
    units, limited = loss_units(records, product), {}
    for summary in records.summaries([one.lots[-1] for one in chosen if one.lots]).values():
        for series in summary.series:
            limits = ((cell.lower_limit, cell.upper_limit) for cell in summary.cells(series))
            limited[units.series(series)] = any(pair != (None, None) for pair in limits)
    return {series: limited[series] for series in sorted(limited, key=series_order)}


def compare_groups(
    records: Records,
    product: str,
    chosen: Sequence[Selection],
    structure: str,
    pair: str | None = None,
) -> Comparison:
    """Each board counts with its last valid test, and an assembly with one pair or its worst."""
    if len(chosen) > MOST_GROUPS:
        raise InputError(f"at most {MOST_GROUPS} can be compared, and {len(chosen)} are chosen.")
    groups, notes = [], []
    for one in chosen:
        sample = read_sample(records, product, one.lots, replace(one.where, structure=structure))
        if not sample.results:
            notes.append(f"{one.name} is left out: it has no valid test of {structure} here.")
            continue
        if not sample.whole:
            notes.append(f"Only the newest {len(sample.results)} boards of {one.name} are used.")
        groups.append(Group(one.name, sample, distributions_of(sample.results, pair)))
    lots = {frozenset(result.lot for result in group.sample.results) for group in groups}
    if len(lots) > 1 and any(one.where.station for one in chosen):
        notes.append("These benches tested different lots, so the boards may cause a difference.")
    return Comparison(groups, loss_units(records, product).of(structure), notes)


def sketch_groups(
    records: Records, groups: Sequence[Group], pair: str | None = None
) -> dict[str, list[Sketch]]:
    """Return curves from the raw files of a few boards of each group."""
    each = max(MOST_CURVES // max(len(groups), 1), 1)
    return {
        group.name: [
            read_sketch(records, group.sample, result, pair)
            for result in spread_out(group.sample.results, each, typical=True)
        ]
        for group in groups
    }
