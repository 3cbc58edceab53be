"""The smallest fault that a search would have found, and the stretch for which that holds."""

import numpy as np

from station.rf.faults.candidates import Candidate, ScannedLine
from station.rf.faults.ends import SMALLEST_CONTACT
from station.rf.faults.resistance import series_ohm
from station.rf.faults.results import Sensitivity
from station.rf.faults.scan import ROUGHEST, Smallest

# A peak is looked for nearer to a connector, but promised only from this many cells past it.
PROMISED_CELLS = 2.5
# A sweep that could miss a reflection of this size (25 ohm in a 50 ohm line) has seen nothing.
BLIND = 0.2
# Nor has one that leaves less than this share of the line between its ends.
LEAST_EXAMINED = 0.1
PLACES = 256
# Neither texture nor a misjudged multiple reaches this many times the threshold.
CLEARLY = 2.0


def stands_out(echo: Candidate, seen: Sensitivity | None) -> bool:
    """Whether an echo is clear, or at least of a size that would show anywhere on the line."""
    scan, shape = echo.scan, echo.shape
    if echo.resistive and shape.flat >= SMALLEST_CONTACT:
        return True
    envelope = scan.at(scan.echoes.envelope, echo.peak_s)
    clear = CLEARLY * scan.threshold, ROUGHEST * scan.flat_gain
    if any(envelope >= scan.at(level, echo.peak_s) for level in clear):
        return True
    slope_ps = abs(shape.slope_s or echo.slope_s) * 1e12
    return seen is not None and (
        abs(shape.flat) + abs(echo.step) >= seen.reflection or slope_ps >= seen.gamma_over_fc_ps
    )


def sensitivity(line: ScannedLine, line_ohm: float, smallest: Smallest) -> Sensitivity | None:
    view, cell_s = line.views[0], line.scans[0][0].echoes.cell_s
    start_s = view.near_s + PROMISED_CELLS * cell_s
    stop_s = line.end_s - view.far_s - PROMISED_CELLS * cell_s
    if stop_s - start_s < LEAST_EXAMINED * line.end_s:
        return None
    place_s = np.linspace(start_s, stop_s, PLACES)
    # At each place, the least reflection and the least Γ₀/f_c that some side and band shows.
    flat, soft_s = np.full((2, PLACES), np.inf)
    for side, scans in enumerate(line.scans):
        time_s = line.end_s - place_s if side else place_s
        for scan in scans:
            margin_s = scan.echoes.cell_s / 2
            looked = (time_s >= scan.start_s + margin_s) & (time_s <= scan.stop_s - margin_s)
            for least, gain in ((flat, scan.flat_gain), (soft_s, scan.soft_gain_per_s)):
                seen = np.interp(time_s, scan.echoes.time_s, scan.threshold / gain)
                np.minimum(least, seen, out=least, where=looked)
    usable = np.flatnonzero(flat < BLIND)
    # Near a large echo the span is cut short. A blind stretch inside it voids the promise.
    if len(usable) < PLACES / 2 or len(usable) <= usable[-1] - usable[0]:
        return None
    size = max(float(flat[usable].max()), smallest.reflection)
    return Sensitivity(
        start_s=float(place_s[usable[0]]),
        stop_s=float(place_s[usable[-1]]),
        resolution_s=2 * cell_s,
        reflection=size,
        resistance_ohm=series_ohm(size, line_ohm),
        gamma_over_fc_ps=max(float(soft_s[usable].max()), smallest.slope_s) * 1e12,
    )
