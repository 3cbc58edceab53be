"""A sampling scope's waveform as a TDR trace, with an assumed or a measured stimulus."""

from dataclasses import replace

import numpy as np

from station.checklist import Check
from station.errors import InputError
from station.rf.networks.network import Real
from station.rf.tdr.deconvolution import at_rise_time, deconvolved, ready_to_peel
from station.rf.tdr.trace import Trace, averaged, noise_level, ohm_to_rho, unclipped_count
from station.rf.tdr.waveform import FEWEST_SAMPLES, Waveform, fastest_rise, first_edge

# What TDR ports present: single-ended, differential, video and common mode.
USUAL_REFERENCES_OHM = (50.0, 100.0, 75.0, 25.0)
# A trace that starts further than this from zero (10 % in ohms) does not start in the port's cable.
LEAD_IN_RHO = 0.05
# Before the incident step, a scope shows a rho of -1. Overshoot takes a passive line to about 1.1.
NO_STEP_RHO, ACTIVE_RHO = -0.8, 1.3
# One level of a generator's step is near zero. The limits are in heights of the step.
ODD_OFFSET, IMPOSSIBLE_OFFSET = 0.75, 2.0
# An edge of this height (20 % in ohms) stands well clear of a line's ripple and its slow rise.
LARGE_EDGE_RHO = 0.1
# A launch's swing can look twice as fast as the edge, so an end counts as slowed beyond this.
SLOWED_END = 2.5


def _after_incident_edge(waveform: Waveform, reference_ohm: float) -> Trace:
    """Return what follows the incident step, with t = 0 at its middle."""
    edge, warnings = first_edge(waveform.values), []
    if waveform.quantity == "volt":
        offset = min(abs(edge.base), abs(edge.base + edge.height)) / abs(edge.height)
        finding = (
            f"its first edge, from {edge.base:.3g} to {edge.base + edge.height:.3g} V, may be an "
            "echo and not the incident step"
        )
        advice = "Start the record before the incident step, or save it in ohms or rho."
        if offset > IMPOSSIBLE_OFFSET:
            raise Check.SIGNAL.failed(finding, advice)
        if offset > ODD_OFFSET:
            warnings.append(f"{finding}. {advice}")
        rho = (waveform.values - edge.base) / edge.height - 1
    else:
        rho = waveform.values
    index = np.arange(int(edge.middle + 1.5 * edge.rise) + 1, len(rho))
    step_s = waveform.step_s
    time_s = (index - edge.middle) * step_s
    return Trace(time_s, rho[index], reference_ohm, edge.rise * step_s, 0.0, tuple(warnings))


def _own_rise(rho: Real) -> float:
    """Return the rise time in samples, of a trace without its incident edge.

    Loss and multiple echoes slow the line's end, so a large edge before that tells it better.
    """
    rise, end = fastest_rise(rho) or 1, unclipped_count(rho)
    before = rho[: max(end - int(2 * rise), 0)]
    if end == len(rho) or len(before) < FEWEST_SAMPLES:
        return rise
    if np.ptp(averaged(before, int(rise) // 2)) < LARGE_EDGE_RHO:
        return rise
    early = fastest_rise(before) or rise
    return early if rise > SLOWED_END * early else rise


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
        trace = deconvolved(waveform, stimulus, reference_ohm, rise_time_s)
    elif waveform.quantity == "volt" or np.median(waveform.values[:5]) < NO_STEP_RHO:
        trace = _after_incident_edge(waveform, reference_ohm)
    else:
        rise_s = _own_rise(waveform.values) * waveform.step_s
        trace = Trace(waveform.time_s, waveform.values, reference_ohm, rise_s)
    if len(trace.rho) < FEWEST_SAMPLES:
        raise Check.SIGNAL.failed(
            "has too few samples after the incident step", "Record a longer time."
        )
    trace = replace(trace, rise_time_s=max(trace.rise_time_s, 2 * trace.step_s))
    unclipped = unclipped_count(trace.rho)
    if not stimulus:
        trace = ready_to_peel(trace)
        trace = at_rise_time(trace, rise_time_s) if rise_time_s else trace

    smooth = averaged(trace.rho, trace.rise_samples // 4)
    if (largest := float(np.quantile(np.abs(smooth), 0.98))) > ACTIVE_RHO:
        raise Check.SIGNAL.failed(
            f"reflects {largest:.3g} times the incident step, which no passive line does",
            "Check the unit of its values, and that the record starts before the incident edge.",
        )
    warnings = trace.warnings
    if abs(np.median(smooth[: trace.rise_samples])) > LEAD_IN_RHO:
        warnings += (
            f"the trace does not start at the reference of {reference_ohm:g} ohm. State the "
            "reference impedance, or start the record before the launch.",
        )
    # Neighbours share their noise once it is filtered, so it is read a few samples apart.
    noise = noise_level(smooth[:unclipped], 2 * max(trace.rise_samples // 4, 1) + 1)
    return replace(trace, noise=noise, warnings=warnings)
