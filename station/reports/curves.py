"""What charts of curves have in common: a palette, and a table of thinned, named curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

import altair as alt
import numpy as np
import pandas as pd

from station.rf.networks.network import Real

# Okabe and Ito's colours, which stay apart for colour-blind readers, on light and dark alike.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
    "#8a8a8a",
)
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, GREY)
SOLID, DASHED, DOTTED = (1, 0), (7, 4), (2, 2)
WIDTH, HEIGHT = 680, 360
# About one point per pixel.
MOST_POINTS = 800


@dataclass(frozen=True, eq=False)
class Curve:
    label: str
    x: Real
    y: Real
    colour: str = BLUE
    dash: tuple[int, int] = SOLID


def thinned(curve: Curve, most: int = MOST_POINTS) -> pd.DataFrame:
    """Keep the lowest and highest point of each run, so that no peak or notch is lost."""
    keep = np.arange(len(curve.x))
    if len(keep) > most:
        runs = np.array_split(keep, most // 2)
        keep = np.unique(
            [run[pick(curve.y[run])] for run in runs for pick in (np.argmin, np.argmax)]
        )
    return pd.DataFrame({"x": curve.x[keep], "y": curve.y[keep], "curve": curve.label})


def curve_chart(
    curves: Sequence[Curve], x_title: str, y_title: str, y_range: tuple[float, float] | None = None
) -> alt.Chart:
    labels = [curve.label for curve in curves]
    legend = alt.Legend(title=None, orient="bottom", labelLimit=320, columns=3, symbolSize=400)
    y_scale = alt.Scale(domain=list(y_range), nice=False) if y_range else alt.Scale(zero=False)
    chart: alt.Chart = (
        alt.Chart(pd.concat(map(thinned, curves)), width=WIDTH, height=HEIGHT)
        .mark_line(clip=True, strokeWidth=1.6)
        .encode(
            x=alt.X("x:Q", title=x_title, scale=alt.Scale(nice=False)),
            y=alt.Y("y:Q", title=y_title, scale=y_scale),
            color=alt.Color(
                "curve:N",
                scale=alt.Scale(domain=labels, range=[curve.colour for curve in curves]),
                legend=legend,
            ),
            strokeDash=alt.StrokeDash(
                "curve:N",
                scale=alt.Scale(domain=labels, range=[list(curve.dash) for curve in curves]),
                legend=legend,
            ),
        )
    )
    return chart


def wall_clock(at: datetime, zone: tzinfo) -> str:
    """Return the plant's time, written as UTC. A `utc` scale then shows it in every browser."""
    return at.astimezone(zone).replace(tzinfo=UTC).isoformat()
