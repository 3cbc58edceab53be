"""What charts of curves have in common: a palette, and a table of thinned, named curves."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

import altair as alt
import numpy as np
import pandas as pd

from station.rf.channels.limit_lines import LimitLine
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
# For each length of a coupon, as it was measured.
RAW_COLOURS = (GREY, PURPLE, GREEN, SKY)
SOLID, DASHED, DOTTED = (1, 0), (7, 4), (2, 2)
WIDTH, HEIGHT = 680, 360
# About one point per pixel.
MOST_POINTS = 800
# Each part of a compound chart keeps its own legend.
OWN_LEGENDS = alt.Resolve(scale=alt.ScaleResolveMap(color="independent", strokeDash="independent"))


@dataclass(frozen=True, eq=False)
class Curve:
    label: str
    x: Real
    y: Real
    colour: str = BLUE
    dash: tuple[int, int] = SOLID
    most_points: int = MOST_POINTS


def thinned(curve: Curve, most: int | None = None) -> pd.DataFrame:
    """Keep the lowest and highest point of each run, so that no peak or notch is lost."""
    keep, most = np.arange(len(curve.x)), most or curve.most_points
    if len(keep) > most:
        runs = np.array_split(keep, most // 2)
        keep = np.unique(
            [run[pick(curve.y[run])] for run in runs for pick in (np.argmin, np.argmax)]
        )
    return pd.DataFrame({"x": curve.x[keep], "y": curve.y[keep], "curve": curve.label})


def curve_chart(
    curves: Sequence[Curve], x_title: str, y_title: str, y_range: tuple[float, float] | None = None
) -> alt.Chart:
    """Curves with one label share an entry in the legend. The last ones lie on top."""
    looks = {curve.label: curve for curve in curves}
    labels = list(looks)
    rows = pd.concat(thinned(curve).assign(line=place) for place, curve in enumerate(curves))
    legend = alt.Legend(title=None, orient="bottom", labelLimit=320, columns=3, symbolSize=400)
    y_scale = alt.Scale(domain=list(y_range), nice=False) if y_range else alt.Scale(zero=False)
    chart: alt.Chart = (
        alt.Chart(rows, width=WIDTH, height=HEIGHT)
        .mark_line(clip=True, strokeWidth=1.6)
        .encode(
            x=alt.X("x:Q", title=x_title, scale=alt.Scale(nice=False)),
            y=alt.Y("y:Q", title=y_title, scale=y_scale),
            detail="line:N",
            color=alt.Color(
                "curve:N",
                scale=alt.Scale(domain=labels, range=[one.colour for one in looks.values()]),
                legend=legend,
            ),
            strokeDash=alt.StrokeDash(
                "curve:N",
                scale=alt.Scale(domain=labels, range=[list(one.dash) for one in looks.values()]),
                legend=legend,
            ),
        )
    )
    return chart


def mask_curve(mask: LimitLine) -> Curve:
    hz, level_db = mask.outline()
    return Curve(f"Mask ({mask.bound}imum)", hz / 1e9, level_db, RED, DASHED)


def level_range(curves: Sequence[Real], masks: Sequence[LimitLine]) -> tuple[float, float] | None:
    """Leave out the notches of a loss that should be high, which would squeeze the rest."""
    floors = [mask.outline()[1] for mask in masks if mask.bound == "min"]
    if not floors:
        return None
    levels_db, floor_db = np.concatenate(curves), np.concatenate(floors)
    low_db = min(np.nanmin(levels_db), np.nanmin(floor_db))
    high_db = max(np.nanpercentile(levels_db, 90), np.nanmax(floor_db))
    return 5 * float(np.floor(low_db / 5 - 0.3)), 5 * float(np.ceil(high_db / 5 + 0.3))


def padded_scale(values: Sequence[float]) -> alt.Scale:
    """Span values and their limits, with room for a label beside each limit."""
    room = 0.08 * (max(values) - min(values)) or 0.01 * abs(values[0]) or 1.0
    return alt.Scale(domain=[min(values) - room, max(values) + room], nice=False, zero=False)


def impedance_range(profiles: Iterable[Real], limits_ohm: Iterable[float]) -> tuple[float, float]:
    """Leave out a connector's peak and the climb to an open, which would flatten the rest."""
    ohms = [*limits_ohm, *(ohm for one in profiles for ohm in np.percentile(one, (2, 98)))]
    room = max(0.15 * (max(ohms) - min(ohms)), 1.0)
    return min(ohms) - room, max(ohms) + room


def wall_clock(at: datetime, zone: tzinfo) -> str:
    """Return the plant's time, written as UTC. A `utc` scale then shows it in every browser."""
    return at.astimezone(zone).replace(tzinfo=UTC).isoformat()
