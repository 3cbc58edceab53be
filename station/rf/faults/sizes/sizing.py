"""The true size of each echo, once the line's loss and the faults ahead of it are allowed for."""

from dataclasses import replace

import numpy as np

from station.rf.faults.candidates import SAME_CELLS, Candidate, ScannedLine
from station.rf.faults.ends import LineType
from station.rf.faults.shape import DEEPEST_SHADE, LARGEST_REFLECTION, LIKELY, WIDEST_S
from station.rf.faults.sizes.kinds import is_resistive
from station.rf.faults.sizes.parts import as_a_whole
from station.rf.faults.unknown_loss import before_loss
from station.rf.networks.network import Complex, Real

# The line's loss and the faults' sizes depend on each other. They are fitted in turn until
# a round changes the sizes by less than this, which leaves an error several times smaller.
MOST_ROUNDS, SETTLED = 5, 0.01

# Echoes, each with whether its fault is resistive.
_Crossed = list[tuple[Candidate, bool]]


def sized(
    line: ScannedLine, found: list[Candidate], through: Complex | None, kind: LineType
) -> tuple[ScannedLine, list[Candidate]]:
    """Return the line with its own loss, and the echoes that count, in order from port 1.

    `through` is the transmission of the line with its faults, at the first of its frequencies.
    """
    for _ in range(MOST_ROUNDS if found else 0):
        crossed = [(echo, is_resistive(line, echo, found)) for echo in found]
        if through is not None:
            line = _with_own_loss(line, through, crossed)
        before, found = found, []
        for echo in before:
            hz = echo.scan.echoes.model_hz
            shades = [_shade(line, echo, side, hz, crossed) for side in range(len(line.views))]
            shape = line.fitted(echo.side, echo.scan, echo.peak_s, shades[echo.side])
            refitted = replace(echo, shape=shape, shade=shades[echo.side], resistive=None, step=0.0)
            if echo.edges_s is None:
                refitted = replace(refitted, parts=())
            others = [other for other in before if other is not echo]
            found.append(as_a_whole(line, refitted, others, shades, kind))
        old, new = ([echo.shape.size for echo in echoes] for echoes in (before, found))
        if np.allclose(old, new, rtol=SETTLED, atol=0):
            break
    kept = sorted((echo for echo in found if kind.smallest.counts(echo.shape)), key=line.place_s)
    kept = [_with_likely_width(line, echo) for echo in kept]
    return line, kept if line.views[0].path.measured else _before_unknown_loss(line, kept)


def _passes(echo: Candidate, frequency_hz: Real, resistive: bool) -> Real:
    """The share of a wave that crosses a fault. A joint's reactance is left in the line's loss."""
    shape = replace(echo.shape, slope_s=0.0, gamma0=None) if echo.edges_s else echo.shape
    size = np.minimum(shape.magnitude(frequency_hz), LARGEST_REFLECTION)
    return 1 - size if resistive else np.sqrt(1 - size**2)


def _with_own_loss(line: ScannedLine, through: Complex, crossed: _Crossed) -> ScannedLine:
    view = line.views[0]
    hz = view.frequency_hz[: len(through)]
    passes = np.prod([_passes(echo, hz, resistive) for echo, resistive in crossed], 0)
    if view.to_hard_end:
        passes = passes / passes[0]
    path = view.path.with_loss_of(hz, through / passes)
    return replace(line, views=[replace(view, path=path) for view in line.views])


def _shade(
    line: ScannedLine, echo: Candidate, side: int, frequency_hz: Real, crossed: _Crossed
) -> Real:
    """The share of an echo that the faults ahead let through to a side."""
    shade: Real = np.ones_like(frequency_hz)
    for other, resistive in crossed:
        if other is not echo and line.place_s(other, side) < line.place_s(echo, side):
            shade = shade * _passes(other, frequency_hz, resistive) ** 2
    return np.maximum(shade, DEEPEST_SHADE)


def _with_likely_width(line: ScannedLine, echo: Candidate) -> Candidate:
    """Size a soft fault by equation 7 where its width is likely, though not proven.

    The slope alone reads low once the sweep passes the critical frequency.
    """
    if echo.shape.flat or echo.shape.gamma0 is not None or echo.edges_s:
        return echo
    section = line.fitted(echo.side, echo.scan, echo.peak_s, echo.shade, LIKELY)
    moved_s, cell_s = abs(section.time_s - echo.shape.time_s), echo.scan.echoes.cell_s
    if section.flat or section.width_s > min(WIDEST_S, SAME_CELLS * cell_s) or moved_s > cell_s / 4:
        return echo
    return replace(echo, shape=replace(echo.shape, slope_s=section.slope_s))


def _before_unknown_loss(line: ScannedLine, found: list[Candidate]) -> list[Candidate]:
    """Size the echoes of a terminated one-port, each behind those ahead of it."""
    view, widest = line.views[0], line.scans[0][0]
    crossed: _Crossed = []
    for echo in found:
        others_s = [other.shape.time_s for other in found if other is not echo]
        shade = _shade(line, echo, 0, view.frequency_hz, crossed)
        shape = (
            echo.shape if echo.edges_s else before_loss(view, widest, echo.shape, others_s, shade)
        )
        crossed.append((replace(echo, shape=shape), is_resistive(line, echo, found)))
    return [echo for echo, _ in crossed]
