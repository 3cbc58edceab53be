"""A sampling scope's waveform as a TDR trace, with an assumed or a measured stimulus."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from station.errors import InputError, MeasurementError
from station.rf.harmonic import format_time
from station.rf.network import Complex, Real
from station.rf.phase import TURN
from station.rf.step_response import fast_length
from station.rf.trace import (
    RISE_SIGMAS,
    SHARP_SHARE,
    Trace,
    averaged,
    noise_level,
    ohm_to_rho,
    slowed,
)

Quantity = Literal["ohm", "rho", "volt"]

# Noise alone spans up to about eight times its rms in a long record.
STEP_NOISES = 12.0
# What TDR ports present: single-ended, differential, video and common mode.
USUAL_REFERENCES_OHM = (50.0, 100.0, 75.0, 25.0)
# A trace that starts further than this from zero (10 % in ohms) does not start in the port's cable.
LEAD_IN_RHO = 0.05
# Before the incident step, a scope shows a rho of -1. Overshoot takes a passive line to about 1.1.
NO_STEP_RHO, ACTIVE_RHO = -0.8, 1.3
# One level of a generator's step is near zero. The limits are in heights of the step.
ODD_OFFSET, IMPOSSIBLE_OFFSET = 0.75, 2.0
# The record is damped by this many nepers before it is transformed, which keeps its end from
# wrapping round and fills the nulls in the spectrum of a pulse.
DAMPING_NEPERS = 2.0
# The share of the wanted edge's spectrum that may be lost in the stimulus's noise.
MOST_LOST_SHARE = 0.05
FEWEST_SAMPLES = 12


@dataclass(frozen=True, eq=False)
class Waveform:
    """Evenly spaced samples in seconds, and in ohms, rho or volts."""

    time_s: Real
    values: Real
    quantity: Quantity

    @property
    def step_s(self) -> float:
        return float(self.time_s[1] - self.time_s[0])


@dataclass(frozen=True)
class Edge:
    """The first edge of a record. Positions and times are in samples."""

    base: float
    height: float
    middle: float
    rise: float


def _fastest_rise(values: Real) -> float | None:
    """Return the rise time of the steepest edge in samples, or None if there is only noise."""
    noise = noise_level(values, 1)

    def largest_change(lag: int) -> float:
        smooth = averaged(values, lag // 8)
        return float(np.abs(smooth[lag:] - smooth[:-lag]).max())

    # An edge makes 80 % of its change within one rise time, and all of it within three.
    for lag in np.unique(np.geomspace(1, max(len(values) // 4, 1), 60).astype(int)):
        whole = largest_change(3 * lag)
        if (
            whole > STEP_NOISES * noise / np.sqrt(lag // 4 + 1)
            and largest_change(lag) >= 0.8 * whole
        ):
            return float(lag)
    return None


def first_edge(values: Real) -> Edge:
    """Return the first large edge, up to its peak if it is a pulse, or raise if there is none."""
    span = float(np.ptp(values))
    noise = noise_level(values, len(values) // 50)
    rise = _fastest_rise(values)
    no_step = MeasurementError(
        f"holds no step: it spans {span:.3g}, with noise of {noise:.2g} rms. Check that the step "
        "generator is on, and save the TDR channel from before its incident edge."
    )
    if rise is None or span < STEP_NOISES * noise:
        raise no_step
    smooth = averaged(values, int(rise) // 4)
    # The incident step is at least half of the span, which an open doubles.
    leaves = int(np.argmax(np.abs(smooth - np.median(smooth[:3])) > span / 4))
    lead = values[: max(leaves - int(1.5 * rise), 0)]
    if len(lead) < 2:
        raise no_step
    base = float(np.median(lead))
    sign = np.sign(smooth[leaves] - base)
    lifted = sign * (smooth - base)
    top = lifted[leaves : leaves + int(2 * rise) + 2]
    plateau = lifted[leaves + int(1.5 * rise) : leaves + int(4 * rise) + 1]
    if len(plateau) < 2:
        raise no_step
    height = float(np.median(plateau))
    if height < top.max() / 2:
        height = float(top.max())
    if height < STEP_NOISES / 2 * max(noise, float(np.std(lead))):
        raise no_step

    def crossing(share: float) -> float:
        after = len(lead) + int(np.argmax(lifted[len(lead) :] >= share * height))
        return float(np.interp(share * height, lifted[after - 1 : after + 1], [after - 1, after]))

    # The smoothing has slowed the edge, as a box of that width does.
    box_squared = RISE_SIGMAS**2 * ((2 * (int(rise) // 4) + 1) ** 2 - 1) / 12
    own = np.sqrt(max((crossing(0.9) - crossing(0.1)) ** 2 - box_squared, 1))
    return Edge(base, float(sign * height), crossing(0.5), float(own))


def _after_incident_edge(waveform: Waveform, reference_ohm: float) -> Trace:
    """Return what follows the incident step, with t = 0 at its middle."""
    edge, warnings = first_edge(waveform.values), []
    if waveform.quantity == "volt":
        offset = min(abs(edge.base), abs(edge.base + edge.height)) / abs(edge.height)
        doubt = (
            f"its first edge, from {edge.base:.3g} to {edge.base + edge.height:.3g} V, may be an "
            "echo and not the incident step. Record from before that step, or save ohms or rho."
        )
        if offset > IMPOSSIBLE_OFFSET:
            raise MeasurementError(doubt)
        if offset > ODD_OFFSET:
            warnings.append(doubt)
        rho = (waveform.values - edge.base) / edge.height - 1
    else:
        rho = waveform.values
    index = np.arange(int(edge.middle + 1.5 * edge.rise) + 1, len(rho))
    step_s = waveform.step_s
    time_s = (index - edge.middle) * step_s
    return Trace(time_s, rho[index], reference_ohm, edge.rise * step_s, 0.0, tuple(warnings))


def _as_rho(waveform: Waveform, reference_ohm: float | None) -> tuple[Waveform, float]:
    if waveform.quantity != "ohm":
        return waveform, reference_ohm or USUAL_REFERENCES_OHM[0]
    ohms = waveform.values
    if reference_ohm is None:
        live = ohms[ohms > USUAL_REFERENCES_OHM[-1] / 2]
        lead_in = float(np.median(live[: max(len(ohms) // 20, 3)])) if len(live) else 0.0
        near = (z for z in USUAL_REFERENCES_OHM if abs(lead_in / z - 1) < 2 * LEAD_IN_RHO)
        reference_ohm = next(near, USUAL_REFERENCES_OHM[0])
    # Where noise takes rho past 1, a scope shows a large negative impedance.
    ohms = np.where(np.abs(ohms + reference_ohm) < reference_ohm / 2, 0, ohms)
    return Waveform(waveform.time_s, ohm_to_rho(ohms, reference_ohm), "rho"), reference_ohm


def _deconvolved(
    waveform: Waveform, stimulus: Waveform, reference_ohm: float, rise_time_s: float | None
) -> Trace:
    """Return the response to a Gaussian edge, from the response to any step or pulse."""
    step_s, count = waveform.step_s, len(waveform.values)
    edge = first_edge(stimulus.values)
    arrival_s = stimulus.time_s[0] + edge.middle * stimulus.step_s
    own_s = max(edge.rise * stimulus.step_s, 2 * step_s)
    lead = waveform.values[waveform.time_s < arrival_s - 1.5 * own_s]
    is_pulse = abs(np.median(stimulus.values[-3:]) - edge.base) < abs(edge.height) / 2
    rise_s = rise_time_s or own_s * (1.5 if is_pulse else 1.0)
    stop_s = waveform.time_s[-1] - arrival_s - 3 * max(rise_s, own_s)
    if len(lead) < 2 or stop_s < FEWEST_SAMPLES * step_s:
        raise InputError(
            f"the stimulus arrives at {format_time(arrival_s)}, which is not well within the "
            "waveform. Record both on the same time base, from before the incident edge."
        )
    tail = np.median(stimulus.values[-max(len(stimulus.values) // 50, 1) :])
    incident = np.interp(waveform.time_s, stimulus.time_s, stimulus.values, edge.base, tail)

    samples = fast_length(4 * count)
    damping = DAMPING_NEPERS / count
    fading = np.exp(-damping * np.arange(count))
    sent = np.fft.rfft(np.diff(incident - edge.base, prepend=0) * fading, samples)
    seen = np.fft.rfft(np.diff(waveform.values - np.median(lead), prepend=0) * fading, samples)
    laplace = damping + 1j * TURN * np.fft.rfftfreq(samples)
    difference = 1 - np.exp(-laplace)
    noise = noise_level(incident, 1) * np.sqrt(np.sum(fading**2)) * np.abs(difference)
    floor = noise**2 + (1e-4 * np.abs(sent).max() * np.abs(difference)) ** 2
    power = np.abs(sent) ** 2

    def gain(edge_s: float) -> Complex:
        gaussian: Complex = np.exp((laplace * edge_s / step_s / RISE_SIGMAS) ** 2 / 2)
        return gaussian

    if np.average(floor / (power + floor), weights=np.abs(gain(rise_s))) > MOST_LOST_SHARE:
        raise InputError(
            f"the stimulus, whose edge takes {format_time(own_s)}, is too slow or too noisy for "
            f"a rise time of {format_time(rise_s)}. State a slower one, or average more."
        )
    index = np.arange(-min(int(4 * rise_s / step_s), count), int(stop_s / step_s))
    # A Wiener filter, then the trapezoid rule, which keeps each edge centred on its own time.
    inverse = np.conj(sent) / (power + floor) * (1 - difference / 2) / difference

    def response(spectrum: Complex, edge_s: float) -> Trace:
        damped = np.fft.irfft(spectrum * inverse * gain(edge_s), samples)[index]
        return Trace(index * step_s, damped * np.exp(damping * index), reference_ohm, edge_s)

    # A waveform that holds the incident wave as well as its echoes has stepped to about 1 by now.
    if np.interp(rise_s / step_s, index, response(seen, rise_s).rho) > 0.5:
        seen = seen - sent
    return replace(response(seen, rise_s), sharp=response(seen, SHARP_SHARE * rise_s))


def _slowed(trace: Trace, rise_time_s: float) -> Trace:
    if rise_time_s <= trace.rise_time_s:
        note = (
            f"the waveform's own edge takes about {format_time(trace.rise_time_s)}, so that is "
            "the rise time. A faster one needs the stimulus."
        )
        close = rise_time_s > 0.9 * trace.rise_time_s
        return trace if close else replace(trace, warnings=(*trace.warnings, note))
    count = len(trace.rho)
    if rise_time_s > count * trace.step_s / 4:
        raise InputError(f"a rise time of {format_time(rise_time_s)} is too slow for this record.")
    rho = slowed(trace.rho, trace.step_s, trace.rise_time_s, rise_time_s)
    return replace(trace, rho=rho, rise_time_s=rise_time_s, sharp=trace)


def waveform_trace(
    waveform: Waveform,
    stimulus: Waveform | None = None,
    reference_ohm: float | None = None,
    rise_time_s: float | None = None,
) -> Trace:
    """Return the trace in a waveform. If that holds the incident edge, t = 0 is moved there.

    The stimulus is the same channel into a matched load, on the same time base.
    """
    if stimulus and (waveform.quantity == "ohm" or stimulus.quantity != waveform.quantity):
        raise InputError("a stimulus and its waveform must both be in volts, or both in rho.")
    waveform, reference_ohm = _as_rho(waveform, reference_ohm)
    if stimulus:
        trace = _deconvolved(waveform, stimulus, reference_ohm, rise_time_s)
    elif waveform.quantity == "volt" or np.median(waveform.values[:5]) < NO_STEP_RHO:
        trace = _after_incident_edge(waveform, reference_ohm)
    else:
        rise_s = (_fastest_rise(waveform.values) or 1) * waveform.step_s
        trace = Trace(waveform.time_s, waveform.values, reference_ohm, rise_s)
    if len(trace.rho) < FEWEST_SAMPLES:
        raise InputError("has too few samples after the incident step. Record a longer time.")
    trace = replace(trace, rise_time_s=max(trace.rise_time_s, 2 * trace.step_s))
    if rise_time_s and not stimulus:
        trace = _slowed(trace, rise_time_s)

    smooth = averaged(trace.rho, trace.rise_samples // 4)
    if (largest := float(np.quantile(np.abs(smooth), 0.98))) > ACTIVE_RHO:
        raise MeasurementError(
            f"reflects {largest:.3g} times the incident step, which no passive line does. "
            "Check the unit of its values, and that the record starts before the incident edge."
        )
    warnings = trace.warnings
    if abs(np.median(smooth[: trace.rise_samples])) > LEAD_IN_RHO:
        warnings += (
            f"the trace does not start at the reference of {reference_ohm:g} ohm. State the "
            "reference, or record from before the launch: what came earlier cannot be peeled.",
        )
    return replace(
        trace, noise=noise_level(smooth, 2 * (trace.rise_samples // 4) + 1), warnings=warnings
    )
