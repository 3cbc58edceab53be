"""The state of the look-up table: what it covers, how well, and how its probes are wearing."""

from collections.abc import Sequence
from datetime import UTC, tzinfo

import altair as alt
import pandas as pd

from station.lut.entries import CIRCUIT_MODEL, FIELD_SOLVER, key_of
from station.lut.records import CheckRecord, EntryRecord
from station.lut.self_check import TableCheck
from station.reports.curves import DASHED, PALETTE, RED, WIDTH, wall_clock
from station.reports.trend_charts import told_apart

_AXES = {
    "dk": "Dk",
    "df": "Df",
    "via_through_mil": "Via through (mil)",
    "via_stub_mil": "Via stub (mil)",
}


def axis_title(axis: str) -> str:
    return _AXES.get(axis, axis)


def origin_text(origin: str) -> str:
    return f"modelled ({origin})" if origin in (CIRCUIT_MODEL, FIELD_SOLVER) else origin


def coverage_chart(
    entries: Sequence[EntryRecord], across: str, up: str, check: TableCheck
) -> alt.LayerChart:
    """Draw entries on two of their axes, each place with the worst leave-one-out error there."""
    errors = {e.entry_id: e.worst_db_per_in for e in check.predicted()}
    rows = pd.DataFrame(
        [
            (key[across], key[up], origin_text(entry.origin), errors.get(entry.id))
            for entry, key in ((entry, key_of(entry).values) for entry in entries)
        ],
        columns=["x", "y", "origin", "error"],
    ).astype({"error": float})
    places = rows.groupby(["x", "y", "origin"], as_index=False).agg(
        entries=("origin", "size"), error=("error", "max")
    )
    places["label"] = ["" if pd.isna(error) else f"{error:.2g}" for error in places["error"]]
    scale = alt.Scale(zero=False, padding=30, nice=False)
    base = alt.Chart(places).encode(
        x=alt.X("x:Q", title=axis_title(across), scale=scale),
        y=alt.Y("y:Q", title=axis_title(up), scale=scale),
        tooltip=["origin:N", "entries:Q", alt.Tooltip("label:N", title="worst error (dB/in)")],
    )
    colour, shape = told_apart("origin", sorted(places["origin"]))
    layers = [
        base.mark_point(filled=True, size=140, opacity=1).encode(color=colour, shape=shape),
        base.mark_text(dy=-15, color=PALETTE[-1], fontSize=12).encode(text="label:N"),
    ]
    return alt.LayerChart(layer=layers, width=WIDTH, height=360)


def wear_chart(checks: Sequence[CheckRecord], zone: tzinfo = UTC) -> alt.LayerChart:
    rows = pd.DataFrame(
        {
            "at": wall_clock(check.checked_at, zone),
            "deviation": check.deviation_pct,
            "station": check.station or "any station",
            "outcome": "pass" if check.passed else "fail",
            "upper": check.tolerance_pct,
            "lower": -check.tolerance_pct,
        }
        for check in checks
    )
    colour, shape = told_apart("station", sorted(rows["station"]))
    x = alt.X(
        "at:T",
        title=f"Checked ({zone})",
        scale=alt.Scale(type="utc", padding=12),
        axis=alt.Axis(format="%b %d"),
    )
    base, title = alt.Chart(rows).encode(x=x), "Error of the check coupon's loss (%)"
    values = base.encode(y=alt.Y("deviation:Q", title=title), color=colour)
    tooltip = [alt.Tooltip("deviation:Q", format="+.2f"), "station:N", "outcome:N"]
    tolerance = base.mark_line(color=RED, strokeDash=DASHED, interpolate="step-after")
    layers = [
        *(tolerance.encode(y=alt.Y(f"{side}:Q", title=title)) for side in ("upper", "lower")),
        values.mark_line(strokeWidth=1.5),
        values.mark_point(filled=True, size=80, opacity=1).encode(shape=shape, tooltip=tooltip),
    ]
    return alt.LayerChart(layer=layers, width=WIDTH, height=360)
