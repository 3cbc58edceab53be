"""A recipe's limits on metrics, and its rules on which faults fail a board."""

import re
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import model_validator

from station.errors import InputError
from station.recipes.metrics import MASK_BOUNDS, METRICS, Wanted
from station.rf.channels.limit_lines import LimitLine
from station.rf.faults import KINDS, Fault
from station.settings.model import Bound, Frequency, Percent, Settings, Word, suggestion, text_of
from station.specs.limits import SegmentTable
from station.units import DECIBEL, FREQUENCY, IMPEDANCE, PERCENT, TIME
from station.verdicts import MARGIN, MISWIRINGS

Corner = tuple[
    Annotated[float, text_of(FREQUENCY.parse_not_negative)],
    Annotated[float, text_of(DECIBEL.parse)],
]
# A sign that is wrong on these would make a limit that always passes, or never.
_POSITIVE = {"loss", "icn", "fom_ild", "erl", "pair_skew", *MASK_BOUNDS} - {"conversion_less_loss"}


class Limit(Settings):
    metric: Word
    at: Frequency | None = None
    min: Bound | None = None
    max: Bound | None = None
    nominal: Bound | None = None
    tolerance: Bound | None = None
    """To either side of `nominal`: a percentage of it, or a value in the metric's unit."""
    mask: tuple[Corner, ...] = ()
    line: tuple[SegmentTable, ...] = ()
    """A mask of segments that may be bent, as a specification writes it."""
    margin: Percent = 0.0
    """A value inside a limit by less than this share of it is marginal."""

    @property
    def masked(self) -> bool:
        return bool(self.mask or self.line)

    @property
    def wanted(self) -> Wanted:
        """A mask limits the curve's worst margin to it, which must not be negative."""
        return self.metric + MARGIN * self.masked, self.at

    @cached_property
    def limit_mask(self) -> LimitLine:
        if self.line:
            return LimitLine(tuple(table.segment for table in self.line), MASK_BOUNDS[self.metric])
        return LimitLine.through(self.mask, MASK_BOUNDS[self.metric])

    @property
    def band_hz(self) -> tuple[float, float]:
        return self.limit_mask.band_hz

    def _value(self, text: str) -> float:
        kind = METRICS[self.metric]
        return kind.dimension.parse(text) / kind.per_unit

    def _half_width(self, nominal: float, tolerance: str) -> float:
        text = re.sub(r"^\s*(±|\+/?-)", "", tolerance).strip()
        try:
            relative = text.endswith("%")
            width = nominal * PERCENT.parse(text) / 100 if relative else self._value(text)
        except InputError as error:
            absolute = f"0.5 {METRICS[self.metric].unit}".strip()
            raise InputError(
                f"'{tolerance}' is not a tolerance. Write it like '10 %' or '{absolute}'. "
                "For unequal sides, use `min` and `max`."
            ) from error
        if width <= 0:
            raise InputError(f"{self.nominal} ± {text} leaves no room between the limits.")
        if 0 < nominal <= width:
            raise InputError(f"the tolerance ({tolerance}) must be less than the nominal value.")
        return width

    def _bound(self, text: str | None, side: int) -> float | None:
        if self.nominal is not None and self.tolerance is not None:
            value = self._value(self.nominal)
            value += side * self._half_width(value, self.tolerance)
        elif text is not None:
            value = self._value(text)
        else:
            return None
        # Rounded, so that 85 ohm and 10 % give the very number that "93.5 ohm" does.
        return float(f"{value:.12g}")

    @cached_property
    def lower(self) -> float | None:
        return 0.0 if self.masked else self._bound(self.min, -1)

    @cached_property
    def upper(self) -> float | None:
        return self._bound(self.max, 1)

    def check(self) -> None:
        known = [name for name, kind in METRICS.items() if kind.frequency != "band"]
        if self.metric not in known:
            raise InputError(f"'{self.metric}' is not a metric.{suggestion(self.metric, known)}")
        if self.nominal is not None or self.tolerance is not None:
            self._check_nominal()
        lower, upper = self.lower, self.upper
        levels = [self._value(text) for text in (self.min, self.max) if text]
        levels += [level for _, level in self.mask]
        if self.metric in _POSITIVE and any(level < 0 for level in levels):
            raise self._wrong_sign()
        if self.masked:
            self._check_mask()
            return
        if METRICS[self.metric].frequency == "at" and not self.at:
            raise InputError(f'{self.metric} needs a frequency, like at = "4 GHz".')
        if METRICS[self.metric].frequency == "none" and self.at:
            raise InputError(f"{self.metric} has no frequency, so leave out `at`.")
        if lower is None and upper is None:
            raise InputError("a limit needs `min`, `max` or both, or `nominal` with `tolerance`.")
        if lower is not None and upper is not None and lower > upper:
            raise InputError(f"min ({self.min}) is above max ({self.max}).")

    def _wrong_sign(self) -> InputError:
        return InputError(f"{self.metric} is positive here, so write it without a minus sign.")

    def _check_nominal(self) -> None:
        if self.min is not None or self.max is not None or self.masked:
            raise InputError(
                "`nominal` and `tolerance` replace `min`, `max` and `mask`. Keep one form."
            )
        if self.nominal is None:
            raise InputError("`tolerance` needs the `nominal` value too.")
        if self.tolerance is None:
            raise InputError('`nominal` needs a `tolerance`, like "10 %".')
        if self._value(self.nominal) < 0:
            raise self._wrong_sign()

    def _check_mask(self) -> None:
        if self.metric not in MASK_BOUNDS:
            raise InputError(f"only {', '.join(MASK_BOUNDS)} can have a mask.")
        if self.at or self.min or self.max or self.margin:
            raise InputError("a limit with a mask cannot also have `at`, `min`, `max` or `margin`.")
        if self.mask and self.line:
            raise InputError("give `mask` or `line`, and not both.")
        # A line may dip below zero at an end. One that is never above it has the wrong sign.
        if np.nanmax(self.limit_mask.outline()[1]) < 0 and self.metric in _POSITIVE:
            raise self._wrong_sign()


class FaultRule(Settings):
    """A kind of fault that fails a board, perhaps only above a size."""

    kind: Word
    above: Bound | None = None

    @model_validator(mode="before")
    @classmethod
    def _kind_alone(cls, given: Any) -> Any:
        return {"kind": given} if isinstance(given, str) else given

    def _least_size(self) -> float:
        if self.above is None:
            return 0.0
        if self.kind == "soft":
            return 1e12 * TIME.parse_positive(self.above)
        return IMPEDANCE.parse_positive(self.above)

    def check(self) -> None:
        if self.kind not in (known := [*KINDS, *MISWIRINGS]):
            raise InputError(f"'{self.kind}' is not a fault.{suggestion(self.kind, known)}")
        if self.above and self.kind in ("open", "short", *MISWIRINGS):
            raise InputError(f"a fault of kind {self.kind} has no size, so leave out `above`.")
        self._least_size()

    def fails(self, fault: Fault) -> bool:
        """Judge the part of a fault that is of this kind. One of unknown size is not let off."""
        return any(
            kind == self.kind and (size is None or abs(size) > self._least_size())
            for kind, size in fault.sizes.items()
        )
