"""Changing the edge of a scope's trace: to a Gaussian one, a slower one, or the best to peel."""

from dataclasses import replace

import numpy as np

from station.checklist import Check
from station.errors import InputError
from station.rf.networks.network import Complex, Real
from station.rf.networks.phase import TURN
from station.rf.tdr.step_response import fast_length
from station.rf.tdr.trace import (
    RISE_SIGMAS,
    SHARP_SHARE,
    Trace,
    gaussian_gain,
    noise_level,
    slowed,
    unclipped_count,
)
from station.rf.tdr.waveform import FEWEST_SAMPLES, Waveform, first_edge
from station.units import format_time

# The record is damped by this many nepers before it is transformed, which keeps its end from
# wrapping round and fills the nulls in the spectrum of a pulse.
DAMPING_NEPERS = 2.0
# The share of the wanted edge's spectrum that may be lost in the noise.
MOST_LOST_SHARE = 0.05
# Peeling takes noise for small reflections, and credits the wave with the power that they would
# return. That share, summed over the record, is the error of scale in the deepest step.
MOST_NOISE_POWER = 0.003
# The Wiener floors that are tried in undoing an edge, from a gain of 50 down to none.
FLOORS = np.geomspace(1e-4, 1, 9)
# A record that ends before its echoes do can seem to reflect this much more than it should.
TRUNCATION_MARGIN = 1.25
# An edge of fewer samples than this is as sharp as the record can hold.
SHARP_SAMPLES = 3


def _noise_power(noise: float, count: int, gain: Complex | Real) -> float:
    """Return the sum of the squared steps of white noise, filtered by `gain` from DC to Nyquist."""
    steps = 2 * np.sin(np.linspace(0, np.pi / 2, len(gain)))
    return count * noise**2 * float(np.mean(np.abs(gain * steps) ** 2))


def deconvolved(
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
            f"the stimulus arrives at {format_time(arrival_s)}, which is outside the waveform or "
            "too near its start or end. Record both on the same time base, from before the "
            "incident edge."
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
    noise = float(np.hypot(noise_level(incident, 1), noise_level(waveform.values, 1)))
    floor = (noise**2 * np.sum(fading**2) + (1e-4 * np.abs(sent).max()) ** 2) * np.abs(
        difference
    ) ** 2
    power = np.abs(sent) ** 2

    def gain(edge_s: float) -> Complex:
        gaussian: Complex = np.exp((laplace * edge_s / step_s / RISE_SIGMAS) ** 2 / 2)
        return gaussian

    if np.average(floor / (power + floor), weights=np.abs(gain(rise_s))) > MOST_LOST_SHARE:
        raise Check.SIGNAL.failed(
            f"the stimulus, whose edge takes {format_time(own_s)}, is too slow or too noisy for "
            f"a rise time of {format_time(rise_s)}",
            "State a slower rise time, or average more sweeps.",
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
    for edge_s in rise_s * np.linspace(SHARP_SHARE, 0.9, 6):
        if _noise_power(noise, count, difference * inverse * gain(edge_s)) <= MOST_NOISE_POWER:
            return replace(response(seen, rise_s), sharp=response(seen, edge_s))
    return response(seen, rise_s)


def ready_to_peel(trace: Trace) -> Trace:
    """Add the sharpest version of a trace that its noise allows, taking its edge as Gaussian.

    The peeled profile is slowed by the same edge again, so a wrong guess at its shape changes
    only the correction for multiple echoes. Noise above the edge's band is dropped, and an edge
    that is too fast for the noise is slowed.
    """
    count, noise = len(trace.rho), noise_level(trace.rho[: unclipped_count(trace.rho)], 1)
    hz = np.fft.rfftfreq(2 * count, trace.step_s)
    quiet = _noise_power(noise, count, np.ones(len(hz))) <= MOST_NOISE_POWER
    if quiet and trace.rise_samples < SHARP_SAMPLES:
        return trace
    spectrum = np.fft.rfft(np.append(trace.rho, trace.rho[::-1]))

    def largest_reflection(rho: Real) -> float:
        return float(np.abs(np.fft.rfft(np.diff(rho), 2 * count)).max())

    # Undoing more than the true edge would make the line reflect more than it is sent.
    passive = TRUNCATION_MARGIN * max(1.0, largest_reflection(trace.rho))
    gain = gaussian_gain(hz, trace.rise_time_s * float(np.sqrt(1 - SHARP_SHARE**2)))
    for floor in FLOORS:
        inverse = (1 + floor) * gain / (gain**2 + floor)
        if _noise_power(noise, count, inverse) <= MOST_NOISE_POWER:
            rho = np.fft.irfft(spectrum * inverse)[:count]
            if largest_reflection(rho) <= passive or (floor == FLOORS[-1] and not quiet):
                sharp = replace(trace, rho=rho, rise_time_s=SHARP_SHARE * trace.rise_time_s)
                return replace(trace, sharp=sharp)
    if quiet:
        return trace
    added_s = trace.step_s
    while _noise_power(noise, count, gaussian_gain(hz, added_s)) > MOST_NOISE_POWER:
        if added_s > count * trace.step_s / FEWEST_SAMPLES:
            raise Check.SIGNAL.failed(
                "is too noisy to give a profile", "Average more sweeps on the scope."
            )
        added_s *= 1.1
    rho = np.fft.irfft(spectrum * gaussian_gain(hz, added_s))[:count]
    return replace(trace, rho=rho, rise_time_s=float(np.hypot(trace.rise_time_s, added_s)))


def at_rise_time(trace: Trace, rise_time_s: float) -> Trace:
    if rise_time_s <= trace.rise_time_s:
        note = (
            f"the waveform's edge and noise allow about {format_time(trace.rise_time_s)}, so that "
            "rise time is used. State a slower rise time, give the stimulus, or average more "
            "sweeps."
        )
        close = rise_time_s > 0.9 * trace.rise_time_s
        return trace if close else replace(trace, warnings=(*trace.warnings, note))
    count = len(trace.rho)
    if rise_time_s > count * trace.step_s / 4:
        raise Check.SIGNAL.failed(
            f"a rise time of {format_time(rise_time_s)} is too slow for this record",
            "Record a longer time, or state a faster edge.",
        )
    rho = slowed(trace.rho, trace.step_s, trace.rise_time_s, rise_time_s)
    return replace(trace, rho=rho, rise_time_s=rise_time_s, sharp=trace.sharp or trace)
