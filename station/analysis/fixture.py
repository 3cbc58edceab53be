"""What an analysis needs to know of the fixture, wherever that came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import isclose

import numpy as np

from station.errors import InputError
from station.rf.fixtures.error import LossError, loss_error
from station.rf.loss.fit import USUAL_FREQUENCIES_HZ
from station.rf.loss.scatter import Scatter, knots_hz
from station.rf.networks.network import Real, TwoPort, decibels
from station.rf.networks.phase import delay_s
from station.rf.networks.spans import Span


@dataclass(frozen=True, eq=False)
class LeftOut:
    """An entry near an interpolated fixture, and what the other entries predict for it."""

    actual: TwoPort
    predicted: TwoPort
    share: float
    """How much of that error to expect at the fixture, which is nearer to its entries."""


@dataclass(frozen=True)
class FixtureLevel:
    frequency_hz: float
    through_db: float
    reflection_db: float
    error_db_per_in: float | None


@dataclass(frozen=True, eq=False)
class Fixture:
    thru: TwoPort
    """Both launches, or both connectors, back to back."""
    eps_eff: float | None = None
    """Of the golden coupons that it came from, if any."""
    doubtful_hz: tuple[Span, ...] = ()
    warnings: tuple[str, ...] = ()
    left_out: LeftOut | None = None
    notes: tuple[str, ...] = ()
    golden: Scatter | None = None
    """The coupons that it came from, or that its nearest entry did."""

    @cached_property
    def scatter(self) -> Scatter:
        """Without golden coupons, the fixture counts as one coupon of zero length."""
        return self.golden or unmeasured_scatter(self.thru, [0.0])

    @cached_property
    def delay_s(self) -> float:
        return delay_s(self.thru.frequency_hz, self.thru.transmission)

    def levels(self, frequencies_hz: Sequence[float] | None, length_m: float) -> list[FixtureLevel]:
        """Describe the fixture at these frequencies, or at the usual ones, within its band."""
        thru, error = self.thru, self.interpolation_error(length_m)
        inside = [
            hz
            for hz in frequencies_hz or USUAL_FREQUENCIES_HZ
            if thru.start_hz <= hz <= thru.stop_hz
        ]
        return [
            FixtureLevel(
                hz,
                float(np.interp(hz, thru.frequency_hz, decibels(thru.s21))),
                float(np.interp(hz, thru.frequency_hz, decibels(thru.s11))),
                error.at(hz) if error else None,
            )
            for hz in inside or [thru.stop_hz]
        ]

    def interpolation_error(self, length_m: float) -> LossError | None:
        """Return the error to expect in the loss of a coupon of this length."""
        return _interpolation_error(self.left_out, length_m) if self.left_out else None

    def for_mode(self, differential: bool, reference_ohm: float) -> "Fixture":
        """Return the fixture as it applies to a single-ended or a differential measurement."""
        thru = self.thru
        if not differential:
            # A two-port file at the entry's own reference holds the differential mode already.
            if not thru.differential or isclose(thru.reference_ohm, reference_ohm):
                return self
            raise InputError(
                "is single-ended, but the LUT entry is differential. "
                "Measure all four ports, or name a single-ended entry."
            )
        if thru.holds_pair:
            return self
        warning = (
            "The fixture is single-ended. It was applied to each leg, as if uncoupled. "
            "If the legs couple in it, make a four-port entry."
        )
        return replace(self, thru=thru.as_both_legs(), warnings=(*self.warnings, warning))


def unmeasured_scatter(thru: TwoPort, lengths_m: Sequence[float]) -> Scatter:
    """Describe a fixture from coupons of which only the lengths are known."""
    hz = knots_hz(thru.start_hz, thru.stop_hz)
    return Scatter(np.array(lengths_m), hz, mean_loss_db(thru, hz))


def mean_loss_db(network: TwoPort, frequency_hz: Real) -> Real:
    """Return the insertion loss around each frequency, up to its neighbours."""
    hz, loss_db = network.frequency_hz, -decibels(network.transmission)
    area = np.cumsum(loss_db * np.gradient(hz))
    below_hz, above_hz = (np.pad(frequency_hz, 1, "edge")[side] for side in (np.s_[:-2], np.s_[2:]))
    mean_db: Real = np.interp(above_hz, hz, area) - np.interp(below_hz, hz, area)
    return mean_db / (above_hz - below_hz)


@lru_cache(maxsize=64)
def _interpolation_error(left_out: LeftOut, length_m: float) -> LossError:
    return loss_error(left_out.actual, left_out.predicted, length_m).scaled(left_out.share)
