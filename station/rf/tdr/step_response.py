"""The TDR trace of a swept reflection, at a stated rise time."""

import numpy as np

from station.checklist import Check, FailedCheckError
from station.rf.networks.network import Complex, Real
from station.rf.networks.phase import TURN
from station.rf.tdr.harmonic import HARMONIC_FILL, harmonics, require_points
from station.rf.tdr.trace import SHARP_SHARE, Trace, gaussian_gain
from station.units import format_frequency, format_time

# An edge of rise time 1 / f has 5 % of its spectrum left at f, so it can be cut off there with
# little ringing. At 1.4 / f, 0.3 % is left, and nothing above is worth transforming.
RISE_TIMES_BAND, SPENT_BAND = 1.0, 1.4
# This edge needs 20 GHz. Above that probes and vias give mostly noise, and a default that followed
# the sweep would make the least and greatest impedance depend on the analyser.
USUAL_RISE_TIME_S = 50e-12
SAMPLES_PER_RISE = 5
# The unmeasured band below the first point, in cycles over the round trip. Real cables and
# coupons cut to start at the first value keep their impedance within 0.6 %.
SAFE_GAP_CYCLES, WIDEST_GAP_CYCLES = 1 / 3, 0.5
# With more than this share of the band missing, there is no step to speak of.
WIDEST_GAP_SHARE = 0.1
# Beyond this share of the alias-free time, second echoes fold into the stretch before t = 0.
CROWDED_FILL = 0.45
# Before t = 0 real traces stay within 0.002 rms of zero. The limits are 1 % and 4 % in ohms.
RESTLESS_RHO, USELESS_RHO = 0.005, 0.02


def reaches_dc(frequency_hz: Real, round_trip_s: float) -> bool:
    """Whether the sweep starts low enough to give impedances, and not only echoes."""
    start_hz = frequency_hz[0]
    from_first_step = start_hz <= 1.01 * (frequency_hz[1] - start_hz)
    narrow = start_hz * round_trip_s <= WIDEST_GAP_CYCLES
    return bool(from_first_step or (narrow and start_hz <= WIDEST_GAP_SHARE * frequency_hz[-1]))


def starts_too_high(frequency_hz: Real, round_trip_s: float) -> FailedCheckError:
    needed_hz = min(SAFE_GAP_CYCLES / round_trip_s, WIDEST_GAP_SHARE * frequency_hz[-1] / 2)
    return Check.SWEEP.failed(
        f"the sweep starts at {format_frequency(frequency_hz[0])}, too far above DC to give an "
        "impedance",
        f"Start it at {format_frequency(float(f'{needed_hz:.1e}'))} or below.",
    )


def fast_length(least: int) -> int:
    """Return an even length of at least `least` that the FFT handles quickly."""
    unit = 1 << max(least.bit_length() - 3, 1)
    return -(-least // unit) * unit


def _integrated(spectrum: Complex, samples: int) -> Real:
    """Return one period of the step response, but for a constant and the DC point's ramp."""
    order = np.arange(1, len(spectrum) + 1)
    return samples * np.fft.irfft(np.append(0, spectrum / (1j * TURN * order)), samples)


def step_response(
    frequency_hz: Real,
    reflection: Complex,
    reference_ohm: float,
    round_trip_s: float,
    rise_time_s: float | None = None,
    with_sharp: bool = False,
) -> Trace:
    """Return the trace of a line of about this round trip, from before t = 0 to past its end.

    The DC point adds only a ramp to the trace. It is chosen, with the constant of integration,
    to make the trace zero before t = 0. That also takes out drift from the noisy lowest points.
    """
    require_points(frequency_hz)
    wanted_s = rise_time_s or USUAL_RISE_TIME_S
    round_trip_s = max(round_trip_s, 2 * RISE_TIMES_BAND / frequency_hz[-1])
    if not reaches_dc(frequency_hz, round_trip_s):
        raise starts_too_high(frequency_hz, round_trip_s)
    grid = harmonics(frequency_hz, reflection, round_trip_s, SPENT_BAND / wanted_s)
    rise_s = max(wanted_s, RISE_TIMES_BAND / grid.stop_hz)
    warnings = []
    if rise_time_s and rise_s > 1.02 * rise_time_s:
        warnings.append(
            f"a rise time of {format_time(rise_time_s)} needs a sweep to "
            f"{format_frequency(RISE_TIMES_BAND / rise_time_s)}, so {format_time(rise_s)} is used. "
            f"Sweep {'in finer steps' if grid.cut_short else 'higher'}, or state a slower edge."
        )
    if frequency_hz[0] > 1.01 * grid.step_hz and frequency_hz[0] * round_trip_s > SAFE_GAP_CYCLES:
        warnings.append(
            f"the band below {format_frequency(frequency_hz[0])} is extrapolated, which can move "
            "the impedance of a line this long by up to 2 %. Start the sweep lower."
        )

    if grid.step_hz * round_trip_s > CROWDED_FILL:
        warnings.append(
            f"steps of {format_frequency(grid.step_hz)} are rather coarse for a line this long, "
            "which can move its impedance by 1 to 2 %. Measure with steps half as large."
        )

    period_s, count = 1 / grid.step_hz, len(grid.reflection)
    order = np.arange(1, count + 1)
    # The last tenth of the band is faded out, so that the cut rings only briefly.
    fade = np.sin(np.pi / 2 * np.minimum(10 * (1 - order / (count + 1)), 1)) ** 2

    samples = fast_length(max(int(SAMPLES_PER_RISE * period_s / rise_s), 2 * count + 2))
    step_s = period_s / samples

    def response(edge_s: float) -> Real:
        gain = gaussian_gain(order * grid.step_hz, edge_s) * fade
        return _integrated(grid.reflection * gain, samples)

    periodic = response(rise_s)

    # The stretch that must be zero is long against the line, yet clear of its late echoes.
    quiet_s = min(max(2 * round_trip_s, 40 * rise_s), period_s / 4, (period_s - round_trip_s) / 2)
    guard_s = max(2 * rise_s, quiet_s / 10)
    if quiet_s < guard_s + 2 * rise_s:
        raise Check.SWEEP.failed(
            f"a rise time of {format_time(rise_s)} is too slow for steps of "
            f"{format_frequency(grid.step_hz)}",
            "Measure with more points, or state a faster edge.",
        )
    before = np.arange(-int(quiet_s / step_s), -int(guard_s / step_s))
    centred = before - before.mean()
    level = periodic[before].mean()
    slope = centred @ periodic[before] / (centred @ centred)
    unrest = float(np.std(periodic[before] - slope * centred))
    if unrest > RESTLESS_RHO:
        finding = (
            f"the trace is not flat before the reference plane (rho {unrest:.3f} rms), so "
            "impedances are uncertain"
        )
        advice = "Check the calibration, or measure with finer steps."
        if unrest > USELESS_RHO:
            raise Check.SIGNAL.failed(finding, advice)
        warnings.append(f"{finding}. {advice}")

    stop_s = min(2 * round_trip_s + 20 * rise_s, max(HARMONIC_FILL * period_s, period_s - quiet_s))
    index = np.arange(
        -int(max(4 * rise_s, min(guard_s, round_trip_s / 20)) / step_s), int(stop_s / step_s)
    )
    time_s, ramp, sharp = index * step_s, level + slope * (index - before.mean()), None
    if with_sharp:
        sharp_s = SHARP_SHARE * rise_s
        sharp = Trace(time_s, response(sharp_s)[index] - ramp, reference_ohm, sharp_s)
    rho = periodic[index] - ramp
    return Trace(time_s, rho, reference_ohm, rise_s, unrest, tuple(warnings), sharp)
