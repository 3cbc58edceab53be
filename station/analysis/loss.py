"""Loss per inch and effective permittivity of a line, by the best method that its files allow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from station.analysis.fixture import Fixture
from station.analysis.loss_interval import of_lengths, of_reading, through_fixture, with_interval
from station.analysis.measurement import CheckedTwoPort
from station.checklist import Check, Checklist
from station.errors import InputError, about
from station.names import counted
from station.rf.fixtures.error import LossError
from station.rf.loss.contacts import ADVICE, find_step
from station.rf.loss.fit import (
    MAX_UNCERTAINTY_PCT,
    MOST_MISS_PCT,
    USELESS_PCT,
    USUAL_FREQUENCIES_HZ,
    LossCurve,
    fit_loss,
)
from station.rf.loss.length_checks import (
    ANY_LINE,
    Plausible,
    check_lengths,
    check_speed,
    unexplained_delay_s,
)
from station.rf.loss.propagation import (
    Line,
    Propagation,
    divide_by_length,
    remove_fixture,
    solve_lines,
)
from station.rf.loss.scalar import equivalent_length, subtract_fixture
from station.rf.networks.network import Real
from station.rf.networks.spans import within
from station.units import INCH_M, LIGHT_M_PER_S, format_frequency, format_length, format_time

Method = Literal["multiline", "lut", "raw", "scalar", "equivalent-length"]

# Gain over the whole line, in dB, that is more than two calibrations differ by.
CLEAR_GAIN_DB = 0.15
# This is 2 ohm more in one leg than in the other. Clean contacts differ by a tenth of that.
POOR_CONTACT_DB = 0.08
# Two connectors or short probes take no longer.
SHORT_FIXTURE_S = 0.4e-9


@dataclass(frozen=True, eq=False)
class Coupon:
    measured: CheckedTwoPort
    length_m: float

    @property
    def line(self) -> Line:
        return Line(self.measured.network, self.length_m)

    @property
    def checklist(self) -> Checklist:
        return self.measured.measurement.checklist


@dataclass(frozen=True)
class LossPoint:
    """The values at one frequency. One that the measurement cannot give is None."""

    frequency_hz: float
    loss_db_per_in: float | None
    uncertainty_pct: float | None
    eps_eff: float | None
    table_error_db_per_in: float | None
    """The error to expect from interpolating between the table's entries."""
    usable: bool
    warning: str | None
    interval_db_per_in: float | None
    """The half-width of the loss's 95 % interval."""


@dataclass(frozen=True, eq=False)
class LossAnalysis:
    method: Method
    coupons: tuple[Coupon, ...]
    curve: LossCurve
    table_error: LossError | None
    contact_error_db_per_in: float
    """How far a poor contact or a drifted calibration may have moved the whole curve."""
    max_uncertainty_pct: float | None
    """The user's limit on the ripple, if any."""
    warnings: tuple[str, ...]

    @property
    def checklist(self) -> Checklist:
        return self.coupons[0].checklist

    def usual_frequencies_hz(self) -> list[float]:
        usual = [hz for hz in USUAL_FREQUENCIES_HZ if self.curve.usable(hz)]
        usual = usual or [hz for hz in USUAL_FREQUENCIES_HZ if self.curve.measured(hz)]
        return usual or [float(np.median(self.curve.propagation.frequency_hz))]

    def at(self, frequency_hz: float) -> LossPoint:
        curve, at, warning = self.curve, format_frequency(frequency_hz), None
        usable = curve.usable(frequency_hz)
        loss, uncertainty = (
            curve.loss_db_per_in(frequency_hz),
            curve.uncertainty_pct_at(frequency_hz),
        )
        interval = curve.interval_at(frequency_hz) if usable else None
        error = self.table_error.at(frequency_hz) if self.table_error and usable else None
        rippled = self.max_uncertainty_pct is None and (uncertainty or 0) > MAX_UNCERTAINTY_PCT
        if self.method == "raw" and curve.measured(frequency_hz) and (rippled or not usable):
            # With nothing removed, the value is a plain reading, with the launches' echoes in it.
            # It is the mean over one period of their ripple, which is at most c / (2 × the length).
            line = self.coupons[0].line
            readings = curve.unfitted_db_per_in(frequency_hz, LIGHT_M_PER_S / (4 * line.length_m))
            loss = float(np.mean(readings))
            interval = float(np.hypot(2 * np.std(readings), of_reading(line)))
        if not usable:
            what = f"No loss at {at}" if loss is None else f"The loss at {at} is not fitted"
            warning = f"{what}: {self.why_unusable(frequency_hz)}."
        elif self.too_rippled(uncertainty):
            warning = (
                f"The loss at {at} is uncertain by {uncertainty:.0f} %, which is above the stated "
                "maximum. Reseat the probes and measure again."
            )
        eps_eff = curve.eps_eff(frequency_hz)
        return LossPoint(frequency_hz, loss, uncertainty, eps_eff, error, usable, warning, interval)

    def too_rippled(self, uncertainty_pct: float | None) -> bool:
        stated_pct = self.max_uncertainty_pct
        return stated_pct is not None and (uncertainty_pct or 0) > stated_pct

    def points(self, frequencies_hz: Sequence[float] | None = None) -> tuple[LossPoint, ...]:
        return tuple(map(self.at, frequencies_hz or self.usual_frequencies_hz()))

    def warnings_with(self, points: Sequence[LossPoint]) -> tuple[str, ...]:
        return (*self.warnings, *(point.warning for point in points if point.warning))

    def why_unusable(self, frequency_hz: float) -> str:
        """Return the cause and what to do, with no last full stop."""
        curve, hz = self.curve, self.curve.propagation.frequency_hz
        if within(np.array(frequency_hz), curve.doubtful_hz):
            return (
                "the measurement or its fixture is not valid there. Choose another frequency, or "
                "measure them again"
            )
        if not curve.measured(frequency_hz):
            band = f"{format_frequency(hz[0])} to {format_frequency(hz[-1])}"
            return f"it is outside the band of {band}. Measure a wider band"
        uncertainty = curve.uncertainty_pct_at(frequency_hz)
        if uncertainty is None:
            return "the loss is smaller than the noise and ripple. Use a longer coupon"
        if curve.usable_to_hz and frequency_hz > curve.usable_to_hz:
            end = f"the usable band ends at {format_frequency(curve.usable_to_hz)}"
            if self.max_uncertainty_pct is None:
                return f"{end}. Check the launches, or use a coupon with less loss"
            return (
                f"{end}, with a stated maximum uncertainty of {self.max_uncertainty_pct:g} %. "
                "Check the launches, or raise that maximum"
            )
        if self.too_rippled(uncertainty):
            return f"its uncertainty is {uncertainty:.0f} %. Check the launches and the contacts"
        if curve.disturbed_at(frequency_hz):
            return "the loss is far off a smooth curve there. Look for a notch with --plot"
        return (
            f"its interval of ± {curve.interval_at(frequency_hz):.2g} dB/in is too wide. Check the "
            "launches and the contacts, or use a longer coupon"
        )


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


def analyze_loss(
    coupons: Sequence[Coupon],
    fixture: Fixture | None = None,
    *,
    plausible: Plausible = ANY_LINE,
    method: Method | None = None,
    max_uncertainty_pct: float | None = None,
    most_miss_pct: float = MOST_MISS_PCT,
) -> LossAnalysis:
    """Remove the fixture and fit the loss. A speed that is not `plausible` shows a wrong length."""
    method = choose_method(len(coupons), fixture is not None, method)
    checklist = coupons[0].checklist
    warnings = [warning for coupon in coupons for warning in coupon.measured.warnings]
    doubtful_hz = tuple(span for coupon in coupons for span in coupon.measured.doubtful_hz)
    longest = max((coupon.line for coupon in coupons), key=lambda line: line.length_m)
    inches = (float(np.ptp([coupon.length_m for coupon in coupons])) or longest.length_m) / INCH_M
    error, step_error = None, 0.0

    def checked_fit(propagation: Propagation) -> LossCurve:
        with checklist.item():
            check_speed(propagation, longest, plausible, fixture_left_in=method == "raw")
        with checklist.item():
            _check_lossy(propagation, longest)
        return fit_loss(propagation, doubtful_hz, max_uncertainty_pct, most_miss_pct)

    def with_contacts(curve: LossCurve, hz: Real, usual: Real) -> tuple[LossCurve, float]:
        """Return the curve with its interval, and how far a step at DC may have moved it."""
        step = find_step(curve.propagation, inches)
        moved = step.error_db_per_in(usual[0])
        found = f"{names(coupons)}: {step.finding}. The result may be off by {moved:.2g} dB/in."
        with checklist.item():
            step.check()
            if step.is_unusual(usual[0]):
                warnings.append(f"{found} {ADVICE}")
            elif moved:
                checklist.note(found)
        return with_interval(curve, step, hz, usual, error), moved

    with about(names(coupons)):
        if len(coupons) > 1:
            lines = checked_lines(coupons)
            solution = solve_lines(lines)
            curve = checked_fit(solution.propagation)
            curve, step_error = with_contacts(curve, *of_lengths(curve, lines, solution))
            if method == "equivalent-length":
                curve = _baseline(checked_fit(equivalent_length(lines).propagation), curve)
        elif fixture and method != "raw":
            fixture = fixture.for_mode(longest.network.differential, longest.network.reference_ohm)
            propagation = remove_fixture(longest, fixture.thru)
            if fixture.eps_eff:
                with checklist.item():
                    check_speed(propagation, longest, Plausible.like_golden(fixture.eps_eff))
            error = fixture.interpolation_error(longest.length_m)
            warnings += fixture.warnings
            checklist.note(*fixture.notes)
            doubtful_hz += fixture.doubtful_hz
            if error and (from_hz := error.exceeds_from_hz(USELESS_PCT / 100)):
                doubtful_hz += ((from_hz, np.inf),)
                warnings.append(
                    f"The LUT's entries are too far apart for {format_frequency(from_hz)} and "
                    "above. `station lut check` says where it needs another."
                )
            curve = checked_fit(propagation)
            scatter = through_fixture(curve, longest, fixture.scatter)
            curve, step_error = with_contacts(curve, *scatter)
            if method == "scalar":
                curve = _baseline(checked_fit(subtract_fixture(longest, fixture.thru)), curve)
        else:
            # The fixture's own resistance is rightly in the value, so a step at DC says nothing.
            curve = checked_fit(divide_by_length(longest))
            curve = curve.widened(np.hypot(curve.interval_db_per_in, of_reading(longest)))
            warnings += _raw_warnings(curve.propagation, longest, plausible)
    if curve.glitches:
        checklist.note(f"The fit leaves out {counted(curve.glitches, 'isolated bad point')}.")
    worst = max((coupon.measured for coupon in coupons), key=lambda one: one.imbalance_db)
    leg_error = worst.imbalance_db / inches if worst.imbalance_db > POOR_CONTACT_DB else 0.0
    if leg_error:
        curve = curve.widened(curve.interval_db_per_in + leg_error)
        warnings.append(
            f"{worst.name}: one leg has a poor contact, which moves the loss by "
            f"{leg_error:.2g} dB/in. Clean and reseat the probes, and measure again."
        )
    # A poor leg shows in the step too.
    contact_error = max(leg_error, step_error)
    return LossAnalysis(
        method, tuple(coupons), curve, error, contact_error, max_uncertainty_pct, tuple(warnings)
    )


def _baseline(scalar: LossCurve, exact: LossCurve) -> LossCurve:
    """A scalar method leaves the echoes in. Its interval holds that of the complex method."""
    hz = scalar.propagation.frequency_hz
    interval = np.interp(hz, exact.propagation.frequency_hz, exact.interval_db_per_in)
    return scalar.widened(interval + np.abs(scalar.fit(hz) - exact.fit(hz)))


def _raw_warnings(propagation: Propagation, line: Line, plausible: Plausible) -> list[str]:
    warnings = [
        "Nothing was removed: the fixture's loss and delay are still in these values. "
        "Give a second length, or a prober that is in the LUT."
    ]
    if (extra_s := unexplained_delay_s(propagation, line, plausible)) > SHORT_FIXTURE_S:
        warnings.append(
            f"The delay is at least {format_time(extra_s)} too long for "
            f"{format_length(line.length_m)} of line. Unless the fixture is that long, "
            "the length is wrong: check it."
        )
    return warnings


def names(coupons: Sequence[Coupon]) -> str:
    return ", ".join(coupon.measured.name for coupon in coupons)


def checked_lines(coupons: Sequence[Coupon]) -> list[Line]:
    """Return the lines of coupons that can be compared with one another, the shortest first."""
    lines = [coupon.line for coupon in coupons]
    networks = [line.network for line in lines]
    if len({n.differential for n in networks}) > 1 and len({n.reference_ohm for n in networks}) > 1:
        raise InputError(
            "two-port and four-port files are mixed. Measure every length in the same way."
        )
    with coupons[0].checklist.item():
        check_lengths(lines)
    return sorted(lines, key=lambda line: line.length_m)


def _check_lossy(propagation: Propagation, line: Line) -> None:
    lower_half = propagation.loss_db_per_in[: len(propagation.frequency_hz) // 2]
    gain_db = -float(np.median(lower_half)) * line.length_m / INCH_M
    if gain_db > CLEAR_GAIN_DB:
        raise Check.FIXTURE.failed(
            f"the line shows {gain_db:.2f} dB of gain once the fixture is removed, so the "
            "fixtures differ",
            "Check the prober and the contacts, and measure again.",
        )
