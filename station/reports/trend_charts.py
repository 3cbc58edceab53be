"""Control charts of lot means."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import altair as alt
import pandas as pd

from station.quality.comparing.splits import Split
from station.quality.records import metric_label
from station.quality.trends import EWMA_WEIGHT, Trend
from station.reports.curves import BLUE, DASHED, DOTTED, GREY, PALETTE, RED, SOLID, WIDTH

# The name of the selection that a click on a point makes.
PICK = "pick"
SHAPES = ("circle", "square", "diamond", "cross", "triangle-down", "triangle-right")
# Beyond this many lots, full-size points run into each other.
CROWDED_LOTS = 120
LEGEND_COLUMNS = 5
LEGEND = alt.Legend(title=None, orient="bottom", labelLimit=320, symbolOpacity=1)

_LINES = {
    "Specification": (RED, SOLID),
    "Control limit": (GREY, DASHED),
    "Centre": (GREY, DOTTED),
}


def pickable(chart: alt.Chart, *fields: str) -> alt.Chart:
    selection = alt.selection_point(name=PICK, fields=list(fields), toggle=False)
    picked: alt.Chart = chart.add_params(selection)
    return picked


def scaled(field: str, values: Mapping[str, Any], legend: alt.Legend | None = LEGEND) -> Any:
    """Return the settings of a channel that gives each named value its colour, shape or dash."""
    scale = alt.Scale(domain=list(values), range=list(values.values()))
    return {"shorthand": f"{field}:N", "scale": scale, "legend": legend}


def told_apart(field: str, names: Iterable[str]) -> tuple[alt.Color, alt.Shape]:
    """Give each name a colour and a shape, in the order in which the names first come."""
    distinct = list(dict.fromkeys(names))
    return (
        alt.Color(**scaled(field, dict(zip(distinct, cycle(PALETTE))))),
        alt.Shape(**scaled(field, dict(zip(distinct, cycle(SHAPES))))),
    )


def lot_axis(names: Sequence[str], grid: bool = False) -> alt.X:
    axis = alt.Axis(
        labelAngle=-45, labelOverlap="greedy", labelAlign="right", labelSeparation=2, grid=grid
    )
    return alt.X("lot:O", title="Lot, oldest first", scale=alt.Scale(domain=names), axis=axis)


def _y(field: str, title: str) -> alt.Y:
    return alt.Y(f"{field}:Q", title=title, scale=alt.Scale(zero=False, padding=12))


def _limit_lines(
    lots: Sequence[str], lines: Mapping[tuple[str, str], Sequence[float | None]], title: str
) -> alt.Chart:
    """Draw each line, named by its kind and its side, as steps from lot to lot."""
    rows = [
        {"lot": lot, "y": y, "kind": kind, "side": side}
        for (kind, side), values in lines.items()
        if any(value is not None for value in values)
        for lot, y in zip(lots, values, strict=True)
    ]
    kinds = {row["kind"] for row in rows}
    styles = {kind: style for kind, style in _LINES.items() if kind in kinds}
    legend = alt.Legend(title=None, orient="bottom", symbolType="stroke", symbolSize=500)
    base = alt.Chart(pd.DataFrame(rows, columns=["lot", "y", "kind", "side"]))
    # A line through a single lot has no length.
    marks = base.mark_line(interpolate="step") if len(lots) > 1 else base.mark_rule()
    chart: alt.Chart = marks.encode(
        y=_y("y", title),
        detail="side:N",
        stroke=alt.Stroke(**scaled("kind", {k: s[0] for k, s in styles.items()}, legend)),
        strokeDash=alt.StrokeDash(**scaled("kind", {k: s[1] for k, s in styles.items()}, legend)),
        strokeWidth=alt.value(1.5),
        **({"x": lot_axis(lots)} if len(lots) > 1 else {}),
    )
    return chart


def _changes(trend: Trend, x: alt.X) -> list[alt.Chart]:
    rows = [{"lot": p.lot.name, "change": p.change} for p in trend.points if p.change]
    base = alt.Chart(pd.DataFrame(rows)).encode(x=x)
    label = base.mark_text(angle=270, align="right", dy=-8, color=GREY, fontSize=12)
    rule = base.mark_rule(color=GREY, strokeDash=DOTTED, strokeWidth=1.5)
    return [rule, label.encode(y=alt.value(4), text="change:N")] if rows else []


def _marks(
    rows: list[dict[str, Any]], looks: Mapping[str, tuple[str, str]], x: alt.X, y: alt.Y
) -> alt.Chart:
    """Draw a point per row, with the colour and shape of its `mark`."""
    size = 90 if len({row["lot"] for row in rows}) < CROWDED_LOTS else 25
    tooltip = [
        alt.Tooltip("lot:N", title="Lot"),
        alt.Tooltip("mark:N", title="Point"),
        alt.Tooltip("y:Q", title="Value", format=".4~g"),
        alt.Tooltip("boards:Q", title="Boards"),
        alt.Tooltip("note:N", title="Signals"),
    ]
    legend = alt.Legend(**LEGEND.to_dict(), columns=LEGEND_COLUMNS)
    chart = (
        alt.Chart(pd.DataFrame(rows))
        .mark_point(filled=True, opacity=1, cursor="pointer")
        .encode(
            x=x,
            y=y,
            fill=alt.Fill(
                **scaled("mark", {name: look[0] for name, look in looks.items()}, legend)
            ),
            shape=alt.Shape(
                **scaled("mark", {name: look[1] for name, look in looks.items()}, legend)
            ),
            size=alt.when(alt.datum.alarm).then(alt.value(2 * size)).otherwise(alt.value(size)),
            tooltip=tooltip,
        )
    )
    return pickable(chart, "lot")


def _row(lot: str, y: float | None, boards: int, mark: str, signals: Sequence[str]) -> Any:
    note = "; ".join(signals) or "none"
    return {
        "lot": lot,
        "y": y,
        "boards": boards,
        "mark": mark,
        "alarm": bool(signals),
        "note": note,
    }


def trend_chart(trend: Trend, split: Split | None = None) -> alt.LayerChart:
    """Draw each lot's mean and range, or with `split` the mean of each of its groups."""
    points, limits = trend.points, trend.limits
    lots, title = [p.lot.name for p in points], metric_label(trend.series, unit=True)
    x, y = lot_axis(lots), _y("y", title)
    lines = {
        ("Specification", side): [point.specification[place] for point in points]
        for place, side in enumerate(("lower", "upper"))
    }
    if limits:
        lines["Control limit", "lower"] = [limits.lower] * len(lots)
        lines["Control limit", "upper"] = [limits.upper] * len(lots)
        lines["Centre", ""] = [limits.centre] * len(lots)
    ranges = pd.DataFrame([(p.lot.name, *p.extremes) for p in points], columns=["lot", "y", "top"])
    width = 7 if len(lots) < CROWDED_LOTS else 1
    spread = alt.Chart(ranges).mark_rule(color=GREY, opacity=0.4, strokeWidth=width)

    alarm = "Lot in alarm"
    rows = [
        _row(
            p.lot.name,
            p.moments.mean,
            p.moments.count,
            alarm if p.signals else "Lot mean",
            p.signals,
        )
        for p in points
    ]
    joined, groups = [row | {"mark": "Lot mean"} for row in rows], ["Lot mean"]
    if split:
        joined = [
            _row(p.lot.name, part.mean, part.count, f"{split.title} {name}", ())
            for p in points
            for name, part in split.parts[p.lot.name].items()
        ]
        rows = joined + [row for row in rows if row["alarm"]]
        groups = sorted({row["mark"] for row in joined})
    colours = [colour for colour in PALETTE if colour not in (RED, GREY)]
    looks = {g: (colours[i % len(colours)], SHAPES[i % len(SHAPES)]) for i, g in enumerate(groups)}
    line = alt.Chart(pd.DataFrame(joined)[["lot", "y", "mark"]]).mark_line(strokeWidth=1.5)
    colour = alt.Color(**scaled("mark", {g: look[0] for g, look in looks.items()}, None))
    layers = [
        spread.encode(x=x, y=y, y2="top"),
        _limit_lines(lots, lines, title),
        *_changes(trend, x),
        line.encode(x=x, y=y, color=colour),
        _marks(rows, looks | {alarm: (RED, "triangle-up")}, x, y),
    ]
    return _layered(layers, 400)


def _layered(layers: Sequence[alt.Chart], height: int) -> alt.LayerChart:
    own_colours = alt.layer(*layers).resolve_scale(color="independent")
    chart: alt.LayerChart = own_colours.properties(width=WIDTH, height=height)
    return chart


def ewma_chart(trend: Trend) -> alt.LayerChart:
    """Take a trend that has control limits."""
    points = trend.points
    lots, unit = [p.lot.name for p in points], trend.series.unit
    title = f"EWMA, λ = {EWMA_WEIGHT:g}" + f" ({unit})" * bool(unit)
    x, y = lot_axis(lots), _y("y", title)
    lines = {
        ("Control limit", side): [p.ewma_limits[place] if p.ewma_limits else None for p in points]
        for place, side in enumerate(("lower", "upper"))
    }
    lines["Centre", ""] = [trend.limits.centre if trend.limits else None] * len(lots)
    rows = [
        _row(p.lot.name, p.ewma, p.moments.count, "EWMA in alarm", p.signals)
        if p.ewma_signal
        else _row(p.lot.name, p.ewma, p.moments.count, "EWMA", ())
        for p in points
    ]
    line = alt.Chart(pd.DataFrame(rows)[["lot", "y"]]).mark_line(color=BLUE, strokeWidth=1.5)
    looks = {"EWMA": (BLUE, "circle"), "EWMA in alarm": (RED, "triangle-up")}
    layers = [_limit_lines(lots, lines, title), line.encode(x=x, y=y), _marks(rows, looks, x, y)]
    return _layered(layers, 300)
