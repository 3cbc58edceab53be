"""Loss per inch and effective permittivity of a line, by the best method that its files allow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from station.analysis.fixture import Fixture
from station.analysis.measurement import CheckedTwoPort
from station.errors import InputError, MeasurementError, about
from station.rf.length_checks import Plausible, check_lengths, check_speed
from station.rf.loss_fit import MAX_UNCERTAINTY_PCT, LossCurve, fit_loss
from station.rf.propagation import Line, Propagation, divide_by_length, multiline, remove_fixture
from station.units import INCH_M, format_frequency

Method = Literal["multiline", "lut", "raw"]

# The frequencies at which IPC-TM-650 2.5.5.14 results are usually quoted.
USUAL_FREQUENCIES_HZ = (1e9, 2e9, 4e9, 8e9, 12.89e9, 16e9, 28e9)
# Gain over the whole line, in dB, that is more than two calibrations differ by.
CLEAR_GAIN_DB = 0.15


@dataclass(frozen=True, eq=False)
class Coupon:
    measured: CheckedTwoPort
    length_m: float

    @property
    def line(self) -> Line:
        return Line(self.measured.network, self.length_m)


@dataclass(frozen=True)
class LossPoint:
    """The figures at one frequency. One that the measurement cannot give is None."""

    frequency_hz: float
    loss_db_per_in: float | None
    uncertainty_pct: float | None
    eps_eff: float | None
    usable: bool
    warning: str | None


@dataclass(frozen=True, eq=False)
class LossAnalysis:
    method: Method
    coupons: tuple[Coupon, ...]
    curve: LossCurve
    max_uncertainty_pct: float
    warnings: tuple[str, ...]

    def usual_frequencies_hz(self) -> list[float]:
        usual = [hz for hz in USUAL_FREQUENCIES_HZ if self.curve.usable(hz)]
        return usual or [float(np.median(self.curve.propagation.frequency_hz))]

    def at(self, frequency_hz: float) -> LossPoint:
        loss = self.curve.loss_db_per_in(frequency_hz)
        uncertainty = self.curve.uncertainty_pct_at(frequency_hz)
        at, warning = format_frequency(frequency_hz), None
        usable = loss is not None
        if not usable and self.method == "raw" and self.curve.measured(frequency_hz):
            # With nothing removed, the figure is a plain reading, which exists without a fit.
            loss = self.curve.unfitted_db_per_in(frequency_hz)
            warning = f"The loss at {at} is not fitted: {self.why_unusable(frequency_hz)}."
        elif not usable:
            warning = f"No loss at {at}: {self.why_unusable(frequency_hz)}."
        elif uncertainty is not None and uncertainty > self.max_uncertainty_pct:
            warning = f"The loss at {at} is uncertain by {uncertainty:.0f} %."
        eps_eff = self.curve.eps_eff(frequency_hz)
        return LossPoint(frequency_hz, loss, uncertainty, eps_eff, usable, warning)

    def why_unusable(self, frequency_hz: float) -> str:
        hz, usable_to_hz = self.curve.propagation.frequency_hz, self.curve.usable_to_hz
        if not hz[0] <= frequency_hz <= hz[-1]:
            return (
                f"it is outside the band of {format_frequency(hz[0])} to {format_frequency(hz[-1])}"
            )
        if not self.curve.measured(frequency_hz):
            return "the measurement or its fixture is not sound there"
        if usable_to_hz is not None and frequency_hz > usable_to_hz:
            return (
                f"the usable band ends at {format_frequency(usable_to_hz)}, where the "
                f"uncertainty passes {self.max_uncertainty_pct:g} %"
            )
        return "the loss is too small to tell from the noise and ripple"


def analyse_loss(
    coupons: Sequence[Coupon],
    fixture: Fixture | None = None,
    plausible: Plausible | None = None,
    max_uncertainty_pct: float = MAX_UNCERTAINTY_PCT,
) -> LossAnalysis:
    """Use the multiline method for several coupons, the fixture for one, or else remove nothing."""
    warnings = [warning for coupon in coupons for warning in coupon.measured.warnings]
    doubtful_hz = tuple(span for coupon in coupons for span in coupon.measured.doubtful_hz)
    longest = max((coupon.line for coupon in coupons), key=lambda line: line.length_m)
    method: Method
    with about(names(coupons)):
        if len(coupons) > 1:
            method, propagation = "multiline", multiline(checked_lines(coupons))
        elif fixture:
            fixture = fixture.for_mode(longest.network.differential, longest.network.reference_ohm)
            method, propagation = "lut", remove_fixture(longest, fixture.thru)
            warnings += fixture.warnings
            doubtful_hz += fixture.doubtful_hz
            if fixture.eps_eff:
                check_speed(
                    propagation, longest, Plausible.like(fixture.eps_eff, "a line like the table's")
                )
        else:
            method, propagation = "raw", divide_by_length(longest)
            warnings.append(
                "Nothing was removed: the fixture's loss and delay are still in these figures. "
                "Give a second length, or a prober that is in the table."
            )
        check_speed(propagation, longest, plausible or Plausible(), fixture_left_in=method == "raw")
        _check_lossy(propagation, longest)
        curve = fit_loss(propagation, doubtful_hz, max_uncertainty_pct)
    if curve.glitches:
        warnings.append(f"{curve.glitches} isolated bad point(s) were left out of the fit.")
    return LossAnalysis(method, tuple(coupons), curve, max_uncertainty_pct, tuple(warnings))


def names(coupons: Sequence[Coupon]) -> str:
    return ", ".join(coupon.measured.name for coupon in coupons)


def checked_lines(coupons: Sequence[Coupon]) -> list[Line]:
    """Return the lines of coupons that can be compared with one another."""
    lines = [coupon.line for coupon in coupons]
    networks = [line.network for line in lines]
    if len({n.differential for n in networks}) > 1 and len({n.reference_ohm for n in networks}) > 1:
        raise InputError("two-port and four-port files are mixed. Measure every length alike.")
    check_lengths(lines)
    return lines


def _check_lossy(propagation: Propagation, line: Line) -> None:
    lower_half = propagation.loss_db_per_in[: len(propagation.frequency_hz) // 2]
    gain_db = -float(np.median(lower_half)) * line.length_m / INCH_M
    if gain_db > CLEAR_GAIN_DB:
        raise MeasurementError(
            f"the line shows {gain_db:.2f} dB of gain once the fixture is removed, so the "
            "fixtures are not alike. Check the prober and the contacts, and measure again."
        )
