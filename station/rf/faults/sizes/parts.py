"""What an event is made of: a resistance, a step, a soft fault, or several of them.

That shows in the step response, where inductance and capacitance leave nothing: across the event,
a resistance is a rise from both sides, and a step is a rise from one and a fall from the other.
"""

from dataclasses import replace

import numpy as np

from station.rf.faults.candidates import Candidate, ScannedLine
from station.rf.faults.echoes import LOBE_CELLS
from station.rf.faults.ends import LineType
from station.rf.faults.levels import Rise, restored, settled_rise
from station.rf.faults.resistance import net_step
from station.rf.faults.shape import AGREES, Shape
from station.rf.faults.sizes.kinds import is_resistive
from station.rf.faults.sizes.soft_part import steepest_s
from station.rf.networks.network import Real

# With no room for settled levels, a rise is read across an event and this many cells beside it.
SPARE_CELLS = np.array([0.5, 1.5, 2.5])
# A soft echo leaves up to this share of its height in the settled levels, and more close to it.
UNREST = 0.05
# An event of this length has room for only two or three echoes.
SHORT_CELLS = 3 * LOBE_CELLS


def _rises(line: ScannedLine, side: int, echo: Candidate, others: list[Candidate]) -> Real | None:
    """Return the step response's rise across an event, read ever farther from it on both sides.

    None if the sweep starts too high, or its step is too coarse, to give it.
    """
    view = line.views[side]
    start_s, stop_s = line.from_side(side, line.span_s(echo))
    if (band := restored(view, (start_s + stop_s) / 2, echo.cell_s)) is None:
        return None
    others_s = [at_s for other in others for at_s in line.from_side(side, line.span_s(other))]
    before_s = start_s - max([view.near_s, *(at_s for at_s in others_s if at_s < start_s)])
    after_s = min([line.end_s - view.far_s, *(at_s for at_s in others_s if at_s > stop_s)]) - stop_s
    rises = [
        net_step(*band, start_s - spare_s, stop_s + spare_s, drift_after=after_s > before_s)
        for spare_s in SPARE_CELLS * echo.cell_s
    ]
    return None if None in rises else np.array(rises)


def _close_rise(
    line: ScannedLine, echo: Candidate, others: list[Candidate], shades: list[float]
) -> Rise | None:
    rises = []
    for side, shade in enumerate(shades):
        if (measured := _rises(line, side, echo, others)) is None:
            return None
        rises.append(measured / shade)
    resistance = np.mean(rises, axis=0)
    return Rise(resistance, rises[0] - resistance)


def _fitted_rise(
    line: ScannedLine, event: Candidate, others: list[Candidate], shades: list[Real]
) -> Rise | None:
    """Take the flat echoes of a short event as they were fitted, for want of a step response.

    Of the many echoes of a long joint, some look flat by chance.
    """
    start_s, stop_s = line.span_s(event)
    flats = [part for part in event.parts if part.shape.flat]
    if not flats or stop_s - start_s > SHORT_CELLS * event.cell_s:
        return None
    resistance, step = np.zeros((2, 1))
    for part in flats:
        flat = line.fitted(part.side, part.scan, part.peak_s, float(shades[part.side].mean())).flat
        if is_resistive(line, part, [*others, *event.parts]):
            resistance += flat
        else:
            step += -flat if part.side else flat
    return Rise(resistance, step)


def _least_seen(line: ScannedLine, echo: Candidate) -> float:
    """Return the smallest step that would have been found at an echo's place, were it alone."""
    return min(
        scan.at(scan.threshold / scan.flat_gain, line.place_s(echo, side))
        for side, scans in enumerate(line.scans)
        for scan in scans
    )


def as_a_whole(
    line: ScannedLine, echo: Candidate, others: list[Candidate], shades: list[Real], kind: LineType
) -> Candidate:
    """Give an event the kind that matters most: a resistance, else a step, else a soft fault.

    `shades` are the shares of its echo that the faults ahead let through to each side.
    """
    at_dc = [float(shade[0]) for shade in shades]
    settled = settled_rise(line, echo, others, at_dc, kind.end_s)
    plain = settled is not None and settled.step is not None
    close = None if plain else _close_rise(line, echo, others, at_dc)
    if (rise := settled or close or _fitted_rise(line, echo, others, shades)) is None:
        return echo
    resistances, steps = rise.resistance, (close or rise).step
    steps = np.zeros(1) if steps is None else -steps if echo.side else steps

    def differ(readings: Real, expected: float = 0.0, least: float = 0.0) -> bool:
        """Whether the readings agree that the rise is not the expected one."""
        doubt = max(kind.smallest.reflection, least, float(np.ptp(readings)))
        return float(np.abs(readings - expected).min()) > doubt

    lone, flat = echo.edges_s is None, echo.shape.flat
    height = echo.scan.at(echo.scan.echoes.envelope / echo.scan.flat_gain, echo.peak_s)
    soft = height * (lone and not flat)
    resistance, step = (
        float(np.median(readings)) * differ(readings, least=soft * (UNREST if far else AGREES))
        for readings, far in ((resistances, settled is not None), (steps, plain))
    )
    # The loss in a joint, which is unknown, makes each of the two look a little like the other.
    if abs(resistance) <= AGREES * abs(np.median(steps)):
        resistance = 0.0
    # Unless the step is the echo that was found, it must stand above the line's texture.
    least = 0.0 if lone and flat and not resistance else _least_seen(line, echo)
    if abs(step) <= max(AGREES * abs(resistance), least):
        step = 0.0
    if lone and flat and not (resistance and step):
        if not differ(resistances + steps, flat, AGREES * height):
            return echo
    elif lone and not (resistance or step):
        return echo

    centre_s = line.place_s(echo, echo.side)
    whole = replace(echo, parts=echo.parts or (echo,), step=step if resistance else 0.0)
    if resistance:
        both = len(line.views) == 2
        return replace(
            whole,
            shape=Shape(centre_s, flat=resistance),
            resistive=both or None,
            resistance_s=rise.place_s,
        )
    if step:
        return replace(whole, shape=Shape(centre_s, flat=step), resistive=False)
    return replace(whole, shape=Shape(centre_s, slope_s=steepest_s(line, echo)))
