"""Charts of one lot."""

import math
from collections.abc import Iterable, Sequence

import altair as alt
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from station.db.results import Result
from station.quality.loss_units import PER_INCH, LossUnit
from station.quality.lot import Distribution
from station.quality.records import metric_label
from station.reports.comparing.marks import VERDICT_SHAPES, in_unit
from station.reports.curves import BLUE, RED, SKY, WIDTH, padded_scale
from station.reports.trend_charts import pickable, scaled
from station.reports.verdicts import COLOURS
from station.rf.loss.fit import LossFit
from station.rf.networks.network import Real
from station.spc.charts import NO_SPREAD

FEWEST_BINS, MOST_BINS = 4, 40
# More curves than this only thicken the band. The lowest and the highest are always drawn.
MOST_CURVES, CURVE_POINTS = 40, 60


def _limits(distribution: Distribution) -> pd.DataFrame:
    sides = (("min", distribution.lower_limit), ("max", distribution.upper_limit))
    rows = [(value, f"{side} {value:g}") for side, value in sides if value is not None]
    return pd.DataFrame(rows, columns=["value", "label"])


def _scale(distribution: Distribution, edges: Iterable[float] = ()) -> alt.Scale:
    return padded_scale([*distribution.values, *edges, *_limits(distribution)["value"]])


def _binned(distribution: Distribution) -> tuple[NDArray[np.intp], Real]:
    """Put an edge on a limit that cuts the values, so that no bar holds both good and bad."""
    values = np.array(distribution.values)
    low, high = values.min(), values.max()
    bins = min(max(round(math.sqrt(len(values))), FEWEST_BINS), MOST_BINS)
    if high - low <= NO_SPREAD * abs(high):
        half = (abs(high) or 1.0) / 1000
        return np.histogram(values, 1, (low - half, high + half))
    for limit in _limits(distribution)["value"]:
        if low < limit < high:
            width = (high - low) / bins
            steps = np.arange(-((limit - low) // width) - 1, (high - limit) // width + 2)
            return np.histogram(values, limit + width * steps)
    return np.histogram(values, bins)


def histogram(distribution: Distribution, width: int = WIDTH, height: int = 300) -> alt.LayerChart:
    counts, edges = _binned(distribution)
    bars = pd.DataFrame({"value": edges[:-1], "end": edges[1:], "boards": counts, "zero": 0})
    title = metric_label(distribution.series, unit=True)
    x = alt.X("value:Q", title=title, scale=_scale(distribution, edges), axis=alt.Axis(tickCount=6))
    y = alt.Y(
        "boards:Q", title="Boards", axis=alt.Axis(tickCount=min(int(counts.max()), 5), format="d")
    )
    limits = alt.Chart(_limits(distribution)).encode(x=x)
    layers = [
        alt.Chart(bars[counts > 0])
        .mark_rect(color=BLUE, stroke=SKY, strokeWidth=0.5)
        .encode(x=x, x2="end", y=y, y2="zero"),
        limits.mark_rule(color=RED, strokeWidth=2),
        limits.mark_text(color=RED, dy=-8, fontSize=12).encode(y=alt.value(0), text="label:N"),
    ]
    return alt.LayerChart(layer=layers, width=width, height=height)


def board_chart(distribution: Distribution) -> alt.LayerChart:
    """Draw each board's value in the order of the tests."""
    rows = pd.DataFrame(
        [
            (place, result.serial, result.station or "not recorded", metric.value, metric.verdict)
            for place, (result, metric) in enumerate(distribution.readings, start=1)
        ],
        columns=["place", "serial", "station", "value", "verdict"],
    )
    shapes = {
        verdict: shape for verdict, shape in VERDICT_SHAPES.items() if verdict in set(rows.verdict)
    }
    title = metric_label(distribution.series, unit=True)
    y = alt.Y("value:Q", title=title, scale=_scale(distribution))
    points = (
        alt.Chart(rows)
        .mark_point(filled=True, opacity=1, size=110, cursor="pointer")
        .encode(
            x=alt.X(
                "place:Q",
                title="Boards, in the order tested",
                scale=alt.Scale(domain=[0.5, len(rows) + 0.5], nice=False, zero=False),
                axis=alt.Axis(tickMinStep=1, tickCount=min(len(rows), 10), format="d"),
            ),
            y=y,
            fill=alt.Fill(**scaled("verdict", {verdict: COLOURS[verdict] for verdict in shapes})),
            shape=alt.Shape(**scaled("verdict", shapes)),
            tooltip=["serial:N", "station:N", alt.Tooltip("value:Q", format=".4~g"), "verdict:N"],
        )
    )
    limits = alt.Chart(_limits(distribution)).encode(y=y)
    label = limits.mark_text(color=RED, align="left", dy=-8, fontSize=12)
    chart: alt.LayerChart = alt.layer(  # type: ignore[assignment]
        limits.mark_rule(color=RED, strokeWidth=2),
        label.encode(x=alt.value(4), text="label:N"),
        pickable(points, "serial"),
    )
    return chart.properties(width=WIDTH, height=300)


def loss_limit_marks(results: Sequence[Result], name: str, unit: str) -> alt.Chart:
    """Mark each limit on the loss with a triangle that points to the side that passes."""
    rows = {
        (metric.frequency_hz / 1e9, in_unit(value, metric, unit), side)
        for result in results
        for metric in result.metrics
        if metric.name == name and metric.frequency_hz
        for side, value in (("Maximum", metric.upper_limit), ("Minimum", metric.lower_limit))
        if value is not None
    }
    shapes = {"Maximum": "triangle-down", "Minimum": "triangle-up"}
    drawn = {side: shape for side, shape in shapes.items() if any(row[2] == side for row in rows)}
    chart: alt.Chart = (
        alt.Chart(pd.DataFrame(sorted(rows), columns=["x", "y", "limit"]))
        .mark_point(filled=True, opacity=1, size=110, color=RED, clip=True)
        .encode(
            x="x:Q",
            y="y:Q",
            shape=alt.Shape(**scaled("limit", drawn)),
            tooltip=["limit:N", alt.Tooltip("x:Q", title="GHz"), alt.Tooltip("y:Q", title=unit)],
        )
    )
    return chart


def fitted_loss_chart(
    fits: Sequence[tuple[LossFit, float]],
    results: Sequence[Result],
    width: int,
    height: int,
    unit: LossUnit = PER_INCH,
) -> alt.LayerChart:
    """Draw boards' fitted loss, each up to the end of its usable band, with the limits."""
    common_hz = np.array(min(usable_to_hz for _, usable_to_hz in fits))
    ranked = sorted(fits, key=lambda fit: float(fit[0](common_hz)))
    places = np.unique(np.linspace(0, len(ranked) - 1, MOST_CURVES).round().astype(int))
    frames = []
    for place in places:
        fit, usable_to_hz = ranked[place]
        hz = np.linspace(0, usable_to_hz, CURVE_POINTS)[1:]
        frames.append(pd.DataFrame({"x": hz / 1e9, "y": fit(hz) / unit.db_per_in, "board": place}))
    curves = (
        alt.Chart(pd.concat(frames))
        .mark_line(color=BLUE, strokeWidth=0.8, opacity=0.7)
        .encode(
            x=alt.X("x:Q", title="Frequency (GHz)"),
            y=alt.Y("y:Q", title=f"Fitted loss ({unit.name})"),
            detail="board:N",
        )
    )
    limits = loss_limit_marks(results, "loss", unit.name)
    return alt.LayerChart(layer=[curves, limits], width=width, height=height)
