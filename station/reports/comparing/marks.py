"""What is laid over a curve, or behind it. Every layer has its values in `x` and `y`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from station.quality.board import Ruler
from station.quality.loss_units import LossUnit
from station.reports.curves import GREY, HEIGHT, RED, WIDTH
from station.reports.trend_charts import scaled
from station.reports.verdicts import COLOURS
from station.rf.loss.fit import LossFit
from station.rf.networks.network import Real
from station.units import INCH_M, format_length
from station.verdicts import MetricRecord

_X = "M-1-.6L-.6-1 0-.4.6-1 1-.6.4 0 1 .6.6 1 0 .4-.6 1-1 .6-.4 0Z"
_BAR = "M-2-.22H2V.22H-2Z"
VERDICT_SHAPES = {"pass": "circle", "marginal": "triangle-up", "fail": _X, "unjudged": "square"}
LIMIT = "limit"
_LOOKS = {verdict: (COLOURS[verdict], shape) for verdict, shape in VERDICT_SHAPES.items()}
_LOOKS[LIMIT] = RED, _BAR
BAND_POINTS, DISTANCE_TICKS, AXIS_PIXELS = 300, 8, 40

Line = tuple[Real, Real]


@dataclass(frozen=True)
class Spot:
    x: float
    y: float
    kind: str
    """A verdict, or `LIMIT`."""
    text: str


def in_unit(value: float, metric: MetricRecord, unit: str) -> float:
    """One structure's limits on the loss may be in different units, and share an axis."""
    if metric.unit == unit:
        return value
    return value * LossUnit(metric.unit).db_per_in / LossUnit(unit).db_per_in


def looks(kinds: Iterable[str]) -> dict[str, Any]:
    """Return the channels that show each `kind` by its shape and its colour."""
    present = set(kinds)
    drawn = {kind: look for kind, look in _LOOKS.items() if kind in present}
    return {
        "fill": alt.Fill(**scaled("kind", {kind: look[0] for kind, look in drawn.items()})),
        "shape": alt.Shape(**scaled("kind", {kind: look[1] for kind, look in drawn.items()})),
    }


def limit_spots(metric: MetricRecord, unit: str) -> list[Spot]:
    """Take a metric at one frequency."""
    sides = (("Minimum", metric.lower_limit), ("Maximum", metric.upper_limit))
    ghz = (metric.frequency_hz or 0) / 1e9
    return [
        Spot(ghz, in_unit(limit, metric, unit), LIMIT, f"{side} {limit:g} {metric.unit}")
        for side, limit in sides
        if limit is not None
    ]


def spot_layers(spots: Sequence[Spot], middle_x: float = 0, above: bool = False) -> list[alt.Chart]:
    """A point that did not pass has its text beside it, on the side with more room."""
    if not spots:
        return []
    rows = pd.DataFrame([vars(spot) for spot in spots])
    points = alt.Chart(rows).mark_point(filled=True, opacity=1, size=130, clip=True)
    layers = [points.encode(x="x:Q", y="y:Q", tooltip="text:N", **looks(rows.kind))]
    for (kind, late), bad in rows.groupby([rows.kind, rows.x > middle_x]):
        if kind in ("fail", "marginal"):
            text = alt.Chart(bad).mark_text(
                color=COLOURS[str(kind)],
                align="right" if late else "left",
                dx=-12 if late else 12,
                dy=-14 if late or above else 14,
                fontSize=13,
                fontWeight="bold",
            )
            layers.append(text.encode(x="x:Q", y="y:Q", text="text:N"))
    return layers


def fitted_lines(fits: Sequence[tuple[LossFit, float]], unit: LossUnit) -> list[Line]:
    """Return each fit over gigahertz, as far as it is usable."""
    grid = np.linspace(0, max((to_hz for _, to_hz in fits), default=0), BAND_POINTS // 3)[1:]
    usable = ((fit, grid[grid <= to_hz]) for fit, to_hz in fits)
    return [(hz / 1e9, fit(hz) / unit.db_per_in) for fit, hz in usable if len(hz)]


def envelope(lines: Sequence[Line], within: tuple[float, float] | None = None) -> pd.DataFrame:
    """Return the lowest (`y`), the `mean` and the highest (`top`) of the lines at each `x`.

    There is a mean only where every line has a value, since it would jump where one ends.
    """
    first, last = min(x[0] for x, _ in lines), max(x[-1] for x, _ in lines)
    if within:
        first, last = max(first, within[0]), min(last, within[1])
    grid = np.linspace(first, last, BAND_POINTS)
    levels = np.array([np.interp(grid, x, y, left=np.nan, right=np.nan) for x, y in lines])
    low, high = np.fmin.reduce(levels), np.fmax.reduce(levels)
    rows = pd.DataFrame({"x": grid, "y": low, "mean": levels.mean(axis=0), "top": high})
    return rows.dropna(subset=["y", "top"])


def spread_band(lines: Sequence[Line], within: tuple[float, float]) -> list[alt.Chart]:
    """Shade from the lowest to the highest. Its outline shows it even where it is thin."""
    if not lines:
        return []
    area = alt.Chart(envelope(lines, within)).mark_area(
        fill=GREY, fillOpacity=0.35, stroke=GREY, strokeOpacity=0.6, strokeWidth=1, clip=True
    )
    x, y = alt.X("x:Q", scale=alt.Scale(nice=False)), alt.Y("y:Q", scale=alt.Scale(zero=False))
    return [area.encode(x=x, y=y, y2="top")]


def layered(layers: Sequence[Any], title: Any) -> alt.LayerChart:
    return alt.LayerChart(layer=list(layers), title=title, width=WIDTH, height=HEIGHT)


def with_distance(
    chart: alt.LayerChart, ruler: Ruler, span_ns: tuple[float, float], length_m: float | None
) -> alt.LayerChart:
    """Add an axis above a chart over round trips, in the unit that the length was stated in."""
    ends_m = [(ns * 1e-9 - ruler.start_s) * ruler.m_per_s for ns in span_ns]
    name = format_length(length_m or ends_m[1]).split()[-1]
    unit_m = {"in": INCH_M, "m": 1.0, "mm": 1e-3}[name]
    if (reach := ends_m[1] / unit_m) <= 0:
        return chart
    decade = 10 ** np.floor(np.log10(reach / DISTANCE_TICKS))
    step = next(decade * n for n in (1, 2, 5, 10) if reach / (decade * n) <= DISTANCE_TICKS)
    start_ns, unit_ns = ruler.start_s * 1e9, 1e9 * unit_m / ruler.m_per_s
    axis = alt.Axis(
        orient="top",
        grid=False,
        title=f"Distance along the line ({name})" + ", approximate" * ruler.approximate,
        values=[float(start_ns + unit_ns * tick) for tick in np.arange(0, reach, step)],
        labelExpr=f"format(abs(datum.value - {start_ns:.17g}) / {unit_ns:.17g}, '.4~f')",
    )
    scale = alt.Chart(pd.DataFrame({"x": span_ns})).mark_rule(opacity=0)
    # Altair moves the data that all layers share up to their chart.
    curves = alt.LayerChart(layer=chart.layer, data=chart.data)
    return alt.LayerChart(
        layer=[curves, scale.encode(x=alt.X("x:Q", axis=axis))],
        title=chart.title,
        width=WIDTH,
        height=HEIGHT + AXIS_PIXELS,
        resolve=alt.Resolve(axis=alt.AxisResolveMap(x="independent")),
    )
