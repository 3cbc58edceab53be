"""The six usual charts of a gage study."""

import math
from collections.abc import Sequence
from statistics import fmean

import altair as alt
import pandas as pd

from station.quality.gage.study import ACCEPTABLE_BELOW_PCT, UNACCEPTABLE_ABOVE_PCT, GageStudy
from station.reports.curves import BLUE, DASHED, DOTTED, GREY, ORANGE
from station.reports.gage.tables import extent, headline, source_title
from station.reports.trend_charts import scaled, told_apart
from station.reports.verdicts import CRIMSON
from station.spc.gage import Reading, cells_of, range_factors

WIDTH, HEIGHT = 440, 240
_CHARTED = ("gage", "repeatability", "reproducibility", "part")


def cell_frame(readings: Sequence[Reading]) -> pd.DataFrame:
    """Give each part by each operator its mean and range, with control limits for its count."""
    cells = {key: values for key, values in cells_of(readings).items() if values}
    factors = {n: range_factors(n) for n in {len(values) for values in cells.values()} if n > 1}
    sigma = fmean((max(v) - min(v)) / factors[len(v)][0] for v in cells.values() if len(v) > 1)
    centre = fmean(reading.value for reading in readings)
    rows = []
    for place, ((part, operator), values) in enumerate(cells.items()):
        reach = 3 * sigma / math.sqrt(len(values))
        row = {"place": place, "part": part, "operator": operator, "mean": fmean(values)}
        row |= {"mean_centre": centre, "mean_low": centre - reach, "mean_high": centre + reach}
        if len(values) > 1:
            d2, d3 = factors[len(values)]
            row |= {"range": max(values) - min(values), "range_centre": d2 * sigma}
            row |= {"range_low": max(d2 - 3 * d3, 0) * sigma, "range_high": (d2 + 3 * d3) * sigma}
        rows.append(row)
    return pd.DataFrame(rows)


def _layered(layers: Sequence[alt.Chart], title: str, subtitle: str) -> alt.LayerChart:
    heading = alt.Title(title, subtitle=subtitle, anchor="start")
    return alt.LayerChart(layer=list(layers), title=heading, width=WIDTH, height=HEIGHT)


def _y(field: str, title: str) -> alt.Y:
    return alt.Y(f"{field}:Q", title=title, scale=alt.Scale(zero=field.startswith("range")))


def _x(field: str, title: str, frame: pd.DataFrame) -> alt.X:
    names = list(dict.fromkeys(frame[field]))
    axis = alt.Axis(labelAngle=0, labelOverlap="greedy", labelLimit=0, labelSeparation=4)
    return alt.X(f"{field}:N", title=title, scale=alt.Scale(domain=names), axis=axis)


def _components(study: GageStudy) -> alt.LayerChart:
    frame = pd.DataFrame(
        {"source": source_title(share.source, study), "of": of, "pct": pct}
        for share in study.shares
        for of, pct in (
            ("Of variation", share.variation_pct),
            ("Of tolerance", share.tolerance_pct),
        )
        if share.source in _CHARTED and pct is not None
    )
    colours = dict(zip(dict.fromkeys(frame["of"]), (BLUE, ORANGE), strict=False))
    base = alt.Chart(frame).encode(
        x=_x("source", "", frame),
        xOffset=alt.XOffset("of:N", sort=list(colours)),
        y=alt.Y("pct:Q", title="Share (%)"),
    )
    bands = pd.DataFrame({"pct": [ACCEPTABLE_BELOW_PCT, UNACCEPTABLE_ABOVE_PCT]})
    layers = [
        base.mark_bar().encode(color=alt.Color(**scaled("of", colours))),
        base.mark_text(dy=-7, color=GREY).encode(text=alt.Text("pct:Q", format=".1f")),
        alt.Chart(bands).mark_rule(color=GREY, strokeDash=DASHED).encode(y="pct:Q"),
    ]
    advice = (
        f"The gage should be under {ACCEPTABLE_BELOW_PCT} %, and at most {UNACCEPTABLE_ABOVE_PCT} %"
    )
    return _layered(layers, "Components of variation", advice)


def _control(cells: pd.DataFrame, field: str, title: str, by: str) -> list[alt.Chart]:
    x = alt.X("place:O", title=f"Parts, {by} by {by}", axis=alt.Axis(labels=False, ticks=False))
    base = alt.Chart(cells.dropna(subset=field)).encode(x=x)
    colour, shape = told_apart("operator", cells["operator"])
    points = base.encode(y=_y(field, title), color=colour)
    tooltip = [
        "part:N",
        alt.Tooltip("operator:N", title=by),
        alt.Tooltip(f"{field}:Q", format=".4g"),
    ]
    return [
        *(
            base.mark_line(color=GREY, strokeDash=dash, strokeWidth=1, interpolate="step").encode(
                y=_y(f"{field}_{line}", title)
            )
            for line, dash in (("low", DASHED), ("centre", DOTTED), ("high", DASHED))
        ),
        points.mark_line(strokeWidth=1.2),
        points.mark_point(filled=True, size=50, opacity=1).encode(shape=shape, tooltip=tooltip),
    ]


def _spread(frame: pd.DataFrame, field: str, name: str, title: str) -> list[alt.Chart]:
    x, means = _x(field, name, frame), frame.groupby(field, as_index=False)["value"].mean()
    dots = alt.Chart(frame).mark_point(size=25, color=GREY, opacity=0.6)
    line = alt.Chart(means).mark_line(color=BLUE, point=alt.OverlayMarkDef(color=BLUE))
    return [chart.encode(x=x, y=_y("value", title)) for chart in (dots, line)]


def gage_charts(study: GageStudy, readings: Sequence[Reading]) -> dict[str, alt.LayerChart]:
    cells, frame, by = cell_frame(readings), pd.DataFrame(readings), study.by
    value, mean, spread = (
        name + f" ({study.unit})" * bool(study.unit) for name in ("Value", "Mean", "Range")
    )
    ranges = _control(cells, "range", spread, by)
    colour, shape = told_apart("operator", cells["operator"])
    beyond = alt.datum.range > alt.datum.range_high
    ring = ranges[-1].mark_point(size=260, filled=False).transform_filter(beyond)
    ranges.append(ring.encode(color=alt.value(CRIMSON), shape=alt.value("circle")))
    means = alt.Chart(cells).encode(x=_x("part", "Part", frame), y=_y("mean", mean), color=colour)
    crossing = [
        means.mark_line(strokeWidth=1.2),
        means.mark_point(filled=True, size=50, opacity=1).encode(shape=shape),
    ]
    charts = {
        "components": _components(study),
        "parts": _layered(
            _spread(frame, "part", "Part", value),
            "By part",
            "Each part's readings should lie close",
        ),
        "ranges": _layered(
            ranges, "Range chart", "Measure a circled part again: its repeats disagree"
        ),
        "means": _layered(
            _control(cells, "mean", mean, by),
            "Mean chart",
            "Most points should be outside the limits",
        ),
    }
    if study.operators > 1:
        each = _spread(frame, "operator", by.title(), value)
        charts["operators"] = _layered(each, f"By {by}", "The line of the means should be level")
        charts["interaction"] = _layered(crossing, f"Part × {by}", "The lines should lie together")
    return charts


def gage_sheet(study: GageStudy, readings: Sequence[Reading]) -> alt.VConcatChart:
    charts = list(gage_charts(study, readings).values())
    apart = alt.Resolve(scale=alt.ScaleResolveMap(color="independent", shape="independent"))
    rows = [
        alt.HConcatChart(hconcat=charts[i : i + 2], resolve=apart) for i in range(0, len(charts), 2)
    ]
    title = alt.Title(extent(study), subtitle=headline(study))
    return alt.VConcatChart(vconcat=rows, title=title, resolve=apart)
