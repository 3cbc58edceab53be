"""Groups' curves over one another, and their distributions side by side."""

from collections.abc import Mapping, Sequence

import altair as alt
import numpy as np
import pandas as pd

from station.db.lot_metrics import Series
from station.names import counted
from station.quality.comparing.groups import Group
from station.quality.comparing.sketches import PROFILE, Sketch
from station.quality.loss_units import LossUnit
from station.quality.records import metric_label, metric_name
from station.reports.comparing.marks import (
    Line,
    envelope,
    fitted_lines,
    layered,
    limit_spots,
    looks,
    spot_layers,
    with_distance,
)
from station.reports.curves import (
    DASHED,
    GREY,
    OWN_LEGENDS,
    PALETTE,
    RED,
    WIDTH,
    impedance_range,
    mask_curve,
    padded_scale,
    thinned,
)
from station.reports.tdr_charts import limit_layers
from station.reports.trend_charts import pickable, scaled

_COLOURS = [colour for colour in PALETTE if colour != RED]
_DASHES = ([1, 0], [8, 3], [2, 2], [8, 3, 2, 3], [14, 3], [4, 4])
_LEGEND = alt.Legend(title=None, orient="bottom", columns=3, labelLimit=0, symbolSize=500)
# Quartiles of fewer values say nothing.
FEWEST_IN_BOX = 5
# Steps of the golden ratio spread points evenly across their row.
_GOLDEN = 0.618034

Layer = alt.Chart | alt.LayerChart
Sketches = Mapping[str, Sequence[Sketch]]


def _overlay(
    lines: Mapping[str, Sequence[Line]], x_title: str, y_title: str, y: alt.Scale | None = None
) -> list[Layer]:
    """Draw each group's mean, and shade from its lowest curve to its highest."""
    rows = pd.concat(envelope(own).assign(group=name) for name, own in lines.items() if own)
    colours, dashes = (dict(zip(lines, of, strict=False)) for of in (_COLOURS, _DASHES))
    colour = alt.Color(**scaled("group", colours, _LEGEND))
    base = alt.Chart(rows).encode(x=alt.X("x:Q", title=x_title, scale=alt.Scale(nice=False)))
    scale = y or alt.Scale(zero=False)
    bands = base.mark_area(opacity=0.18, clip=True).encode(
        y=alt.Y("y:Q", title=y_title, scale=scale),
        y2="top",
        color=alt.Color(**scaled("group", colours, None)),
    )
    means = base.mark_line(strokeWidth=2, clip=True).encode(
        y=alt.Y("mean:Q", title=y_title, scale=scale),
        color=colour,
        strokeDash=alt.StrokeDash(**scaled("group", dashes, _LEGEND)),
    )
    return [alt.LayerChart(layer=[bands, means], resolve=OWN_LEGENDS)]


def _layered(layers: Sequence[Layer], title: str, subtitle: str) -> alt.LayerChart:
    return layered(layers, alt.Title(title, subtitle=subtitle))


def _limit_marks(groups: Sequence[Group], name: str, unit: str) -> list[alt.Chart]:
    found = (d for g in groups for series, d in g.distributions.items() if series.metric == name)
    spots = (spot for one in found for spot in limit_spots(one.readings[-1][1], unit))
    return spot_layers(list(dict.fromkeys(spots)))


def _drawn(groups: Sequence[Group], lines: Mapping[str, Sequence[Line]]) -> str:
    drawn, boards = sum(map(len, lines.values())), sum(len(g.sample.results) for g in groups)
    count = f"{drawn} of the " * (drawn < boards) + counted(boards, "board")
    several = any(len(own) > 1 for own in lines.values())
    return count + ". Line: the mean. Band: lowest to highest" * several


def loss_overlay(groups: Sequence[Group], unit: LossUnit) -> alt.LayerChart | None:
    lines = {group.name: fitted_lines(group.sample.fits, unit) for group in groups}
    if not any(lines.values()):
        return None
    layers = _overlay(lines, "Frequency (GHz)", f"Loss ({unit.name})")
    layers += _limit_marks(groups, "loss", unit.name)
    return _layered(layers, "Fitted loss", _drawn(groups, lines))


def _lines(sketches: Sketches, name: str, factor: float) -> dict[str, list[Line]]:
    return {
        group: [(s.curves[name][0] * factor, s.curves[name][1]) for s in own if name in s.curves]
        for group, own in sketches.items()
    }


def cable_overlay(groups: Sequence[Group], sketches: Sketches, name: str) -> alt.LayerChart | None:
    if not any((lines := _lines(sketches, name, 1e-9)).values()):
        return None
    layers = _overlay(lines, "Frequency (GHz)", f"{metric_name(name)} (dB)")
    masks = {s.masks[name] for own in sketches.values() for s in own if name in s.masks}
    for mask in masks:
        line = alt.Chart(thinned(mask_curve(mask))).mark_line(color=RED, strokeDash=list(DASHED))
        layers.append(line.encode(x="x:Q", y="y:Q"))
    layers += _limit_marks(groups, name, "dB")
    return _layered(
        layers, metric_name(name), _drawn(groups, lines) + ". Red: the mask" * bool(masks)
    )


def impedance_overlay(
    groups: Sequence[Group], sketches: Sketches, length_m: float | None
) -> alt.LayerChart | None:
    if not any((lines := _lines(sketches, PROFILE, 1e9)).values()):
        return None
    limits = {
        limit
        for group in groups
        for series, found in group.distributions.items()
        for limit in (found.lower_limit, found.upper_limit)
        if series.metric.startswith("impedance") and limit is not None
    }
    every = [line for own in lines.values() for line in own]
    y_range = impedance_range((y for _, y in every), limits)
    scale = alt.Scale(domain=list(y_range), nice=False, zero=False)
    layers = _overlay(lines, "Round trip (ns)", "Impedance (Ω)", scale)
    first = next((s for own in sketches.values() for s in own if s.zone_s), Sketch())
    layers += limit_layers(sorted(limits), first.zone_s) if limits else []
    chart = _layered(layers, "Impedance profile", _drawn(groups, lines))
    span_ns = float(min(x[0] for x, _ in every)), float(max(x[-1] for x, _ in every))
    return with_distance(chart, first.ruler, span_ns, length_m) if first.ruler else chart


def side_by_side(groups: Sequence[Group], series: Series) -> alt.LayerChart:
    """Draw each board's value in its group's row, over the group's quartiles."""
    found = {g.name: g.distributions[series] for g in groups if series in g.distributions}
    boards = pd.DataFrame(
        (
            name,
            result.lot,
            result.serial,
            metric.value,
            metric.verdict,
            (place * _GOLDEN + 0.5) % 1 - 0.5,
        )
        for name, one in found.items()
        for place, (result, metric) in enumerate(one.readings)
    ).set_axis(["group", "lot", "serial", "x", "kind", "shift"], axis=1)
    limits = {
        (limit, f"{side} {limit:g}")
        for one in found.values()
        for side, limit in (("min", one.lower_limit), ("max", one.upper_limit))
        if limit is not None
    }
    scale = padded_scale([*boards.x, *(limit for limit, _ in limits)])
    x = alt.X("x:Q", title=metric_label(series, unit=True), scale=scale, axis=alt.Axis(tickCount=8))
    y = alt.Y(
        "group:N", title=None, scale=alt.Scale(domain=list(found)), axis=alt.Axis(labelLimit=0)
    )
    quartiles = pd.DataFrame(
        [
            (name, *np.percentile(one.values, (25, 50, 75)))
            for name, one in found.items()
            if len(one.values) >= FEWEST_IN_BOX
        ],
        columns=["group", "x", "median", "end"],
    )
    points = alt.Chart(boards).mark_point(filled=True, size=70, opacity=0.85, cursor="pointer")
    points = points.encode(
        x=x,
        y=y,
        yOffset=alt.YOffset("shift:Q", scale=alt.Scale(domain=[-1, 1])),
        tooltip=["lot:N", "serial:N", alt.Tooltip("x:Q", title="value", format=".4~g")],
        **looks(boards.kind),
    )
    layers = [pickable(points, "lot", "serial")]
    if len(quartiles):
        boxes = alt.Chart(quartiles).encode(y=y)
        layers[:0] = [
            boxes.mark_bar(color=GREY, opacity=0.25, size=34).encode(x=x, x2="end"),
            boxes.mark_tick(color=GREY, thickness=3, size=34, opacity=1).encode(x="median:Q"),
        ]
    if limits:
        rules = alt.Chart(pd.DataFrame(sorted(limits), columns=["x", "label"])).encode(x=x)
        label = rules.mark_text(color=RED, dy=-7, fontSize=12).encode(
            y=alt.value(0), text="label:N"
        )
        layers += [rules.mark_rule(color=RED, strokeWidth=2), label]
    return alt.LayerChart(layer=layers, width=WIDTH, height=50 + 60 * len(found))
