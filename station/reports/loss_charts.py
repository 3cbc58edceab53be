"""Loss per inch against frequency, for one analysis."""

from dataclasses import replace

import altair as alt
import numpy as np
import pandas as pd

from station.analysis.comparison import METHOD_TITLES, Comparison
from station.analysis.loss import LossAnalysis
from station.quality.loss_units import PER_INCH, LossUnit
from station.reports.curves import (
    BLUE,
    DASHED,
    DOTTED,
    GREY,
    MOST_POINTS,
    ORANGE,
    PALETTE,
    RAW_COLOURS,
    Curve,
    curve_chart,
)
from station.rf.loss.fit import LossCurve
from station.rf.loss.propagation import divide_by_length
from station.units import format_frequency, format_length


def interval_band(curve: LossCurve, unit: LossUnit = PER_INCH) -> alt.Chart:
    """Shade the fitted loss's 95 % interval, over the usable band."""
    hz = np.linspace(curve.propagation.frequency_hz[0], curve.usable_to_hz or 0, MOST_POINTS // 4)
    loss, width = curve.fit(hz), np.array([curve.interval_at(at_hz) for at_hz in hz])
    loss, width = loss / unit.db_per_in, width / unit.db_per_in
    rows = pd.DataFrame({"x": hz / 1e9, "y": loss - width, "top": loss + width})
    area = alt.Chart(rows).mark_area(color=ORANGE, opacity=0.3, clip=True)
    band: alt.Chart = area.encode(x="x:Q", y="y:Q", y2="top")
    return band


def loss_chart(
    analysis: LossAnalysis, unit: LossUnit = PER_INCH, reach: float = 0
) -> alt.LayerChart:
    """Draw the raw, de-embedded and fitted curves, and shade what is beyond the usable band.

    The axis goes up to `reach` at least, which is in `unit`.
    """
    curve = analysis.curve
    hz, loss = curve.propagation.frequency_hz, curve.propagation.loss_db_per_in
    usable_hz = hz[hz <= (curve.usable_to_hz or hz[-1])]
    fitted = curve.fit(usable_hz)
    one_of_each = {coupon.length_m: coupon for coupon in analysis.coupons if coupon.length_m}
    curves = []
    for index, (length_m, coupon) in enumerate(sorted(one_of_each.items())):
        raw = divide_by_length(coupon.line)
        colour = RAW_COLOURS[index % len(RAW_COLOURS)]
        label = f"As measured, {format_length(length_m)}"
        curves.append(Curve(label, raw.frequency_hz / 1e9, raw.loss_db_per_in, colour, DOTTED))
    if analysis.method != "raw":
        curves.append(Curve(f"De-embedded ({analysis.method})", hz / 1e9, loss, BLUE))
    curves.append(Curve("Fitted", usable_hz / 1e9, fitted, ORANGE, DASHED))
    curves = [replace(drawn, y=drawn.y / unit.db_per_in) for drawn in curves]
    fitted = fitted / unit.db_per_in

    # A very short coupon, or noise at the top of the band, must not flatten the fitted curve.
    highest = max(float(np.max(drawn.y)) for drawn in curves)
    top = min(1.05 * highest, 3 * float(fitted.max())) if curve.usable_to_hz else highest
    y_range = min(0, fitted.min()), max(top, reach)
    layers = [curve_chart(curves, "Frequency (GHz)", f"Loss ({unit.name})", y_range)]
    if curve.usable_to_hz:
        layers.append(interval_band(curve, unit))
    if usable_hz[-1] < hz[-1]:
        beyond = pd.DataFrame({"x": [usable_hz[-1] / 1e9], "end": [hz[-1] / 1e9]})
        layers.append(
            alt.Chart(beyond).mark_rect(color=GREY, opacity=0.2).encode(x="x:Q", x2="end")
        )
    band = format_frequency(curve.usable_to_hz) if curve.usable_to_hz else None
    subtitle = (
        f"Usable to {band}. The orange band is the 95 % interval." if band else "No usable band"
    )
    title = "Loss per inch" if unit == PER_INCH else f"Loss per {unit.name.removeprefix('dB/')}"
    return alt.LayerChart(layer=layers, title=alt.Title(title, subtitle=subtitle))


def comparison_chart(comparison: Comparison) -> alt.HConcatChart:
    """Draw a panel per method, with a curve per length, like Huang and Lee's figure 7."""
    reference = comparison.multiline.curve
    hz = reference.propagation.frequency_hz
    fitted = reference.fit(hz)
    panels = []
    for method, analyses in comparison.singly.items():
        curves: list[Curve] = []
        for index, analysis in enumerate(analyses):
            points, label = analysis.curve.propagation, format_length(analysis.coupons[0].length_m)
            label += f" ({index + 1})" * any(curve.label == label for curve in curves)
            colour = PALETTE[index % len(PALETTE)]
            curves.append(Curve(label, points.frequency_hz / 1e9, points.loss_db_per_in, colour))
        curves.append(Curve("Multiline", hz / 1e9, fitted, GREY, DASHED))
        chart = curve_chart(curves, "Frequency (GHz)", "Loss (dB/in)", (0, 2 * float(fitted.max())))
        panels.append(chart.properties(title=METHOD_TITLES[method], width=320, height=300))
    return alt.HConcatChart(hconcat=panels)
