"""Yield and the causes of failure, from the lots' summaries. docs/statistics.md defines them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, tzinfo
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from station.db.floor.outcomes import (
    FAULT,
    Failure,
    Part,
    failures_in,
    parts_in,
)
from station.db.lot_metrics import Series
from station.db.lot_summaries import read_outcome_lines
from station.db.lots import LotName, Yield, board_verdict
from station.quality.floor.calendar import DAY, Calendar, Slot, moment
from station.quality.periods import Period
from station.quality.records import Records, metric_label
from station.verdicts import describe_fault

Key = TypeVar("Key")
Verdicts = Counter[tuple[str, str]]
"""Boards by their first and their final verdict."""
# No test lies outside these years, and times near the calendar's ends cannot be converted.
_FIRST_DAY, _LAST_DAY = date(1900, 1, 1), date(9000, 1, 1)


@dataclass(frozen=True)
class Counted(Generic[Key]):
    key: Key
    boards: int
    """With those that count in no yield."""
    first_pass: Yield
    final: Yield


@dataclass(frozen=True)
class CauseOfFailure:
    cause: str
    kind: str
    """`limit` or `fault`."""
    boards: int
    products: tuple[str, ...]
    structures: tuple[str, ...]
    newest_lot: LotName
    pairs: tuple[str, ...]
    """Of assemblies: those that failed on it, the commonest first."""


@dataclass(frozen=True)
class Yields:
    total: Counted[None]
    days: Sequence[Counted[date]]
    shifts: Sequence[Counted[str]]
    each_shift: Sequence[Counted[tuple[date, str]]]
    """By the day on which it started, in order of time."""
    products: Sequence[Counted[str]]
    benches: Sequence[Counted[str | None]]
    operators: Sequence[Counted[str | None]]
    causes: Sequence[CauseOfFailure]
    """The commonest first. A board counts once for each of its causes."""
    failed: int
    """The boards that failed at first, in the end, or both."""


def _midnight(day: date, zone: tzinfo, days_later: int = 0) -> datetime:
    return moment(min(max(day, _FIRST_DAY), _LAST_DAY) + days_later * DAY, time(), zone)


def production_lots(records: Records, products: Sequence[str], period: Period) -> list[LotName]:
    """Return the lots that may have boards in a period, oldest first, and no study."""
    zone = records.plant.zone
    start = _midnight(period.since, zone) if period.since else None
    end = _midnight(period.until, zone, days_later=1) if period.until else None
    of_products = [
        [lot for lot in records.lots_of(product) if not end or lot.started_at < end]
        for product in products
    ]
    if start and any(lots and lots[0].started_at < start for lots in of_products):
        tested = records.tested_between(start, end)
        of_products = [[lot for lot in lots if lot.id in tested] for lots in of_products]
    chosen = (lot for lots in of_products for lot in lots[-(period.last_lots or 0) :])
    return sorted(chosen, key=lambda lot: (lot.started_at, lot.id))


def _verdicts(parts: Sequence[Part]) -> tuple[str, str]:
    return board_verdict([p.first for p in parts]), board_verdict([p.final for p in parts])


def _by(parts: Sequence[Part], field: str) -> Iterator[tuple[str | None, tuple[str, str]]]:
    """A bench or an operator answers for the structures that they tested first, and no others."""
    for name in {getattr(part, field) for part in parts}:
        yield name, _verdicts([part for part in parts if getattr(part, field) == name])


def _counted(key: Key, boards: Verdicts) -> Counted[Key]:
    first: Counter[str] = Counter()
    final: Counter[str] = Counter()
    for (at_first, in_the_end), count in boards.items():
        first[at_first] += count
        final[in_the_end] += count
    return Counted(key, boards.total(), Yield.of(first), Yield.of(final))


def _worst_first(groups: Mapping[Key, Verdicts]) -> list[Counted[Key]]:
    counted = [_counted(key, boards) for key, boards in groups.items()]
    return sorted(counted, key=lambda c: (c.first_pass.pct is None, c.first_pass.pct, str(c.key)))


def _cause(failure: Failure, by_pair: bool) -> tuple[str, str]:
    name = metric_label(Series("", failure.name, failure.frequency_hz, ""))
    if failure.kind == FAULT:
        name = describe_fault(failure.name, None).capitalize()
    return name + f", pair {failure.pair}" * bool(by_pair and failure.pair), failure.kind


def _place_boards(
    calendar: Calendar, period: Period, minutes: Sequence[str], verdicts: Sequence[tuple[str, str]]
) -> tuple[dict[Slot, Verdicts], list[int]]:
    """Take each outcome's minutes and verdicts. Count a period's boards by slot, and by outcome."""
    if not minutes:
        return {}, []
    at = np.fromstring(",".join(minutes), np.int64, sep=",")
    outcome = np.repeat(np.arange(len(minutes)), [field.count(",") + 1 for field in minutes])
    ascending: Any = np.sort(at)
    slots, sizes = zip(*calendar.count(ascending), strict=True)
    slot = np.searchsorted(ascending[np.cumsum(sizes) - 1], at)
    within: NDArray[np.bool_] = np.array([period.has_day(one.day) for one in slots])[slot]
    numbers = {pair: number for number, pair in enumerate(set(verdicts))}
    cells = slot * len(numbers) + np.array([numbers[pair] for pair in verdicts])[outcome]
    counts = np.bincount(cells[within], minlength=len(slots) * len(numbers))
    by_slot: dict[Slot, Verdicts] = defaultdict(Counter)
    for one, row in zip(slots, counts.reshape(len(slots), -1).tolist(), strict=True):
        if any(row):
            by_slot[one].update({pair: n for pair, n in zip(numbers, row, strict=True) if n})
    return by_slot, np.bincount(outcome[within], minlength=len(minutes)).tolist()


def count_yields(
    records: Records, products: Sequence[str], period: Period, by_pair: bool = False
) -> Yields:
    """Years have millions of boards, but few kinds of outcome. Each kind is parsed once."""
    lots = production_lots(records, products, period)
    lines = read_outcome_lines(records.database, [lot.id for lot in lots])
    fields = "\t".join(filter(None, lines)).split("\t")
    kinds, causes, minutes = fields[:-1:3], fields[1::3], fields[2::3]
    owners = [place for place, line in enumerate(lines) for _ in range((line.count("\t") + 1) // 3)]
    parts_of = {kind: parts_in(kind) for kind in set(kinds)}
    verdicts_of = {kind: _verdicts(parts) for kind, parts in parts_of.items()}
    verdicts = [verdicts_of[kind] for kind in kinds]
    slots, counts = _place_boards(Calendar(records.plant), period, minutes, verdicts)

    groups: dict[str, dict[Any, Verdicts]] = defaultdict(lambda: defaultdict(Counter))
    alike: Counter[str] = Counter()
    failed: dict[tuple[str, str], tuple[int, int]] = {}
    for place, kind, cause, pair, boards in zip(
        owners, kinds, causes, verdicts, counts, strict=True
    ):
        if boards:
            product = lots[place].product
            alike[kind] += boards
            groups["product"][product][pair] += boards
            if "fail" in pair:
                failed[product, cause] = place, boards + failed.get((product, cause), (0, 0))[1]
    failures = [
        (lots[place], failures_in(cause), boards)
        for (_, cause), (place, boards) in sorted(failed.items(), key=lambda item: item[1])
    ]
    for slot, of_slot in slots.items():
        groups["day"][slot.day].update(of_slot)
        if slot.shift:
            groups["shift"][slot.shift].update(of_slot)
            groups["each"][slot.shift_day, slot.shift].update(of_slot)
    for kind, boards in alike.items():
        for field in ("station", "operator"):
            for name, pair in _by(parts_of[kind], field):
                groups[field][name][pair] += boards
    order = [shift.name for shift in records.plant.shifts]
    each = sorted(groups["each"], key=lambda key: (key[0], order.index(key[1])))
    return Yields(
        _counted(None, sum(groups["product"].values(), Counter())),
        [_counted(day, groups["day"][day]) for day in sorted(groups["day"])],
        _worst_first(groups["shift"]),
        [_counted(key, groups["each"][key]) for key in each],
        _worst_first(groups["product"]),
        _worst_first(groups["station"]),
        _worst_first(groups["operator"]),
        _causes(failures, by_pair),
        sum(boards for _, _, boards in failures),
    )


def _causes(
    failures: Sequence[tuple[LotName, Sequence[Failure], int]], by_pair: bool
) -> list[CauseOfFailure]:
    counts: Counter[tuple[str, str]] = Counter()
    places: dict[tuple[str, str], set[tuple[str, str]]] = defaultdict(set)
    pairs: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    newest: dict[tuple[str, str], LotName] = {}
    labels = {
        one: _cause(one, by_pair) for one in {one for _, causes, _ in failures for one in causes}
    }
    for lot, causes, boards in failures:
        for failure in causes:
            places[labels[failure]].add((lot.product, failure.structure))
            if failure.pair:
                pairs[labels[failure]][failure.pair] += boards
        for label in {labels[failure] for failure in causes}:
            counts[label] += boards
            newest[label] = lot
    return [
        CauseOfFailure(
            *label,
            counts[label],
            tuple(sorted({product for product, _ in places[label]})),
            tuple(sorted({structure for _, structure in places[label]})),
            newest[label],
            tuple(pair for pair, _ in pairs[label].most_common()),
        )
        for label in sorted(counts, key=lambda label: (-counts[label], label))
    ]
