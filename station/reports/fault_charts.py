"""Faults across lots: how many, of what kind, and where along the line."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import accumulate

import altair as alt
import pandas as pd

from station.db.faults import FaultCount, PlacedFault
from station.reports.curves import BLUE, GREY, ORANGE, PALETTE, WIDTH
from station.reports.trend_charts import CROWDED_LOTS, SHAPES, lot_axis, pickable, scaled
from station.rf.faults import KINDS
from station.verdicts import fault_name


def _colours(kinds: Iterable[str]) -> dict[str, str]:
    """Give a kind the same colour whichever others are shown."""
    shown = set(kinds)
    order = [*KINDS, *sorted(shown - set(KINDS))]
    return {kind: PALETTE[i % len(PALETTE)] for i, kind in enumerate(order) if kind in shown}


def totals(counts: Sequence[FaultCount]) -> dict[str, int]:
    """Return the number of each kind, the commonest first."""
    counter: Counter[str] = Counter()
    for count in counts:
        counter[count.kind] += count.count
    return dict(counter.most_common())


def pareto_chart(counts: Sequence[FaultCount]) -> alt.LayerChart:
    kinds = {fault_name(kind): count for kind, count in totals(counts).items()}
    total = sum(kinds.values())
    rows = pd.DataFrame(
        {"kind": list(kinds), "faults": kinds.values(), "running": accumulate(kinds.values())}
    )
    rows["share"] = [f"{100 * running / total:.0f} %" for running in rows["running"]]
    x = alt.X("kind:N", title="Kind", scale=alt.Scale(domain=list(kinds)), axis={"labelAngle": 0})
    axis = alt.Axis(title="Faults, and their running total", tickMinStep=1, format="d")
    base = alt.Chart(rows).encode(x=x, tooltip=["kind:N", "faults:Q", "share:N"])
    running = base.encode(y=alt.Y("running:Q", axis=axis))
    layers = [
        base.mark_bar(color=BLUE).encode(y=alt.Y("faults:Q", axis=axis)),
        running.mark_line(color=ORANGE, point=alt.OverlayMarkDef(color=ORANGE, size=60)),
        running.mark_text(color=GREY, dy=-14, fontSize=12).encode(text="share:N"),
    ]
    return alt.LayerChart(layer=layers, width=WIDTH, height=260)


def lots_chart(counts: Sequence[FaultCount], lots: Sequence[str]) -> alt.LayerChart:
    """Draw a row per kind and a column per lot, with the lots that have no fault among them."""
    shown = set(lots)
    rows = pd.DataFrame([vars(c) | {"kind": fault_name(c.kind)} for c in counts if c.lot in shown])
    kinds = list(map(fault_name, totals(counts)))
    base = alt.Chart(rows).encode(
        x=lot_axis(lots, grid=len(lots) < CROWDED_LOTS),
        y=alt.Y("kind:N", title="Kind", scale=alt.Scale(domain=kinds)),
        tooltip=["lot:N", "kind:N", alt.Tooltip("count:Q", title="faults")],
    )
    cells = base.mark_rect(color=BLUE, cursor="pointer")
    numbers = base.mark_text(color="white", fontSize=13, cursor="pointer").encode(text="count:Q")
    chart: alt.LayerChart = alt.layer(pickable(cells, "lot"), numbers)  # type: ignore[assignment]
    return chart.properties(width=WIDTH, height=260)


def position_chart(faults: Sequence[PlacedFault]) -> alt.Chart:
    fields = ("lot", "serial", "structure", "pair", "kind", "position_m")
    rows = pd.DataFrame([[getattr(f, name) for name in fields] for f in faults], columns=fields)
    colours = _colours(rows["kind"])
    shapes = {kind: SHAPES[PALETTE.index(c) % len(SHAPES)] for kind, c in colours.items()}
    position = alt.Tooltip("position_m:Q", title="position (m)", format=".3f")
    pair = ["pair:N"] * any(fault.pair for fault in faults)
    chart = (
        alt.Chart(rows, width=WIDTH, height=320)
        .mark_point(filled=True, size=140, opacity=0.85, cursor="pointer")
        .encode(
            x=alt.X("position_m:Q", title="Position along the line (m)"),
            y=alt.Y("lot:N", title="Lot", sort=None, axis=alt.Axis(labelOverlap=True, grid=True)),
            fill=alt.Fill(**scaled("kind", colours)),
            shape=alt.Shape(**scaled("kind", shapes)),
            tooltip=["lot:N", "serial:N", "structure:N", *pair, "kind:N", position],
        )
    )
    return pickable(chart, "lot", "serial", "structure")
