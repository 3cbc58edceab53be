"""The wire map as a drawing. The near pins are at x = 0, the far pins at 1, and y is the row."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import altair as alt
import pandas as pd

from station.analysis.assembly.results import Wire
from station.db.results import FaultRecord
from station.names import visible
from station.quality.assemblies import Wiring
from station.reports.curves import BLUE, DASHED, DOTTED, GREY, SOLID
from station.reports.verdicts import CRIMSON, SYMBOLS
from station.verdicts import fault_name

# The text of a page, in its light theme and in its dark one.
INK = "currentColor"
# Beside the wires, the near side has the pair and its pin, and the far side the pin and the fault.
LEFT, RIGHT = -0.85, 2.25
PAIR_ROOM, PIN_ROOM = 0.38, 0.42
HALF_GAP = 0.07
_LOOKS = {
    "good": (BLUE, SOLID, 1.5),
    "faulty": (CRIMSON, SOLID, 2.2),
    "split": (CRIMSON, DASHED, 2.2),
    "missing": (GREY, DOTTED, 1.0),
}

Stroke = tuple[str, Sequence[tuple[float, float]]]
"""A look, and the points to join."""


def _strokes(row: int, wires: Sequence[Wire]) -> Iterator[Stroke]:
    """Lengths are not to scale. The list of faults has their positions."""
    wire = wires[row]
    ends = {w.near: (0, r) for r, w in enumerate(wires)} | {
        w.far: (1, r) for r, w in enumerate(wires)
    }
    reached = [ends[pin] for pin in wire.found if pin in ends]
    straight = [(0, row), (1, row)]
    if wire.fault in (None, "split"):
        yield wire.fault or "good", straight
    elif wire.fault == "short":
        yield "faulty", straight
        if others := {other for _, other in reached} - {row}:
            yield "faulty", [(0.5, min(row, *others)), (0.5, max(row, *others))]
        else:
            yield "faulty", [(0.5, row), (0.5, row + 0.3)]
            yield "faulty", [(0.44, row + 0.3), (0.56, row + 0.3)]
    elif not reached:
        for end, tip in ((0, 0.5 - HALF_GAP), (1, 0.5 + HALF_GAP)):
            # Another wire may arrive at its far pin.
            if not (end and any(wire.far in other.found for other in wires)):
                yield "faulty", [(end, row), (tip, row)]
                yield "faulty", [(tip, row - 0.25), (tip, row + 0.25)]
    else:
        if (1, row) not in reached:
            yield "missing", straight
        for end, other in reached:
            yield "faulty", [(0, row), (0.25, row), (0.75 if end else 0.25, other), (end, other)]


def _joints(wires: Sequence[Wire]) -> list[tuple[float, int]]:
    """A short's link may pass wires that it does not touch, so a dot marks those that it does."""
    return [(0.5, row) for row, wire in enumerate(wires) if wire.fault == "short"]


def _fault_label(wire: Wire, faults: Sequence[FaultRecord]) -> str:
    own = [f for f in faults if (f.kind, f.pair) == (wire.fault, wire.pair)]
    at = own[0].position_m if len(own) == 1 else None
    text = fault_name(str(wire.fault)) + ("" if at is None else f" at {at:.2f} m")
    return f"{SYMBOLS['fail']} {text}" if all(f.fails for f in own) else f"{text} (allowed)"


def wire_map_chart(
    wiring: Wiring, faults: Sequence[FaultRecord], width: int, row_pixels: int
) -> alt.LayerChart:
    wires, size = wiring.wires, min(row_pixels - 2, 12)
    x = alt.X("x:Q", axis=None, scale=alt.Scale(domain=[LEFT, RIGHT], nice=False))
    y = alt.Y("y:Q", axis=None, scale=alt.Scale(domain=[len(wires) - 0.5, -1.6], nice=False))

    def at(rows: Sequence[Sequence[object]], *more: str) -> alt.Chart:
        chart: alt.Chart = alt.Chart(pd.DataFrame(rows, columns=["x", "y", *more])).encode(x=x, y=y)
        return chart

    def texts(rows: Sequence[tuple[float, float, str]], room: float, **look: Any) -> alt.Chart:
        limit = alt.expr(f"width * {room / (RIGHT - LEFT):.3f}")
        shown = at([(*place, visible(text)) for *place, text in rows], "text")
        look.setdefault("color", INK)
        chart: alt.Chart = shown.mark_text(fontSize=size, limit=limit, **look)
        return chart.encode(text="text:N", tooltip="text:N")

    rows = list(enumerate(wires))
    pairs = [(name, [r for r, _ in own]) for name, own in groupby(rows, lambda row: row[1].pair)]
    bands = [(LEFT, own[0] - 0.5, RIGHT, own[-1] + 0.5) for _, own in pairs[::2]]
    layers = [at(bands, "x2", "y2").mark_rect(color=GREY, opacity=0.12).encode(x2="x2", y2="y2")]
    strokes = [stroke for row in range(len(wires)) for stroke in _strokes(row, wires)]
    for look, (colour, dash, thickness) in reversed(_LOOKS.items()):
        own = [points for kind, points in strokes if kind == look]
        if points := [(*xy, n, step) for n, line in enumerate(own) for step, xy in enumerate(line)]:
            lines = at(points, "line", "step").encode(detail="line:N", order="step:Q")
            layers.append(lines.mark_line(color=colour, strokeDash=dash, strokeWidth=thickness))
    pins = [(end, row) for row in range(len(wires)) for end in (0, 1)]
    layers.append(at(pins).mark_circle(color=INK, opacity=1, size=2 * size))
    if joints := _joints(wires):
        layers.append(at(joints).mark_circle(color=CRIMSON, opacity=1, size=5 * size))
    names = [(LEFT, sum(own) / len(own), name) for name, own in pairs]
    layers += [
        texts([(LEFT, -1.1, "Pair"), *names], PAIR_ROOM, align="left", dx=3, fontWeight="bold"),
        texts([(0, -1.1, "Near end"), (1, -1.1, "Far end")], 1, fontWeight="bold"),
        texts([(0, row, wire.near) for row, wire in rows], PIN_ROOM, align="right", dx=-6),
        texts([(1, row, wire.far) for row, wire in rows], PIN_ROOM, align="left", dx=6),
    ]
    said = [(1.06 + PIN_ROOM, row, _fault_label(wire, faults)) for row, wire in rows if wire.fault]
    if said:
        layers.append(texts(said, RIGHT - 1 - PIN_ROOM, align="left", color=CRIMSON))
    chart = alt.LayerChart(layer=layers, width=width, height=row_pixels * (len(wires) + 1))
    return chart.properties(view=alt.ViewBackground(stroke=None))


def wire_map_note(wiring: Wiring) -> str:
    if not wiring.stated:
        return "No wire map is stated, so a swapped or reversed pair cannot be detected"
    if not wiring.miswired:
        return "Every wire is as stated"
    crossed = any(wire.fault in ("swapped", "reversed") for wire in wiring.wires)
    return "Red: as found" + ". Dotted: as it should be" * crossed
