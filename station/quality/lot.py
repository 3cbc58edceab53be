"""One lot's boards, and how each of its metrics is distributed."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

from station.db.lot_metrics import Series, metrics_of, series_of
from station.db.lots import BOARD_PRECEDENCE, LotName, Tally, board_verdict
from station.db.results import Filter, Result, find_results
from station.quality.loss_units import LossUnits
from station.quality.margins import margin_pct
from station.quality.records import Records, series_order
from station.recipes.structure import Structure
from station.spc.capability import Capability, capability_of_values
from station.verdicts import MetricRecord


@dataclass(frozen=True)
class Margin:
    series: Series
    pct: float
    """See `margin_pct`."""
    metric: MetricRecord


@dataclass(frozen=True)
class BoardResults:
    serial: str
    tests: dict[str, list[Result]]
    """Each structure's tests, the oldest first."""
    untested: tuple[str, ...]
    """The structures of its recipe that have no test."""
    margins: dict[str, Margin]
    """Each structure's least, in its last valid test."""

    @property
    def margin(self) -> Margin | None:
        return min(self.margins.values(), key=lambda margin: margin.pct, default=None)

    def badness(self, results: Sequence[Result]) -> tuple[int, bool, float]:
        """Sorts the worst first: by verdict, then with a fault that fails, then by margin."""
        verdict = board_verdict([result.verdict for result in results])
        broken = any(fault.fails for result in results for fault in result.faults)
        margins = (self.margins[r.structure].pct for r in results if r.structure in self.margins)
        return BOARD_PRECEDENCE.index(verdict), not broken, min(margins, default=math.inf)

    @property
    def latest(self) -> list[Result]:
        return [tests[-1] for tests in self.tests.values()]

    @property
    def sound(self) -> list[Result]:
        """Each structure's last test that was not a bad measurement."""
        kept = ([t for t in tests if t.verdict != "error"] for tests in self.tests.values())
        return [tests[-1] for tests in kept if tests]

    @property
    def verdict(self) -> str:
        return board_verdict([result.verdict for result in self.latest])

    @property
    def worst(self) -> Result:
        return min(self.latest, key=lambda result: self.badness([result]))

    @property
    def retests(self) -> int:
        return sum(len(tests) - 1 for tests in self.tests.values())

    @property
    def remarks(self) -> list[str]:
        """What its verdict and its margin do not say."""
        remarks = [f"{r.structure}: measure again." for r in self.latest if r.verdict == "error"]
        remarks += [
            f"{r.structure} failed before its bad measurement."
            for r in self.sound
            if r.verdict == "fail" and r is not self.tests[r.structure][-1]
        ]
        remarks += [
            f"{r.structure}: accepted despite the check on {' and '.join(r.accepted)}."
            for r in self.latest
            if r.accepted
        ]
        return remarks + [f"Not tested: {', '.join(self.untested)}."] * bool(self.untested)


@dataclass(frozen=True)
class Distribution:
    series: Series
    readings: Sequence[tuple[Result, MetricRecord]]
    """In the order of their tests."""
    values: Sequence[float]
    lower_limit: float | None
    upper_limit: float | None
    """Those of the newest recipe version among them."""
    capability: Capability

    @property
    def limited(self) -> bool:
        return (self.lower_limit, self.upper_limit) != (None, None)

    @property
    def mixed_limits(self) -> bool:
        return len({(m.lower_limit, m.upper_limit) for _, m in self.readings}) > 1


@dataclass(frozen=True)
class LotResults:
    lot: LotName
    tally: Tally
    boards: Sequence[BoardResults]
    distributions: dict[Series, Distribution]

    @property
    def worst_first(self) -> list[BoardResults]:
        return sorted(self.boards, key=lambda board: board.badness(board.latest))

    def distribution(self, series: Series) -> Distribution:
        """`distributions` has an assembly's worst pair. This also gives any one pair."""
        if series.pair is None:
            return self.distributions[series]
        valid = (result for board in self.boards for result in board.sound)
        return distributions_of(valid, series.pair)[series]

    @property
    def worst_series(self) -> Series | None:
        """The one that failed the most boards, or else has the lowest Ppk."""

        def rank(found: Distribution) -> tuple[int, float]:
            failed = sum(metric.verdict == "fail" for _, metric in found.readings)
            return -failed, math.inf if found.capability.ppk is None else found.capability.ppk

        limited = [found for found in self.distributions.values() if found.limited]
        return min(limited, key=rank).series if limited else None


def structure_of(records: Records, result: Result) -> Structure | None:
    """Return the settings that a result was judged by."""
    judged_by = result.product, result.recipe_version
    recipe_id = next(v.id for v in records.versions.values() if (v.name, v.version) == judged_by)
    return records.recipe(recipe_id).structures.get(result.structure)


def least_margin(
    result: Result, structure: Structure | None, pair: str | None = None
) -> Margin | None:
    """Its series names the pair that it is in."""
    own = (metric for metric in result.metrics if pair in (None, metric.pair))
    pcts = {m: pct for m in own if (pct := margin_pct(m, structure)) is not None}
    if not pcts:
        return None
    least = min(pcts, key=pcts.__getitem__)
    return Margin(series_of(result.structure, least), pcts[least], least)


def _least_margins(records: Records, tests: dict[str, list[Result]]) -> dict[str, Margin]:
    least = {}
    for name, of_structure in tests.items():
        valid = [test for test in of_structure if test.verdict != "error"]
        if valid and (margin := least_margin(valid[-1], structure_of(records, valid[-1]))):
            least[name] = margin
    return least


def read_boards(records: Records, lot: LotName, serial: str | None = None) -> list[BoardResults]:
    """Their losses are in the units of their limits."""
    units = LossUnits(records.newest_recipe(lot.product))
    with records.database.reading() as session:
        results = list(find_results(session, Filter(lot.product, lot.name, serial), retests=True))
    recipe_ids = {v.version: v.id for v in records.versions.values() if v.name == lot.product}
    boards = []
    for name, of_board in groupby(map(units.result, results), key=lambda result: result.serial):
        tests = {s: list(group) for s, group in groupby(of_board, key=lambda r: r.structure)}
        version = max(of_structure[-1].recipe_version for of_structure in tests.values())
        untested = records.untested(recipe_ids[version], tests)
        boards.append(BoardResults(name, tests, untested, _least_margins(records, tests)))
    return boards


def distributions_of(
    results: Iterable[Result], pair: str | None = None
) -> dict[Series, Distribution]:
    """A board counts once in each: an assembly with one `pair`, or else with its worst."""
    readings: dict[Series, list[tuple[Result, MetricRecord]]] = {}
    for result in sorted(results, key=lambda result: (result.tested_at, result.test_id)):
        for series, metric in metrics_of(result, pair).items():
            if metric.value is not None:
                readings.setdefault(series, []).append((result, metric))
    found = {}
    for series in sorted(readings, key=series_order):
        _, newest = max(readings[series], key=lambda reading: reading[0].recipe_version)
        limits = newest.lower_limit, newest.upper_limit
        values = [metric.value for _, metric in readings[series] if metric.value is not None]
        capability = capability_of_values(values, *limits)
        found[series] = Distribution(series, readings[series], values, *limits, capability)
    return found


def read_lot(records: Records, lot: LotName) -> LotResults:
    boards = read_boards(records, lot)
    distributions = distributions_of(result for board in boards for result in board.sound)
    return LotResults(lot, records.tallies([lot])[lot.id], boards, distributions)
