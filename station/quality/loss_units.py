"""Loss is stored in dB/in. People are shown it in the unit that its limit was written in."""

import re
from dataclasses import dataclass, replace

from station.db.lot_metrics import Cell, Series
from station.db.results import Result
from station.quality.release.holds import Hold
from station.recipes.limits import Limit
from station.recipes.recipe import Recipe
from station.spc.capability import Moments
from station.units import LOSS_PER_INCH, format_beside, format_frequency
from station.verdicts import MetricRecord

_NUMBER = r"-?\d[\d.]*(?:e[-+]\d+)?"
# How `judge` words a loss that did not pass.
_REASON = re.compile(
    rf"Loss at (?P<at>\S+ \w?Hz) is (?P<value>{_NUMBER}) dB/in,(?P<how>[^:]*? of )"
    rf"(?P<limit>{_NUMBER}) dB/in(?:(?P<bar> lies inside its error bar of ± )"
    rf"(?P<error>{_NUMBER}(?<!\.)))?"
)


@dataclass(frozen=True)
class LossUnit:
    name: str = "dB/in"

    @property
    def db_per_in(self) -> float:
        return LOSS_PER_INCH.parse_unit(self.name)

    def of(self, db_per_in: float | None) -> float | None:
        # Rounded, so that a limit is again the very number that was written.
        return None if db_per_in is None else float(f"{db_per_in / self.db_per_in:.10g}")

    def cell(self, cell: Cell) -> Cell:
        if self == PER_INCH:
            return cell
        factor, moments = self.db_per_in, cell.moments
        return replace(
            cell,
            lower_limit=self.of(cell.lower_limit),
            upper_limit=self.of(cell.upper_limit),
            lowest=cell.lowest / factor,
            highest=cell.highest / factor,
            moments=Moments(moments.count, moments.mean / factor, moments.squares / factor**2),
        )


PER_INCH = LossUnit()


def _written_in(limit: Limit) -> LossUnit:
    length = str(limit.max or limit.min or limit.nominal).rpartition("/")[2].strip().lower()
    return PER_INCH if length == "inch" else LossUnit(f"dB/{''.join(length.split())}")


class LossUnits:
    """A loss with no limit takes the unit of its structure's first limit, or else the recipe's."""

    def __init__(self, recipe: Recipe) -> None:
        self._units: dict[tuple[str | None, str | None], LossUnit] = {}
        for name, structure in recipe.structures.items():
            for limit in structure.limits:
                if limit.metric == "loss" and limit.at:
                    for key in ((name, format_frequency(limit.at)), (name, None), (None, None)):
                        self._units.setdefault(key, _written_in(limit))

    def _find(self, structure: str | None, at: str | None) -> LossUnit:
        keys = ((structure, at), (structure, None), (None, None))
        return next((self._units[key] for key in keys if key in self._units), PER_INCH)

    def of(self, structure: str, frequency_hz: float | None = None) -> LossUnit:
        return self._find(structure, format_frequency(frequency_hz) if frequency_hz else None)

    def series(self, series: Series) -> Series:
        if series.unit != PER_INCH.name:
            return series
        return replace(series, unit=self.of(series.structure, series.frequency_hz).name)

    def reason(self, text: str, structure: str | None) -> str:
        def reworded(found: re.Match[str]) -> str:
            if (unit := self._find(structure, found["at"])) == PER_INCH:
                return found[0]
            value, limit = (unit.of(float(found[name])) for name in ("value", "limit"))
            bar = f"{found['bar']}{unit.of(float(found['error'])):.2g}" if found["bar"] else ""
            shown = format_beside(value or 0.0, [limit], 4)
            said = f"{shown} {unit.name},{found['how']}{limit:.5g} {unit.name}{bar}"
            return f"Loss at {found['at']} is {said}"

        return _REASON.sub(reworded, text)

    def hold(self, hold: Hold) -> Hold:
        return replace(hold, reason=self.reason(hold.reason, hold.structure))

    def _metric(self, structure: str, metric: MetricRecord) -> MetricRecord:
        if metric.unit != PER_INCH.name:
            return metric
        if (unit := self.of(structure, metric.frequency_hz)) == PER_INCH:
            return metric
        return replace(
            metric,
            unit=unit.name,
            value=unit.of(metric.value),
            interval=unit.of(metric.interval),
            error_estimate=unit.of(metric.error_estimate),
            lower_limit=unit.of(metric.lower_limit),
            upper_limit=unit.of(metric.upper_limit),
        )

    def result(self, result: Result) -> Result:
        if set(self._units.values()) <= {PER_INCH}:
            return result
        return replace(
            result,
            reason=result.reason and self.reason(result.reason, result.structure),
            metrics=tuple(self._metric(result.structure, metric) for metric in result.metrics),
        )
