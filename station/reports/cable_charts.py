"""A cable's echoes with its faults, its resistance profile, and its losses over frequency."""

import altair as alt
import numpy as np
import pandas as pd

from station.analysis.cable import CableAnalysis
from station.names import counted
from station.reports.curves import (
    BLUE,
    DASHED,
    GREEN,
    ORANGE,
    OWN_LEGENDS,
    PURPLE,
    RED,
    Curve,
    curve_chart,
)
from station.rf.networks.network import decibels

# Three panels share a page.
PANEL_HEIGHT = 220
# Below this there is only noise, which must not squeeze the rest.
LOWEST_DB = -90.0


def cable_chart(analysis: CableAnalysis) -> alt.VConcatChart:
    panels: list[alt.Chart | alt.LayerChart] = []
    if analysis.echoes:
        panels.append(echo_chart(analysis))
    if profile := analysis.resistance_profile:
        curve = Curve("From port 1", profile.position_m, profile.ohm_per_m)
        chart = curve_chart([curve], "Position (m)", "R(z) (ohm/m)")
        panels.append(chart.properties(title="Resistance profile", height=PANEL_HEIGHT))
    panels.append(frequency_chart(analysis))
    return alt.VConcatChart(vconcat=panels, resolve=OWN_LEGENDS)


def echo_chart(analysis: CableAnalysis, title: str = "Echoes") -> alt.LayerChart:
    """Draw each port's echoes in the widest band against their threshold, and mark the faults."""
    speed = analysis.scale and analysis.scale.speed_m_per_s
    scale, x_title = (speed / 2, "Position (m)") if speed else (1e9, "Round trip (ns)")
    curves = []
    for echo, colour in zip(analysis.echoes, (BLUE, GREEN), strict=False):
        x, looked = scale * echo.round_trip_s, np.isfinite(echo.threshold)
        curves += [
            Curve(f"Port {echo.port}", x, decibels(echo.envelope), colour),
            Curve(
                f"Threshold, port {echo.port}",
                x[looked],
                decibels(echo.threshold[looked]),
                colour,
                DASHED,
            ),
        ]
    chart = curve_chart(curves, x_title, "Echo (dB)", (LOWEST_DB, 0))
    layers = [chart.properties(height=PANEL_HEIGHT)]
    if analysis.faults:
        marks = pd.DataFrame(
            {
                "x": scale * fault.round_trip_s,
                "half": scale * (fault.extent_s or 0.0) / 2,
                "kind": fault.kind,
            }
            for fault in analysis.faults
        )
        marked = alt.Chart(marks, height=PANEL_HEIGHT).encode(x="x:Q")
        extents = marked.transform_calculate(
            start="datum.x - datum.half", stop="datum.x + datum.half"
        )
        layers += [
            extents.mark_rect(color=RED, opacity=0.15).encode(x="start:Q", x2="stop:Q"),
            marked.mark_rule(color=RED),
            marked.mark_text(color=RED, align="left", dx=4, y=8).encode(text="kind:N"),
        ]
    subtitle = counted(len(analysis.faults), "fault") if analysis.faults else "No fault found"
    if analysis.blind:
        subtitle = "No break found. Smaller faults could not be seen"
    return alt.LayerChart(layer=layers, title=alt.Title(title, subtitle=subtitle))


def frequency_chart(analysis: CableAnalysis) -> alt.Chart:
    metrics = analysis.metrics
    curves = [
        Curve(label, curve.frequency_hz / 1e9, np.maximum(-curve.db, LOWEST_DB), colour)
        for label, curve, colour in (
            ("Transmission", metrics.insertion_loss, BLUE),
            ("Reflection, worse end", metrics.return_loss, ORANGE),
            ("Mode conversion", metrics.mode_conversion, PURPLE),
        )
        if curve
    ]
    chart = curve_chart(curves, "Frequency (GHz)", "Level (dB)")
    return chart.properties(title="Over frequency", height=PANEL_HEIGHT)
