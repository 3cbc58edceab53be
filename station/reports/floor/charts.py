"""Yield, throughput, causes and loss, as Vega-Lite specifications.

They are plain dictionaries: Altair takes longer to build one than the Overview takes to read.
"""

import math
from collections.abc import Sequence
from datetime import date
from itertools import accumulate
from typing import Any

from station.quality.floor.losses import LossTrend
from station.quality.floor.yields import CauseOfFailure, Counted
from station.reports.curves import BLUE, GREEN, GREY, ORANGE, PURPLE
from station.reports.floor.tables import NOT_RECORDED, yield_pct
from station.reports.trend_charts import CROWDED_LOTS, PICK
from station.reports.verdicts import CRIMSON, percent

Spec = dict[str, Any]
# Beyond this many days, their points run into each other.
CROWDED_DAYS = 70
BAR_PIXELS, MOST_TICKS = 28, 5
_LEGEND = {"title": None, "orient": "bottom", "symbolOpacity": 1, "offset": 4}
_YIELDS = {"First-pass yield": (BLUE, "circle"), "Final yield": (GREEN, "diamond")}


def _chart(rows: list[Spec], height: int, *layers: Spec, **more: Any) -> Spec:
    return {"data": {"values": rows}, "height": height, "layer": list(layers), **more}


def _scaled(field: str, values: dict[str, Any], legend: Spec | None = _LEGEND) -> Spec:
    scale = {"domain": list(values), "range": list(values.values())}
    return {"field": field, "type": "nominal", "scale": scale, "legend": legend}


def _tips(**titles: str) -> list[Spec]:
    return [{"field": field, "type": "nominal", "title": title} for field, title in titles.items()]


def _number(day: date) -> int:
    return (day - date(1970, 1, 1)).days


def _day_axis(days: Sequence[Counted[date]]) -> Spec:
    """Days are the plant's already. As plain numbers, no browser shifts them to its own zone."""
    first, last = _number(days[0].key), _number(days[-1].key)
    span = last - first + 1
    form = "%b %Y" if span > 365 else "%d %b"
    return {
        "field": "day",
        "type": "quantitative",
        "title": None,
        "scale": {"domain": [first - 0.5, last + 0.5], "nice": False, "zero": False},
        "axis": {
            "values": _ticks(range(first, last + 1)),
            "labelExpr": f"utcFormat(datum.value * 86400000, '{form}')",
            "labelOverlap": "greedy",
            "labelFlush": 30,
            "grid": False,
        },
    }


def _ticks(values: Sequence[Any]) -> list[Any]:
    """Choose a few, evenly spaced, that end with the newest."""
    return list(values[:: -math.ceil(len(values) / MOST_TICKS)])[::-1]


def _day_row(day: Counted[date]) -> Spec:
    return {
        "day": _number(day.key),
        "label": f"{day.key:%A %d %B %Y}",
        "boards": day.boards,
        "first": percent(day.first_pass.pct),
        "final": percent(day.final.pct),
    }


_DAY_TIPS = _tips(label="Day", boards="Boards", first="First-pass yield", final="Final yield")


def yield_chart(days: Sequence[Counted[date]], height: int) -> Spec:
    # The first pass is drawn last and smaller, since the two are often the same.
    rows: list[Spec] = [
        _day_row(day) | {"kind": kind, "pct": counted.pct, "size": size}
        for day in days
        for kind, counted, size in (
            ("Final yield", day.final, 110),
            ("First-pass yield", day.first_pass, 35),
        )
        if counted.judged
    ]
    lowest = min((row["pct"] for row in rows), default=0)
    scale = {"domain": [min(10 * (lowest // 10), 90), 100], "padding": 7, "nice": False}
    axis = {"labelExpr": "datum.value + ' %'", "tickCount": 4}
    common = {
        "x": _day_axis(days),
        "y": {"field": "pct", "type": "quantitative", "title": None, "scale": scale, "axis": axis},
        "color": _scaled("kind", {kind: look[0] for kind, look in _YIELDS.items()}),
    }
    shrink = 0.2 if len(days) > CROWDED_DAYS else 1
    points = {
        "shape": _scaled("kind", {kind: look[1] for kind, look in _YIELDS.items()}),
        "size": {"value": {"expr": f"datum.size * {shrink}"}},
        "tooltip": _DAY_TIPS,
    }
    return _chart(
        rows,
        height,
        {"mark": {"type": "line", "strokeWidth": 1.5}, "encoding": common},
        {"mark": {"type": "point", "filled": True, "opacity": 1}, "encoding": common | points},
    )


def throughput_chart(days: Sequence[Counted[date]], height: int) -> Spec:
    colours = {"✓ Passed at first": GREEN, "✕ Failed": CRIMSON, "○ No verdict": GREY}
    rows: list[Spec] = []
    for day in days:
        tops = (0, day.first_pass.good, day.first_pass.judged, day.boards)
        ends = {"from": _number(day.key) - 0.4, "to": _number(day.key) + 0.4}
        rows += (
            _day_row(day) | ends | {"kind": kind, "low": low, "high": high}
            for kind, low, high in zip(colours, tops, tops[1:], strict=False)
            if high > low
        )
    shown = {row["kind"] for row in rows}
    encoding = {
        "x": _day_axis(days) | {"field": "from"},
        "x2": {"field": "to"},
        "y": {
            "field": "high",
            "type": "quantitative",
            "title": None,
            "axis": {"tickCount": 4, "tickMinStep": 1, "format": ",d"},
        },
        "y2": {"field": "low"},
        "color": _scaled("kind", {kind: c for kind, c in colours.items() if kind in shown}),
        "tooltip": _DAY_TIPS,
    }
    return _chart(rows, height, {"mark": {"type": "rect"}, "encoding": encoding})


def _names_axis(names: Sequence[str]) -> Spec:
    axis = {"labelLimit": 0, "ticks": False, "labelPadding": 8, "labelOverlap": False}
    scale = {"domain": list(names), "paddingInner": 0.25}
    return {"field": "name", "type": "nominal", "title": None, "scale": scale, "axis": axis}


def _bar_labels(x: str) -> Spec:
    return {
        "mark": {"type": "text", "align": "left", "dx": 6, "color": GREY, "fontSize": 13},
        "encoding": {"x": {"field": x, "type": "quantitative"}, "text": {"field": "note"}},
    }


def groups_chart(groups: Sequence[Counted[Any]]) -> Spec:
    """Draw the share that failed, since yields near 100 % would all look alike."""
    rows: list[Spec] = [
        {
            "name": group.key or NOT_RECORDED,
            "failed": 100 - pct,
            "note": f"{group.first_pass.judged - group.first_pass.good:,} of "
            f"{group.first_pass.judged:,}",
        }
        for group in groups
        if (pct := yield_pct(group.first_pass)) is not None
    ]
    top = max((row["failed"] for row in rows), default=0)
    x = {
        "field": "failed",
        "type": "quantitative",
        "title": "Boards that failed at first (%)",
        "scale": {"domain": [0, max(1.25 * top, 1)], "nice": False},
        "axis": {"tickCount": 5},
    }
    bars = {"mark": {"type": "bar", "color": CRIMSON}, "encoding": {"x": x}}
    y = _names_axis([row["name"] for row in rows])
    return _chart(rows, BAR_PIXELS * len(rows), bars, _bar_labels("failed"), encoding={"y": y})


def pareto_chart(causes: Sequence[CauseOfFailure]) -> Spec:
    counts = [cause.boards for cause in causes]
    rows: list[Spec] = [
        {
            "name": cause.cause,
            "kind": cause.kind.capitalize(),
            "boards": cause.boards,
            "note": f"{cause.boards:,}  (Σ {100 * running / sum(counts):.0f} %)",
        }
        for cause, running in zip(causes, accumulate(counts), strict=True)
    ]
    x = {
        "field": "boards",
        "type": "quantitative",
        "title": "Boards (Σ: running share)",
        "scale": {"domain": [0, 1.5 * max(counts)], "nice": False},
        "axis": {"tickCount": 5, "tickMinStep": 1, "format": ",d"},
    }
    bars = {
        "mark": {"type": "bar"},
        "encoding": {
            "x": x,
            "color": _scaled("kind", {"Limit": BLUE, "Fault": PURPLE}),
            "tooltip": _tips(name="Cause", kind="Kind", boards="Boards"),
        },
    }
    y = _names_axis([row["name"] for row in rows])
    return _chart(rows, BAR_PIXELS * len(rows) + 30, bars, _bar_labels("boards"), encoding={"y": y})


def loss_chart(trend: LossTrend, height: int) -> Spec:
    within, beyond = "Lot's mean and range", "A board is beyond the limit"
    rows = [
        vars(lot)
        | {"state": beyond if lot.beyond else within}
        | {"note": f"{lot.mean:.4g} ({lot.lowest:.4g} to {lot.highest:.4g}) {trend.series.unit}"}
        for lot in trend.lots
    ]
    crowded = len(rows) > CROWDED_LOTS / 3
    x = {
        "field": "lot",
        "type": "ordinal",
        "title": None,
        "scale": {"domain": [lot.lot for lot in trend.lots]},
        "axis": {
            "values": _ticks([lot.lot for lot in trend.lots]),
            "labelAngle": 0,
            "labelOverlap": "greedy",
            "labelSeparation": 8,
            "labelFlush": 30,
            "labelLimit": 0,
        },
    }

    def y(field: str) -> Spec:
        scale, axis = {"zero": False, "padding": 10, "nice": False}, {"tickCount": 4}
        return {"field": field, "type": "quantitative", "title": None, "scale": scale, "axis": axis}

    layers: list[Spec] = [
        {
            "mark": {"type": "rule", "color": GREY, "opacity": 0.5, "strokeWidth": 3 - 2 * crowded},
            "encoding": {"x": x, "y": y("lowest"), "y2": {"field": "highest"}},
        }
    ]
    for side, dy in (("upper_limit", -7), ("lower_limit", 9)):
        if (limit := getattr(trend.lots[-1], side)) is not None:
            steps = len({getattr(lot, side) for lot in trend.lots}) > 1
            line = {"type": "line", "interpolate": "step"} if steps else {"type": "rule"}
            first = next(i for i, lot in enumerate(trend.lots) if getattr(lot, side) is not None)
            only_first = [{"filter": {"field": "lot", "equal": trend.lots[first].lot}}]
            label = f"{'max' if side == 'upper_limit' else 'min'} {limit:g}"
            layers += (
                {
                    "transform": [] if steps else only_first,
                    "mark": line | {"color": ORANGE, "strokeWidth": 1.5},
                    "encoding": {"y": y(side)} | ({"x": x} if steps else {}),
                },
                {
                    "transform": only_first,
                    "mark": {"type": "text", "align": "left", "dy": dy, "color": ORANGE},
                    "encoding": {
                        "x": {"value": 2},
                        "y": {"datum": limit, "type": "quantitative"},
                        "text": {"value": label},
                    },
                },
            )
    layers.append(
        {
            "params": [
                {"name": PICK, "select": {"type": "point", "fields": ["lot"], "toggle": False}}
            ],
            "mark": {"type": "point", "filled": True, "opacity": 1, "cursor": "pointer"},
            "encoding": {
                "x": x,
                "y": y("mean"),
                "size": {"value": 15 if crowded else 60},
                "color": _scaled("state", {within: BLUE, beyond: CRIMSON}, None),
                "shape": _scaled("state", {within: "circle", beyond: "triangle-up"}, None),
                "tooltip": _tips(lot="Lot", note="Mean and range", state="Point"),
            },
        }
    )
    return _chart(rows, height, *layers)
