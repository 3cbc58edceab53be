"""A metric's lot means on a control chart.

Boards of a lot share their laminate, so the spread within a lot says little of that between
lots. Each lot's mean is therefore charted as one individual value.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from station.db.lot_metrics import Cell, Series
from station.db.lot_summaries import LotSummary
from station.db.lots import LotName
from station.db.models import ProberCheck
from station.errors import about
from station.quality.causes import Cause, find_cause
from station.quality.loss_units import PER_INCH, LossUnit
from station.quality.periods import Period
from station.quality.records import Records, series_order
from station.recipes.recipe import Control
from station.spc.capability import Capability, Moments, capability_of_groups, pooled_sigma
from station.spc.charts import FEWEST_VALUES, ControlLimits, baseline_limits, ewma
from station.spc.rules import RULES, broken_rules

# Unless a baseline is stated, limits freeze on this many lots, so that a drift cannot drag them.
BASELINE_LOTS = 20
# The usual λ. It finds a shift of one σ in about ten lots.
EWMA_WEIGHT = 0.2
# Read before the first lot shown: twice the longest rule, and the EWMA forgets all but 0.1 %.
LEAD_IN_LOTS = 30
# The lots that carry nine tenths of the EWMA.
REMEMBERED_LOTS = 10


@dataclass(frozen=True)
class Point:
    lot: LotName
    cells: Sequence[Cell]
    moments: Moments
    change: str | None = None
    """What is new in its recipe or its LUT entries, against the lot before."""
    ewma: float | None = None
    ewma_limits: tuple[float, float] | None = None
    ewma_lots: int = 0
    """How many lots the EWMA has taken in since it last started."""
    rules: tuple[int, ...] = ()
    ewma_signal: bool = False
    cause: Cause | None = None

    @property
    def signals(self) -> list[str]:
        texts = [f"{RULES[number].text} (rule {number})" for number in self.rules]
        return texts + ["EWMA beyond its limit"] * self.ewma_signal

    @property
    def extremes(self) -> tuple[float, float]:
        return min(c.lowest for c in self.cells), max(c.highest for c in self.cells)

    @property
    def specification(self) -> tuple[float | None, float | None]:
        newest = max(self.cells, key=lambda cell: cell.recipe_id)
        return newest.lower_limit, newest.upper_limit


@dataclass(frozen=True)
class Trend:
    product: str
    series: Series
    points: Sequence[Point]
    limits: ControlLimits | None
    basis: str
    """Where the limits come from, or why there are none."""

    @property
    def alarmed(self) -> bool:
        return any(point.signals for point in self.points)

    @property
    def capability(self) -> Capability:
        """Over the lots shown, against the newest specification."""
        lots = (point.moments for point in self.points)
        return capability_of_groups(lots, *self.points[-1].specification)


class History:
    """A product's last lots, those of a period, or all of them, ready to chart."""

    def __init__(self, records: Records, product: str, last: int | Period | None = None) -> None:
        self._records, self.product = records, product
        self.lots = records.lots_of(product)
        self.shown = records.lots_in(
            product, last if isinstance(last, Period) else Period(last or None)
        )
        first = self.lots.index(self.shown[0]) if self.shown else 0
        self._read = self.lots[max(first - LEAD_IN_LOTS, 0) : first] + self.shown
        self.control = records.newest_recipe(product).control

    def series(self) -> dict[Series, bool]:
        """Return each metric of the lots shown, and whether its newest lot has a limit on it."""
        newest: dict[Series, LotSummary] = {}
        for summary in self._records.summaries(self.shown).values():
            newest |= dict.fromkeys(summary.series, summary)
        return {
            series: any(
                (cell.lower_limit, cell.upper_limit) != (None, None)
                for cell in newest[series].cells(series)
            )
            for series in sorted(newest, key=series_order)
        }

    def trend(self, series: Series, control: Control | None = None) -> Trend:
        """A loss is given in the unit that `series` names, such as dB/cm."""
        control = control or self.control
        baseline = self._baseline(series, control)
        limits = baseline_limits([point.moments.mean for point in baseline])
        points = self._with_changes(self._points(series, self._read))
        shown = {lot.id for lot in self.shown}
        if limits:
            points = _with_signals(points, limits, control)
            board_sigma = pooled_sigma(cell.moments for point in baseline for cell in point.cells)
            tables = {cell.lookup_id for point in baseline for cell in point.cells}
            cells = (c for p in points if p.signals and p.lot.id in shown for c in p.cells)
            checks = self._records.checks_around(
                (cell.prober, cell.station, cell.last_tested_at) for cell in cells
            )
            for place, point in enumerate(points):
                if point.signals and point.lot.id in shown:
                    recent = points[place + 1 - min(point.ewma_lots, REMEMBERED_LOTS) : place + 1]
                    cause = self._cause(recent, limits, board_sigma, tables, checks)
                    points[place] = replace(point, cause=cause)
        points = [point for point in points if point.lot.id in shown]
        return Trend(self.product, series, points, limits, _basis(baseline, limits, control))

    def by_pair(self, series: Series) -> dict[str, Trend]:
        """Return each pair's lots of an assembly's metric, with no control limits."""
        own = map(series.of_pair, self._records.pairs(self.shown, series))
        return {
            str(one.pair): Trend(self.product, one, self._points(one, self.shown), None, "")
            for one in own
        }

    def _points(self, series: Series, lots: list[LotName]) -> list[Point]:
        summaries, unit = self._records.summaries(lots), PER_INCH
        if series.metric == "loss":
            unit, series = LossUnit(series.unit), replace(series, unit=PER_INCH.name)
        return [
            Point(lot, cells, Moments.joined(cell.moments for cell in cells))
            for lot in lots
            if (cells := list(map(unit.cell, summaries[lot.id].cells(series))))
        ]

    def _baseline(self, series: Series, control: Control) -> list[Point]:
        if control.baseline:
            with about("the baseline"):
                return self._points(series, self._records.between(self.product, control.baseline))
        points: list[Point] = []
        for start in range(0, len(self.lots), BASELINE_LOTS):
            points += self._points(series, self.lots[start : start + BASELINE_LOTS])
            if len(points) >= BASELINE_LOTS:
                break
        return points[:BASELINE_LOTS]

    def _with_changes(self, points: list[Point]) -> list[Point]:
        marked = []
        for place, point in enumerate(points):
            before = points[place - 1].cells if place else [min(point.cells, key=_age)]
            recipes = {c.recipe_id for c in point.cells} - {c.recipe_id for c in before}
            news = [f"recipe v{self._records.versions[new].version}" for new in sorted(recipes)]
            if {c.lookup_id for c in point.cells} - {c.lookup_id for c in before}:
                news.append("LUT changed")
            marked.append(replace(point, change=", ".join(news)) if news else point)
        return marked

    def _cause(
        self,
        recent: list[Point],
        limits: ControlLimits,
        board_sigma: float | None,
        baseline_tables: set[int | None],
        checks: Sequence[ProberCheck],
    ) -> Cause:
        point = recent[-1]
        # A lot beyond the limits speaks for itself. Any other signal built up over several.
        behind = recent if limits.lower <= point.moments.mean <= limits.upper else [point]
        weighted = [((1 - EWMA_WEIGHT) ** age, p.cells) for age, p in enumerate(behind[::-1])]
        cause = find_cause(weighted[::-1], limits.centre, board_sigma, checks)
        if cause.kind != "prober" and {c.lookup_id for c in point.cells} - baseline_tables:
            text = "The LUT has changed since the baseline. The cause may be the LUT or the boards."
            return Cause("analysis", text)
        return cause


def _age(cell: Cell) -> tuple[int, int]:
    return cell.recipe_id, cell.lookup_id or 0


def _with_signals(points: list[Point], limits: ControlLimits, control: Control) -> list[Point]:
    means = [point.moments.mean for point in points]
    broken = broken_rules(means, limits.centre, limits.sigma, control.rules)
    smooth = ewma(means, limits.centre, limits.sigma, EWMA_WEIGHT)
    return [
        replace(
            point,
            rules=broken[place],
            ewma=float(smooth.values[place]),
            ewma_limits=(float(smooth.lower[place]), float(smooth.upper[place])),
            ewma_lots=int(smooth.counts[place]),
            ewma_signal=control.ewma and signal,
        )
        for place, (point, signal) in enumerate(zip(points, smooth.signals.tolist(), strict=True))
    ]


def _basis(baseline: list[Point], limits: ControlLimits | None, control: Control) -> str:
    count = len(baseline)
    if count < FEWEST_VALUES:
        return f"Not enough data for control limits: {count} of the {FEWEST_VALUES} lots needed."
    if limits is None:
        return "No control limits: the baseline's lot means do not vary."
    span = f"{count} lots, {baseline[0].lot.name} to {baseline[-1].lot.name}"
    if limits.left_out:
        names = ", ".join(baseline[place].lot.name for place in limits.left_out)
        span += f" (left out as out of control: {names})"
    if count < BASELINE_LOTS and not control.baseline:
        return f"Provisional limits from {span}. They freeze at {BASELINE_LOTS} lots."
    return f"Limits frozen on {span}."
