"""Failures by group and by cause, as Vega-Lite specifications, which cost no time to build."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from station.quality.floor.yields import CauseOfFailure, Counted
from station.reports.curves import BLUE, GREY, PURPLE
from station.reports.floor.tables import NOT_RECORDED
from station.reports.verdicts import CRIMSON, shown_pct

Spec = dict[str, Any]
BAR_PIXELS = 28
_LEGEND = {"title": None, "orient": "bottom", "symbolOpacity": 1, "offset": 4}


def _chart(rows: list[Spec], height: int, *layers: Spec, **more: Any) -> Spec:
    return {"data": {"values": rows}, "height": height, "layer": list(layers), **more}


def _scaled(field: str, values: dict[str, Any]) -> Spec:
    scale = {"domain": list(values), "range": list(values.values())}
    return {"field": field, "type": "nominal", "scale": scale, "legend": _LEGEND}


def _tips(**titles: str) -> list[Spec]:
    return [{"field": field, "type": "nominal", "title": title} for field, title in titles.items()]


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
        if (pct := shown_pct(group.first_pass.pct)) is not None
    ]
    top = max((row["failed"] for row in rows), default=0)
    x = {
        "field": "failed",
        "type": "quantitative",
        "title": "Boards that failed their first test (%)",
        "scale": {"domain": [0, max(1.25 * top, 1)], "nice": False},
        "axis": {"tickCount": 5},
    }
    bars = {"mark": {"type": "bar", "color": CRIMSON}, "encoding": {"x": x}}
    y = _names_axis([row["name"] for row in rows])
    return _chart(rows, BAR_PIXELS * len(rows), bars, _bar_labels("failed"), encoding={"y": y})


def pareto_chart(causes: Sequence[CauseOfFailure], most: int) -> Spec:
    """Draw the first `most` causes. The running share is of them all."""
    counts = [cause.boards for cause in causes]
    rows: list[Spec] = [
        {
            "name": cause.cause,
            "kind": cause.kind.capitalize(),
            "boards": cause.boards,
            "note": f"{cause.boards:,}  (Σ {100 * running / sum(counts):.0f} %)",
        }
        for cause, running in zip(causes[:most], accumulate(counts), strict=False)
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
