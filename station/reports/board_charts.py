"""The charts of one test."""

from collections.abc import Iterator

import altair as alt
import numpy as np

from station.analysis.cable import CableAnalysis
from station.db.results import Result
from station.judging.cables import masked_curve
from station.quality.board import Curves
from station.recipes.metrics import MASK_BOUNDS, METRICS
from station.reports.cable_charts import echo_chart, frequency_chart
from station.reports.curves import (
    BLUE,
    DASHED,
    DOTTED,
    GREEN,
    GREY,
    HEIGHT,
    PURPLE,
    RED,
    SKY,
    Curve,
    curve_chart,
)
from station.reports.loss_charts import loss_chart
from station.reports.lot_charts import loss_limit_marks
from station.reports.result_tables import fault_text
from station.reports.saving import Chart
from station.reports.tdr_charts import Mark, profile_chart, waveform_chart
from station.rf.networks.network import TwoPort, decibels
from station.units import INCH_M, format_length

_MEASURED_COLOURS = (GREY, PURPLE, GREEN, SKY)


def _transmission_chart(curves: Curves) -> alt.Chart:
    drawn, name = [], "S11"
    for place, (sweep, file) in enumerate(
        zip(curves.measured, curves.provenance.files, strict=True)
    ):
        s = sweep.s[:, 0, 0]
        if isinstance(sweep, TwoPort):
            s, name = sweep.s21, "SDD21" if sweep.differential else "S21"
        several = len(curves.measured) > 1 and file.length_m is not None
        label = "As measured" + (f", {format_length(file.length_m or 0)}" if several else "")
        colour = _MEASURED_COLOURS[place % len(_MEASURED_COLOURS)]
        drawn.append(Curve(label, sweep.frequency_hz / 1e9, decibels(s), colour, DOTTED))
    if curves.loss and curves.loss.method != "raw":
        line, length_m = curves.loss.curve.propagation, curves.structure.lengths_m[-1]
        label = f"De-embedded, {format_length(length_m)} of matched line"
        level_db = -line.loss_db_per_in * length_m / INCH_M
        drawn.append(Curve(label, line.frequency_hz / 1e9, level_db, BLUE))
    if curves.cable and curves.provenance.lookup and (bare := curves.cable.metrics.insertion_loss):
        drawn.append(Curve("Connectors removed", bare.frequency_hz / 1e9, -bare.db, BLUE))
    chart: alt.Chart = curve_chart(drawn, "Frequency (GHz)", f"{name} (dB)").properties(title=name)
    return chart


def _cable_charts(curves: Curves, cable: CableAnalysis) -> Iterator[tuple[str, Chart]]:
    """Draw each curve that has a mask against it, and the others together."""
    masks = {limit.metric: limit for limit in curves.structure.limits if limit.mask}
    for name, limit in masks.items():
        if (curve := getattr(cable.metrics, name)) is None:
            continue
        hz, mask_db = np.array(limit.mask).T
        curve = masked_curve(limit, curve, cable.metrics)
        drawn = [
            Curve("Measured", curve.frequency_hz / 1e9, curve.db, BLUE),
            Curve(f"Mask ({MASK_BOUNDS[name]}imum)", hz / 1e9, mask_db, RED, DASHED),
        ]
        title = METRICS[name].title
        yield name, curve_chart(drawn, "Frequency (GHz)", f"{title} (dB)").properties(title=title)
    if not masks:
        yield "levels", frequency_chart(cable).properties(height=HEIGHT)
    if cable.echoes:
        yield "echoes", echo_chart(cable).properties(height=HEIGHT)


def fault_marks(curves: Curves, result: Result) -> list[Mark]:
    """Place the stored faults on the profile's axis of time."""
    return [
        Mark(curves.removed_s + fault.round_trip_s, fault_text(fault))
        for fault in result.faults
        if fault.round_trip_s is not None
    ]


def board_charts(curves: Curves, result: Result) -> dict[str, Chart]:
    charts: dict[str, Chart] = {}
    if curves.measured:
        charts["transmission"] = _transmission_chart(curves)
    if curves.loss:
        charts["loss"] = loss_chart(curves.loss) + loss_limit_marks([result])
    if curves.profile:
        limits_ohm = [
            bound
            for metric in result.metrics
            if metric.name.startswith("impedance")
            for bound in (metric.lower_limit, metric.upper_limit)
            if bound is not None
        ]
        charts["profile"] = profile_chart(curves.profile, fault_marks(curves, result), limits_ohm)
    if curves.waveform:
        charts["waveform"] = waveform_chart(curves.waveform)
    if curves.cable:
        charts.update(_cable_charts(curves, curves.cable))
    return charts
