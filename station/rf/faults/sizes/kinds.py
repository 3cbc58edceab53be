"""What kind of fault an echo comes from, and its size in that kind's terms."""

from dataclasses import replace

import numpy as np

from station.rf.faults.breaks import HARD_REFLECTION
from station.rf.faults.candidates import Candidate, ScannedLine
from station.rf.faults.resistance import net_step, series_ohm
from station.rf.faults.results import Fault
from station.rf.faults.shape import LARGEST_REFLECTION, Shape, fit_size

# An echo shows its sign from this many times the noise.
SIGNED = 2.5


def is_resistive(line: ScannedLine, echo: Candidate, found: list[Candidate]) -> bool:
    known = _resistive_from_both_sides(line, echo, found)
    return _resistive_from_one_side(line, echo, found) if known is None else known


def _resistive_from_both_sides(
    line: ScannedLine, echo: Candidate, found: list[Candidate]
) -> bool | None:
    """A resistance's echo has one sign from both sides, unlike a step's. None: one cannot tell."""
    if not echo.shape.flat:
        return False
    if len(line.views) == 1 or echo.resistive is not None:
        return echo.resistive
    side = 1 - echo.side
    time_s, others_s = line.place_s(echo, side), [line.place_s(other, side) for other in found]
    scan = line.clearest_band(side, line.scans[side][0], time_s, others_s)
    if scan.clearness(time_s) < SIGNED:
        return None
    path = line.views[side].gain(scan.echoes.model_hz, time_s)
    return fit_size(scan.echoes, time_s, path) * echo.shape.flat > 0


def _resistive_from_one_side(line: ScannedLine, echo: Candidate, found: list[Candidate]) -> bool:
    """A rise is taken for a step only if the impedance comes down again somewhere else."""
    view, shape = line.views[echo.side], echo.shape
    later = sum(
        other.shape.flat * (1 if other.side == echo.side else -1)
        for other in found
        if line.place_s(other, echo.side) > shape.time_s and abs(other.shape.flat) < 2 * shape.flat
    )
    earlier = sum(o.shape.flat for o in found if o.side == echo.side and o.peak_s < echo.peak_s)
    far_s = line.end_s - view.far_s, line.end_s
    at_end = net_step(view.frequency_hz, view.reflection, *far_s, drift_after=True) or 0.0
    # The mismatch at the near end comes back at the far one, whatever lies between.
    ends = at_end + view.near_step()
    if max(abs(at_end), abs(ends)) >= 2 * shape.flat:
        # This step could not undo so much: it is the load, or loss in a connector.
        ends = 0.0
    return shape.flat > 0 and min(earlier, 0) + later + min(ends, 0) > -shape.flat / 2


def named(
    line: ScannedLine, found: list[Candidate], line_ohm: float
) -> tuple[list[Fault], list[str]]:
    """Return the faults of some echoes that are in order from port 1, and notes on them."""
    faults, notes = [], []
    first_ohm = line_ohm
    for echo in found:
        shape, place_s = echo.shape, line.place_s(echo)
        size = float(np.clip(shape.flat, -LARGEST_REFLECTION, LARGEST_REFLECTION))
        step = -size if echo.side else size
        behind_ohm = line_ohm + series_ohm(step, line_ohm)
        # No line has an impedance that reflects like an open or a short.
        is_line = abs(behind_ohm - first_ohm) < HARD_REFLECTION * (behind_ohm + first_ohm)
        if not shape.flat:
            fault = _soft_fault(shape, place_s)
        elif is_line and not is_resistive(line, echo, found):
            fault = Fault("step", place_s, reflection=step, step_ohm=behind_ohm - line_ohm)
            line_ohm = behind_ohm
        elif size > 0:
            ohm = series_ohm(size, line_ohm)
            fault = Fault("resistive", place_s, reflection=size, resistance_ohm=ohm)
        else:
            ohm = -line_ohm * (1 + size) / (2 * size)
            fault = Fault("resistive", place_s, reflection=size, leakage_ohm=ohm)
        if echo.step:
            change = float(np.clip(echo.step, -HARD_REFLECTION, HARD_REFLECTION))
            step_ohm = series_ohm(-change if echo.side else change, line_ohm)
            fault, line_ohm = replace(fault, step_ohm=step_ohm), line_ohm + step_ohm
        if echo.slope_s:
            fault = replace(fault, gamma_over_fc_ps=echo.slope_s * 1e12)
        if echo.edges_s:
            fault = replace(fault, extent_s=echo.edges_s[1] - echo.edges_s[0] or None)
        faults.append(fault)
        if _resistive_from_both_sides(line, echo, found) is None:
            notes.append(
                f"The echo at a round trip of {place_s * 1e9:.4g} ns was seen from one end "
                "only, where a resistance and an impedance step look alike."
            )
    return faults, notes


def _soft_fault(shape: Shape, place_s: float) -> Fault:
    if not shape.resolved or shape.gamma0 is None:
        return Fault("soft", place_s, gamma_over_fc_ps=shape.slope_s * 1e12)
    fc_hz = 2 / shape.width_s
    ratio_ps = shape.gamma0 / fc_hz * 1e12
    return Fault("soft", place_s, gamma_over_fc_ps=ratio_ps, gamma0=shape.gamma0, fc_hz=fc_hz)
