"""Impedance against round-trip time, and the fit of a line model."""

from collections.abc import Sequence
from dataclasses import dataclass

import altair as alt
import numpy as np
import pandas as pd

from station.analysis.tdr import EchoAnalysis, ProfileAnalysis, TdrAnalysis
from station.reports.curves import (
    BLUE,
    DASHED,
    DOTTED,
    GREEN,
    GREY,
    ORANGE,
    RED,
    SKY,
    Curve,
    curve_chart,
)
from station.rf.networks.network import decibels
from station.rf.tdr.line_model import LineFit
from station.rf.tdr.trace import Trace
from station.rf.tdr.waveform import Waveform
from station.units import format_time

_TIME_TITLE = "Round trip (ns)"
_QUANTITY_TITLES = {"ohm": "Impedance (Ω)", "rho": "Reflection", "volt": "Voltage (V)"}
HIGHEST_OHM = 200.0
# The axis spans at least this share of the impedance, so that ripple does not look like a fault.
LEAST_SPAN_SHARE = 0.1
# Labels take turns on this many rows, so that close ones do not overprint.
LABEL_ROWS, ROW_PIXELS = 4, 14


@dataclass(frozen=True)
class Mark:
    """A labelled place on the time axis, such as a fault."""

    time_s: float
    label: str


def _mark_layers(marks: Sequence[Mark], middle_s: float) -> list[alt.Chart]:
    layers = []
    for index, mark in enumerate(sorted(marks, key=lambda mark: mark.time_s)):
        place = alt.Chart(pd.DataFrame({"x": [mark.time_s * 1e9], "label": [mark.label]}))
        late, row = mark.time_s > middle_s, 1 + index % LABEL_ROWS
        text = place.mark_text(color=RED, align="right" if late else "left", dx=-4 if late else 4)
        layers += [
            place.mark_rule(color=RED, strokeDash=list(DASHED)).encode(x="x:Q"),
            text.encode(x="x:Q", y=alt.value(ROW_PIXELS * row), text="label:N"),
        ]
    return layers


def _ohm_range(analysis: ProfileAnalysis, limits_ohm: Sequence[float]) -> tuple[float, float]:
    """Return an axis for the line. The climb to an open or a short would flatten it."""
    trace, profile = analysis.trace, analysis.profile
    ohms = profile.impedance_ohm
    if profile.stopped_by and len(ohms):
        ohms = ohms[profile.time_s < profile.time_s[-1] - 1.5 * trace.rise_time_s]
    ohms = np.append(ohms, [trace.reference_ohm, *limits_ohm])
    low, high = float(ohms.min()), float(ohms.max())
    margin = max(0.1 * (high - low), (LEAST_SPAN_SHARE * high - (high - low)) / 2)
    margin += 0.1 * high if profile.stopped_by else 0
    return max(low - margin, 0), high + margin


def limit_layers(
    limits_ohm: Sequence[float], zone_s: tuple[float, float] | None
) -> list[alt.Chart]:
    """Draw limits across the whole chart, and boldly over the zone that they apply to."""
    rows = pd.DataFrame(
        [(ohm, f"Limit {ohm:g} Ω") for ohm in set(limits_ohm)], columns=["y", "label"]
    )
    if zone_s:
        rows = rows.assign(x=zone_s[0] * 1e9, end=zone_s[1] * 1e9)
    base = alt.Chart(rows).encode(y="y:Q")
    label = base.mark_text(color=RED, align="right", dx=-4, dy=-7, fontSize=12)
    layers = [
        base.mark_rule(color=RED, strokeDash=list(DOTTED)),
        label.encode(x=alt.value("width"), text="label:N"),
    ]
    bold = base.mark_rule(color=RED, strokeWidth=2.5).encode(x="x:Q", x2="end")
    return [*layers, bold] if zone_s else layers


def shown_trace(analysis: ProfileAnalysis) -> Trace:
    """Return the trace as far as it is drawn: a little beyond an open or a short."""
    trace = analysis.trace
    if not (analysis.profile.stopped_by and analysis.segments):
        return trace
    end_s = analysis.segments[-1].stop_s
    return trace.until(end_s + 0.1 * (end_s - trace.time_s[0]) + trace.rise_time_s)


def _impedance_chart(
    analysis: ProfileAnalysis, marks: Sequence[Mark], limits_ohm: Sequence[float]
) -> alt.LayerChart:
    trace, profile, zone = shown_trace(analysis), analysis.profile, analysis.zone
    if profile.stopped_by and analysis.segments:
        marks = marks or [Mark(analysis.segments[-1].stop_s, profile.stopped_by)]
    label = f"Peeled, {analysis.clusters} clusters" if analysis.clusters else "Peeled"
    curves = [
        Curve("As measured", trace.time_s * 1e9, trace.impedance_ohm, GREY, DOTTED),
        Curve(label, profile.time_s * 1e9, profile.impedance_ohm, BLUE),
    ]
    layers = [curve_chart(curves, _TIME_TITLE, "Impedance (Ω)", _ohm_range(analysis, limits_ohm))]
    subtitle = f"Rise time {format_time(trace.rise_time_s)}"
    if len(analysis.segments) > 1:
        levels = pd.DataFrame(
            [(s.start_s * 1e9, s.stop_s * 1e9, s.impedance_ohm) for s in analysis.segments],
            columns=["x", "end", "y"],
        )
        rules = alt.Chart(levels).mark_rule(color=ORANGE, strokeWidth=1.5, clip=True)
        layers.append(rules.encode(x="x:Q", x2="end", y="y:Q"))
        subtitle += ". Orange bars: sections"
    if zone:
        band = pd.DataFrame({"x": [zone.start_s * 1e9], "end": [zone.stop_s * 1e9]})
        layers.append(alt.Chart(band).mark_rect(color=GREEN, opacity=0.1).encode(x="x:Q", x2="end"))
        subtitle += (
            f". Shaded zone: {zone.mean_ohm:.1f} Ω, from {zone.min_ohm:.1f} to {zone.max_ohm:.1f} Ω"
        )
    if limits_ohm:
        layers += limit_layers(limits_ohm, (zone.start_s, zone.stop_s) if zone else None)
    layers += _mark_layers(marks, float(trace.time_s.mean()))
    return alt.LayerChart(layer=layers, title=alt.Title("Impedance profile", subtitle=subtitle))


def _echo_chart(analysis: EchoAnalysis, marks: Sequence[Mark]) -> alt.LayerChart:
    found = analysis.envelope
    shown = found.time_s <= 2 * analysis.reach_s + 3 * found.resolution_s
    shown &= found.time_s >= -found.resolution_s
    curve = Curve("Band-pass envelope", found.time_s[shown] * 1e9, found.magnitude[shown])
    marks = marks or [Mark(echo.time_s, echo.kind) for echo in found.echoes if echo.kind != "echo"]
    layers = [curve_chart([curve], _TIME_TITLE, "Reflection", (0, 1.15 * float(curve.y.max())))]
    layers += _mark_layers(marks, float(found.time_s[shown].mean()))
    subtitle = "The sweep starts too far above DC to give an impedance"
    return alt.LayerChart(layer=layers, title=alt.Title("Echoes", subtitle=subtitle))


def profile_chart(
    analysis: TdrAnalysis, marks: Sequence[Mark] = (), limits_ohm: Sequence[float] = ()
) -> alt.LayerChart:
    """Draw the measured and the peeled profile with its zone, or else the band-pass echoes."""
    if isinstance(analysis, EchoAnalysis):
        return _echo_chart(analysis, marks)
    return _impedance_chart(analysis, marks, limits_ohm)


def waveform_chart(waveform: Waveform) -> alt.Chart:
    """Draw a scope's record as it came, so that one with no line in it can be looked at too."""
    values = waveform.values
    if waveform.quantity == "ohm":
        # An open is off any scale.
        values = np.clip(values, 0, HIGHEST_OHM)
    curve = Curve("As recorded", waveform.time_s * 1e9, values, GREY)
    chart = curve_chart([curve], "Time (ns)", _QUANTITY_TITLES[waveform.quantity])
    titled: alt.Chart = chart.properties(title="Waveform")
    return titled


def line_fit_chart(fit: LineFit) -> alt.Chart:
    ghz, curves = fit.frequency_hz / 1e9, []
    styles = (("Reflection", SKY, RED), ("Transmission", BLUE, ORANGE))
    for measured, fitted, (name, plain, bold) in zip(
        fit.measured, fit.fitted, styles, strict=False
    ):
        curves += [
            Curve(name, ghz, decibels(measured), plain),
            Curve(f"{name}, fitted", ghz, decibels(fitted), bold, DASHED),
        ]
    chart: alt.Chart = curve_chart(curves, "Frequency (GHz)", "Magnitude (dB)").properties(
        title=alt.Title("Line model", subtitle=f"Misfit {fit.misfit:.2g} rms")
    )
    return chart
