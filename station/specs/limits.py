"""A specification's limits: a line on a curve, or a minimum and a maximum on one value."""

from functools import cached_property
from typing import Annotated

import numpy as np

from station.errors import InputError, about
from station.rf.channels.limit_lines import LimitLine, Segment
from station.settings.model import Bound, Frequency, Settings, Word, ranged, suggestion
from station.specs.metrics import MASK_BOUNDS, METRICS
from station.units import FREQUENCY, NUMBER

_KNOWN = [
    name
    for name, kind in METRICS.items()
    if "assembly" in kind.structures and kind.frequency != "band"
]
# No analyser measures this deep, so a line that goes there has a wrong term or unit.
DEEPEST_DB = 200
Edge = Annotated[float, ranged(FREQUENCY, "0 Hz", "2 THz")]
Term = Annotated[float, ranged(NUMBER, "-1e6", "1e6")]


class SegmentTable(Settings):
    """In dB: constant + sqrt_f √f + f f + log_f log10(f), with f counted in `f_unit`."""

    start: Edge
    stop: Edge
    constant: Term = 0.0
    sqrt_f: Term = 0.0
    f: Term = 0.0
    log_f: Term = 0.0
    f_unit: Annotated[float, ranged(FREQUENCY, "1 Hz", "2 THz")] = 1e9

    @property
    def segment(self) -> Segment:
        terms = self.constant, self.sqrt_f, self.f, self.log_f
        return Segment(self.start, self.stop, *terms, self.f_unit)

    def check(self) -> None:
        if not self.model_fields_set & {"constant", "sqrt_f", "f", "log_f"}:
            raise InputError("a segment needs a term: `constant`, `sqrt_f`, `f` or `log_f`.")
        deepest_db = max(self.segment.at(np.linspace(self.start, self.stop)), key=abs)
        if abs(deepest_db) > DEEPEST_DB:
            raise InputError(f"the segment reaches {deepest_db:.4g} dB. Check its terms and units.")


class SpecLimit(Settings):
    """`metric`, `at`, `min` and `max` are written as in a recipe."""

    metric: Word
    at: Frequency | None = None
    min: Bound | None = None
    max: Bound | None = None
    line: tuple[SegmentTable, ...] = ()

    @cached_property
    def limit_line(self) -> LimitLine | None:
        segments = tuple(table.segment for table in self.line)
        return LimitLine(segments, MASK_BOUNDS[self.metric]) if segments else None

    @property
    def lower(self) -> float | None:
        """In the metric's unit."""
        return self._value("min", self.min)

    @property
    def upper(self) -> float | None:
        return self._value("max", self.max)

    def _value(self, key: str, text: str | None) -> float | None:
        if text is None:
            return None
        kind = METRICS[self.metric]
        with about(f"`{key}`"):
            return float(f"{kind.dimension.parse(text) / kind.per_unit:.12g}")

    def check(self) -> None:
        if self.metric not in _KNOWN:
            raise InputError(f"'{self.metric}' is not a metric.{suggestion(self.metric, _KNOWN)}")
        levels = [level for level in (self.lower, self.upper) if level is not None]
        if self.line:
            if self.metric not in MASK_BOUNDS:
                raise InputError(f"{self.metric} is one value, so it cannot have a `line`.")
            if self.at or levels:
                raise InputError("a limit with a `line` cannot also have `at`, `min` or `max`.")
        elif not levels:
            raise InputError("a limit needs `min`, `max` or both, or a `line`.")
        elif self.metric in MASK_BOUNDS and not self.at:
            raise InputError(f'{self.metric} needs a `line`, or a frequency like at = "4 GHz".')
        elif self.metric not in MASK_BOUNDS and self.at:
            raise InputError(f"{self.metric} has no frequency, so leave out `at`.")
        elif levels != sorted(levels):
            raise InputError(f"`min` ({self.min}) is above `max` ({self.max}).")
        if self.limit_line:
            # A line may dip below zero at an end. One that is never above it has the wrong sign.
            levels = [float(self.limit_line.outline()[1].max())]
        if self.metric not in ("com", "conversion_less_loss") and min(levels) < 0:
            raise InputError(f"{self.metric} is positive here, so write it without a minus sign.")
