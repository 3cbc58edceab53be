"""Loss per inch and effective permittivity of a line, by the best method that its files allow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from station.analysis.fixture import Fixture
from station.analysis.measurement import CheckedTwoPort
from station.errors import InputError, MeasurementError, about
from station.rf.checks import within
from station.rf.contacts import contact_error_db
from station.rf.fixture_error import LossError
from station.rf.length_checks import (
    ANY_LINE,
    Plausible,
    check_lengths,
    check_speed,
    unexplained_delay_s,
)
from station.rf.loss_fit import (
    MAX_UNCERTAINTY_PCT,
    USELESS_PCT,
    USUAL_FREQUENCIES_HZ,
    LossCurve,
    fit_loss,
)
from station.rf.propagation import Line, Propagation, divide_by_length, multiline, remove_fixture
from station.rf.scalar import equivalent_length, subtract_fixture
from station.units import INCH_M, format_frequency, format_length, format_time

Method = Literal["multiline", "lut", "raw", "scalar", "equivalent-length"]

# Gain over the whole line, in dB, that is more than two calibrations differ by.
CLEAR_GAIN_DB = 0.15
# Two connectors or short probes take no longer.
SHORT_FIXTURE_S = 0.4e-9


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
    table_error_db_per_in: float | None
    """The error to expect from interpolating between the table's entries."""
    usable: bool
    warning: str | None


@dataclass(frozen=True, eq=False)
class LossAnalysis:
    method: Method
    coupons: tuple[Coupon, ...]
    curve: LossCurve
    table_error: LossError | None
    contact_error_db_per_in: float
    """How far a poor contact or a drifted calibration seems to have moved the whole curve."""
    max_uncertainty_pct: float
    warnings: tuple[str, ...]

    def usual_frequencies_hz(self) -> list[float]:
        usual = [hz for hz in USUAL_FREQUENCIES_HZ if self.curve.usable(hz)]
        usual = usual or [hz for hz in USUAL_FREQUENCIES_HZ if self.curve.measured(hz)]
        return usual or [float(np.median(self.curve.propagation.frequency_hz))]

    def at(self, frequency_hz: float) -> LossPoint:
        loss = self.curve.loss_db_per_in(frequency_hz)
        uncertainty = self.curve.uncertainty_pct_at(frequency_hz)
        at, warning = format_frequency(frequency_hz), None
        usable = loss is not None
        error = self.table_error.at(frequency_hz) if self.table_error and usable else None
        if not usable and self.method == "raw" and self.curve.measured(frequency_hz):
            # With nothing removed, the figure is a plain reading, which exists without a fit.
            loss = self.curve.unfitted_db_per_in(frequency_hz)
            warning = f"The loss at {at} is not fitted: {self.why_unusable(frequency_hz)}."
        elif not usable:
            warning = f"No loss at {at}: {self.why_unusable(frequency_hz)}."
        elif uncertainty is not None and uncertainty > self.max_uncertainty_pct:
            warning = f"The loss at {at} is uncertain by {uncertainty:.0f} %."
        elif loss and error and 100 * error / loss > self.max_uncertainty_pct:
            warning = f"The table is coarse: the loss at {at} may be off by {error:.2g} dB/in."
        eps_eff = self.curve.eps_eff(frequency_hz)
        return LossPoint(frequency_hz, loss, uncertainty, eps_eff, error, usable, warning)

    def points(self, frequencies_hz: Sequence[float] | None = None) -> tuple[LossPoint, ...]:
        return tuple(map(self.at, frequencies_hz or self.usual_frequencies_hz()))

    def warnings_with(self, points: Sequence[LossPoint]) -> tuple[str, ...]:
        return (*self.warnings, *(point.warning for point in points if point.warning))

    def why_unusable(self, frequency_hz: float) -> str:
        hz, usable_to_hz = self.curve.propagation.frequency_hz, self.curve.usable_to_hz
        if within(np.array(frequency_hz), self.curve.doubtful_hz):
            return "the measurement or its fixture is not sound there"
        if not self.curve.measured(frequency_hz):
            return (
                f"it is outside the band of {format_frequency(hz[0])} to {format_frequency(hz[-1])}"
            )
        if usable_to_hz is not None and frequency_hz > usable_to_hz:
            return (
                f"the usable band ends at {format_frequency(usable_to_hz)}, where the "
                f"uncertainty passes {self.max_uncertainty_pct:g} %"
            )
        uncertainty = self.curve.uncertainty_pct_at(frequency_hz)
        if uncertainty is None:
            return "the loss is too small to tell from the noise and ripple"
        causes = {
            "raw": "the launches' echoes",
            "lut": "a launch or contact that is unlike the table's entry",
            "scalar": "the echoes between the launches",
        }
        cause = causes.get(self.method, "launches or contacts that differ between the coupons")
        order = ", a wrong port order" * self.coupons[0].measured.network.differential
        return f"its uncertainty is {uncertainty:.0f} %, from noise{order} or {cause}"


def choose_method(coupons: int, has_fixture: bool, stated: Method | None = None) -> Method:
    """Return the best method for these inputs, or the stated one if the inputs allow it."""
    allowed: tuple[Method, ...] = ("multiline", "equivalent-length")
    if coupons == 1:
        allowed = ("lut", "scalar", "raw") if has_fixture else ("raw",)
    if stated and stated not in allowed:
        needs = {
            "lut": "one length and a prober",
            "scalar": "one length and a prober",
            "raw": "one length",
        }
        raise InputError(f"the method {stated} needs {needs.get(stated, 'two or more lengths')}.")
    return stated or allowed[0]


def analyse_loss(
    coupons: Sequence[Coupon],
    fixture: Fixture | None = None,
    *,
    plausible: Plausible = ANY_LINE,
    method: Method | None = None,
    max_uncertainty_pct: float = MAX_UNCERTAINTY_PCT,
) -> LossAnalysis:
    """Remove the fixture and fit the loss. A speed that is not `plausible` shows a wrong length."""
    method = choose_method(len(coupons), fixture is not None, method)
    warnings = [warning for coupon in coupons for warning in coupon.measured.warnings]
    doubtful_hz = tuple(span for coupon in coupons for span in coupon.measured.doubtful_hz)
    longest = max((coupon.line for coupon in coupons), key=lambda line: line.length_m)
    error = None
    with about(names(coupons)):
        if method == "multiline":
            propagation = multiline(checked_lines(coupons))
        elif method == "equivalent-length":
            propagation = equivalent_length(checked_lines(coupons)).propagation
        elif fixture and method != "raw":
            fixture = fixture.for_mode(longest.network.differential, longest.network.reference_ohm)
            remove = remove_fixture if method == "lut" else subtract_fixture
            propagation = remove(longest, fixture.thru)
            if fixture.eps_eff:
                check_speed(propagation, longest, Plausible.like_golden(fixture.eps_eff))
            error = fixture.interpolation_error(longest.length_m)
            warnings += fixture.warnings
            doubtful_hz += fixture.doubtful_hz
            if error and (from_hz := error.exceeds_from_hz(USELESS_PCT / 100)):
                doubtful_hz += ((from_hz, np.inf),)
                warnings.append(
                    f"The table's entries are too far apart for {format_frequency(from_hz)} and "
                    "above. `station lut check` says where it needs another."
                )
        else:
            propagation = divide_by_length(longest)
            warnings.append(
                "Nothing was removed: the fixture's loss and delay are still in these figures. "
                "Give a second length, or a prober that is in the table."
            )
            if (extra_s := unexplained_delay_s(propagation, longest, plausible)) > SHORT_FIXTURE_S:
                warnings.append(
                    f"At least {format_time(extra_s)} of the delay is not that of "
                    f"{format_length(longest.length_m)} of line. Unless the fixture is that long, "
                    "the length is wrong."
                )
        check_speed(propagation, longest, plausible, fixture_left_in=method == "raw")
        _check_lossy(propagation, longest)
        curve = fit_loss(propagation, doubtful_hz, max_uncertainty_pct)
        contact_error = _contact_error_db_per_in(coupons, curve.propagation, method)
    if contact_error:
        warnings.append(
            "The lowest frequencies hint at a poor contact or a drifted calibration, which may "
            f"have moved the loss by {contact_error:.2g} dB/in."
        )
    if curve.glitches:
        warnings.append(f"{curve.glitches} isolated bad point(s) were left out of the fit.")
    return LossAnalysis(
        method, tuple(coupons), curve, error, contact_error, max_uncertainty_pct, tuple(warnings)
    )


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


def _contact_error_db_per_in(
    coupons: Sequence[Coupon], propagation: Propagation, method: Method
) -> float:
    lengths_in = [coupon.length_m / INCH_M for coupon in coupons]
    inches = float(np.ptp(lengths_in)) or lengths_in[0]
    return contact_error_db(propagation, inches, fixture_left_in=method == "raw") / inches
