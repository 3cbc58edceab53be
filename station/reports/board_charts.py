"""The charts of one test."""

from collections.abc import Container, Iterator, Sequence

import altair as alt
import numpy as np

from station.analysis.loss import LossAnalysis
from station.analysis.tdr import ProfileAnalysis, TdrAnalysis
from station.db.lot_metrics import metrics_of
from station.db.results import Result
from station.quality.board import Curves, ruler_of
from station.quality.comparing.sketches import PROFILE, Peers
from station.quality.loss_units import PER_INCH, LossUnit
from station.quality.margins import margin_pct
from station.recipes.metrics import MASK_BOUNDS, METRICS
from station.reports.assemblies.charts import pair_curves, undrawn_note
from station.reports.cable_charts import echo_chart, frequency_chart
from station.reports.comparing.marks import (
    Line,
    Spot,
    fitted_lines,
    in_unit,
    layered,
    limit_spots,
    spot_layers,
    spread_band,
    with_distance,
)
from station.reports.comparing.tables import is_uneven
from station.reports.curves import (
    BLUE,
    DOTTED,
    HEIGHT,
    RAW_COLOURS,
    Curve,
    curve_chart,
    impedance_range,
    level_range,
    mask_curve,
)
from station.reports.loss_charts import loss_chart
from station.reports.result_tables import fault_text
from station.reports.saving import Chart
from station.reports.tdr_charts import (
    Mark,
    limit_layers,
    profile_chart,
    shown_trace,
    waveform_chart,
)
from station.reports.verdicts import limits_text
from station.rf.networks.network import TwoPort, decibels
from station.units import INCH_M, format_length
from station.verdicts import MARGIN, MetricRecord

_JUDGED = ("pass", "marginal", "fail")
# A crushed cable has the same fault in every pair.
MOST_ECHO_CHARTS = 4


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
        colour = RAW_COLOURS[place % len(RAW_COLOURS)]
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


def _peer_lines(peers: Peers | None, name: str, factor: float) -> list[Line]:
    found = (sketch.curves.get(name) for sketch in (peers.sketches if peers else ()))
    return [(curve[0] * factor, curve[1]) for curve in found if curve]


def _over_spread(
    chart: alt.LayerChart, lines: Sequence[Line], span: tuple[float, float], peers: Peers | None
) -> alt.LayerChart:
    """Put the lot's other boards behind a chart's curves, and say how many they are."""
    if not lines or not peers:
        return chart
    others = len(peers.sample.results)
    some = f"{len(lines)} of " * (len(lines) < others or not peers.sample.whole)
    count = f"{others} " * peers.sample.whole
    said = f"Grey band: {some}the lot's {count}other board{'s' * (others > 1)}"
    title = chart.title.to_dict()
    title["subtitle"] = [*filter(None, [title.get("subtitle")]), said]
    return layered([*spread_band(lines, span), *chart.layer], alt.Title(**title))


def _judged_at(result: Result, name: str, unit: str) -> list[Spot]:
    """Return the limits on a metric at single frequencies, and the values that they judged."""
    spots = []
    for metric in metrics_of(result).values():
        if metric.name == name and metric.frequency_hz:
            spots += limit_spots(metric, unit)
            if metric.value is not None and metric.verdict in _JUDGED:
                y = in_unit(metric.value, metric, unit)
                spots.append(Spot(metric.frequency_hz / 1e9, y, metric.verdict, _said(metric)))
    return spots


def _said(metric: MetricRecord) -> str:
    limits = limits_text(metric.lower_limit, metric.upper_limit)
    return f"{_whose(metric)}{metric.value:.4g} {metric.unit} (limit {limits})"


def _whose(metric: MetricRecord) -> str:
    return f"Pair {metric.pair}: " * bool(metric.pair)


def _loss_chart(
    loss: LossAnalysis, result: Result, peers: Peers | None, unit: LossUnit
) -> alt.LayerChart:
    spots, ghz = _judged_at(result, "loss", unit.name), loss.curve.propagation.frequency_hz / 1e9
    chart = loss_chart(loss, unit, 1.05 * max((spot.y for spot in spots), default=0))
    chart = layered([*chart.layer, *spot_layers(spots, ghz[-1] / 2)], chart.title)
    lines = fitted_lines(peers.sample.fits, unit) if peers else []
    return _over_spread(chart, lines, (ghz[0], ghz[-1]), peers)


def _worst_pairs(curves: Curves, result: Result, name: str) -> list[str]:
    """Return the pairs in the order of their margins on one curve, or on its limits at points."""
    own = (m for m in result.metrics if m.pair and m.name.removesuffix(MARGIN).startswith(name))
    pcts = [(pct, str(m.pair)) for m in own if (pct := margin_pct(m, curves.structure)) is not None]
    return list(dict.fromkeys(pair for _, pair in sorted(pcts)))


def _title(text: str, curves: Curves, drawn: Container[str]) -> alt.Title:
    names = (pair["name"] for pair in curves.provenance.details.get("pairs", ()))
    note = undrawn_note([name for name in names if name not in drawn])
    return alt.Title(text, subtitle=note) if note else alt.Title(text)


def _cable_chart(curves: Curves, name: str, result: Result, peers: Peers | None) -> alt.LayerChart:
    lines = {pair: (c.frequency_hz / 1e9, c.db) for pair, c in curves.levels[name].items()}
    ghz, spots = next(iter(lines.values()))[0], _judged_at(result, name, "dB")
    if curves.pairs:
        drawn = pair_curves(lines, _worst_pairs(curves, result, name))
    else:
        drawn = [Curve("Measured", *lines[""], BLUE)]
    masks = [limit.limit_mask] if (limit := curves.structure.mask_on(name)) else []
    for metric in metrics_of(result).values():
        line = lines.get(metric.pair or "")
        if (
            line
            and metric.name == name + MARGIN
            and metric.frequency_hz
            and metric.value is not None
        ):
            x, side = metric.frequency_hz / 1e9, "beyond" if metric.value < 0 else "inside"
            text = f"{_whose(metric)}{abs(metric.value):.3g} dB {side} the mask"
            spots.append(Spot(x, float(np.interp(x, *line)), metric.verdict, text))
    title, y_range = METRICS[name].title, level_range([db for _, db in lines.values()], masks)
    layers = [
        curve_chart([*drawn, *map(mask_curve, masks)], "Frequency (GHz)", f"{title} (dB)", y_range),
        *spot_layers(spots, ghz.mean()),
    ]
    chart = layered(layers, _title(title, curves, lines))
    return _over_spread(chart, _peer_lines(peers, name, 1e-9), (ghz[0], ghz[-1]), peers)


def _cable_charts(
    curves: Curves, result: Result, peers: Peers | None
) -> Iterator[tuple[str, Chart]]:
    """Draw each curve that has a limit against it. With no limits, draw the usual ones."""
    limited = {limit.metric for limit in curves.structure.limits} & set(MASK_BOUNDS)
    usual = ("return_loss", "psnext_loss", "psfext_loss") if curves.pairs and not limited else ()
    for name in MASK_BOUNDS:
        if name in curves.levels and name in {*limited, *usual, "insertion_loss"}:
            yield name, _cable_chart(curves, name, result, peers)
    if curves.cable and not limited:
        yield "levels", frequency_chart(curves.cable).properties(height=HEIGHT)
    if curves.cable and curves.cable.echoes:
        yield "echoes", echo_chart(curves.cable).properties(height=HEIGHT)
    faulty = [(name, pair.cable) for name, pair in curves.pairs.items() if pair.cable.faults]
    for place, (name, cable) in enumerate(faulty[:MOST_ECHO_CHARTS]):
        if cable.echoes:
            chart = echo_chart(cable, f"Echoes of pair {name}")
            yield f"echoes-{place}", chart.properties(height=HEIGHT)


def _limits_ohm(curves: Curves) -> list[float]:
    limits = [limit for limit in curves.structure.limits if limit.metric.startswith("impedance")]
    return [ohm for limit in limits for ohm in (limit.lower, limit.upper) if ohm is not None]


def _pair_profiles(curves: Curves, result: Result) -> alt.LayerChart:
    profiles, limits_ohm = curves.profiles, _limits_ohm(curves)
    lines = {
        name: (a.profile.time_s * 1e9, a.profile.impedance_ohm) for name, a in profiles.items()
    }
    drawn = pair_curves(lines, _worst_pairs(curves, result, "impedance"))
    y_range = impedance_range((y for _, y in lines.values()), limits_ohm)
    layers = [curve_chart(drawn, "Round trip (ns)", "Impedance (Ω)", y_range)]
    zones = [(a.zone.start_s, a.zone.stop_s) for a in profiles.values() if a.zone]
    layers += limit_layers(limits_ohm, next(iter(zones), None)) if limits_ohm else []
    return layered(layers, _title("Impedance profile", curves, lines))


def _impedance_spots(analysis: ProfileAnalysis, metrics: Sequence[MetricRecord]) -> list[Spot]:
    """Put the mean in the middle of the zone, and each extreme where it is."""
    if not (zone := analysis.zone):
        return []
    trace, spots = analysis.trace, []
    times_s = np.linspace(zone.start_s, zone.stop_s, 200)
    ohms = np.interp(times_s, trace.time_s, trace.impedance_ohm)
    places = {"impedance_min": times_s[ohms.argmin()], "impedance_max": times_s[ohms.argmax()]}
    for metric in metrics:
        if metric.value is not None and metric.verdict in _JUDGED:
            inside = is_uneven(metric, margin_pct(metric, None))
            text = "Not uniform: a part is beyond a limit" if inside else _said(metric)
            at_ns = 1e9 * places.get(metric.name, times_s.mean())
            spots.append(Spot(at_ns, metric.value, metric.verdict, text))
    return spots


def _profile_chart(
    curves: Curves, analysis: TdrAnalysis, result: Result, peers: Peers | None
) -> alt.LayerChart:
    metrics = [metric for metric in result.metrics if metric.name.startswith("impedance")]
    chart = profile_chart(analysis, fault_marks(curves, result), _limits_ohm(curves))
    if not isinstance(analysis, ProfileAnalysis):
        return chart
    drawn_ns = 1e9 * shown_trace(analysis).time_s
    span_ns = float(drawn_ns.min()), float(drawn_ns.max())
    too_low = any((m.value or 0) < (m.lower_limit or 0) for m in metrics)
    spots = spot_layers(_impedance_spots(analysis, metrics), sum(span_ns) / 2, not too_low)
    chart = layered([*chart.layer, *spots], chart.title)
    chart = _over_spread(chart, _peer_lines(peers, PROFILE, 1e9), span_ns, peers)
    if ruler := ruler_of(curves, result):
        return with_distance(chart, ruler, span_ns, max(curves.structure.lengths_m, default=None))
    return chart


def fault_marks(curves: Curves, result: Result) -> list[Mark]:
    """Place the stored faults on the profile's axis of time."""
    return [
        Mark(curves.removed_s + fault.round_trip_s, fault_text(fault))
        for fault in result.faults
        if fault.round_trip_s is not None
    ]


def _chart_of(metric: str) -> str:
    return "profile" if metric.startswith("impedance") else metric.removesuffix(MARGIN)


def board_charts(
    curves: Curves, result: Result, peers: Peers | None = None, unit: LossUnit = PER_INCH
) -> dict[str, Chart]:
    """Put those first that show what failed, and then what is marginal."""
    charts: dict[str, Chart] = {}
    if curves.loss:
        charts["loss"] = _loss_chart(curves.loss, result, peers, unit)
    if curves.profile:
        charts["profile"] = _profile_chart(curves, curves.profile, result, peers)
    charts.update(_cable_charts(curves, result, peers))
    if curves.pairs and curves.profiles:
        charts["profile"] = _pair_profiles(curves, result)
    if curves.waveform:
        charts["waveform"] = waveform_chart(curves.waveform)
    if curves.measured:
        charts["transmission"] = _transmission_chart(curves)
    failed, marginal = (
        {_chart_of(metric.name) for metric in result.metrics if metric.verdict == verdict}
        for verdict in ("fail", "marginal")
    )
    if any(fault.fails and not fault.pins for fault in result.faults):
        failed |= {"profile", *(name for name in charts if name.startswith("echoes-"))}
    order = sorted(charts, key=lambda name: (name not in failed, name not in marginal))
    return {name: charts[name] for name in order}
