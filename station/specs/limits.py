"""A specification's limits: a line on a curve, or a minimum and a maximum on one value."""

from functools import cached_property
from typing import Annotated

import numpy as np

from station.errors import InputError
from station.rf.channels.limit_lines import LimitLine, Segment
from station.settings.model import Bound, Frequency, Number, Settings, Word, suggestion, text_of
from station.specs.metrics import MASK_BOUNDS, METRICS
from station.units import FREQUENCY

_KNOWN = [
    name
    for name, kind in METRICS.items()
    if "assembly" in kind.structures and kind.frequency != "band"
]


class SegmentTable(Settings):
    """In dB: constant + sqrt_f √f + f f + log_f log10(f), with f counted in `f_unit`."""

    start: Annotated[float, text_of(FREQUENCY.parse_not_negative)]
    stop: Frequency
    constant: Number = 0.0
    sqrt_f: Number = 0.0
    f: Number = 0.0
    log_f: Number = 0.0
    f_unit: Frequency = 1e9

    @property
    def segment(self) -> Segment:
        terms = self.constant, self.sqrt_f, self.f, self.log_f
        return Segment(self.start, self.stop, *terms, self.f_unit)

    def check(self) -> None:
        if not self.model_fields_set & {"constant", "sqrt_f", "f", "log_f"}:
            raise InputError("a segment needs a term: `constant`, `sqrt_f`, `f` or `log_f`.")
        _ = self.segment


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
        return self._value(self.min)

    @property
    def upper(self) -> float | None:
        return self._value(self.max)

    def _value(self, text: str | None) -> float | None:
        kind = METRICS[self.metric]
        return None if text is None else float(f"{kind.dimension.parse(text) / kind.per_unit:.12g}")

    def check(self) -> None:
        if self.metric not in _KNOWN:
            raise InputError(f"'{self.metric}' is not a metric.{suggestion(self.metric, _KNOWN)}")
        levels = [level for level in (self.lower, self.upper) if level is not None]
        if self.line:
            if self.metric not in MASK_BOUNDS:
                raise InputError(f"{self.metric} is one value, so it cannot have a `line`.")
            if self.at or levels:
                raise InputError("a `line` stands alone, without `at`, `min` or `max`.")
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
            levels = [float(np.nanmax(self.limit_line.outline()[1]))]
        if self.metric not in ("com", "conversion_less_loss") and min(levels) < 0:
            raise InputError(f"{self.metric} is positive here, so write it without a minus sign.")
