"""The charts of one test."""

import altair as alt

from station.analysis.tdr import ProfileAnalysis
from station.db.results import Result
from station.quality.board import Curves
from station.reports.curves import BLUE, DOTTED, GREEN, GREY, PURPLE, SKY, Curve, curve_chart
from station.reports.loss_charts import loss_chart
from station.reports.lot_charts import loss_limit_marks
from station.reports.result_tables import fault_text
from station.reports.saving import Chart
from station.reports.tdr_charts import Mark, profile_chart
from station.rf.network import TwoPort, decibels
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
    chart: alt.Chart = curve_chart(drawn, "Frequency (GHz)", f"{name} (dB)").properties(title=name)
    return chart


def fault_marks(curves: Curves, result: Result) -> list[Mark]:
    """Place the stored faults on the profile's axis of time."""
    if not isinstance(curves.profile, ProfileAnalysis):
        return []
    line, length_m = curves.profile.line, curves.structure.lengths_m[-1]
    s_per_m = (line.stop_s - line.start_s) / length_m
    return [Mark(line.start_s + s_per_m * f.position_m, fault_text(f)) for f in result.faults]


def board_charts(curves: Curves, result: Result) -> dict[str, Chart]:
    charts: dict[str, Chart] = {}
    if curves.measured:
        charts["transmission"] = _transmission_chart(curves)
    if curves.loss:
        charts["loss"] = loss_chart(curves.loss) + loss_limit_marks([result])
    if curves.profile:
        charts["profile"] = profile_chart(curves.profile, fault_marks(curves, result))
    return charts
