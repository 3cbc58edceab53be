"""A structure's curves against their limits. Scrapped boards are not drawn."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import altair as alt
import numpy as np
import pandas as pd

from station.analysis.tdr import ProfileAnalysis
from station.db.results import Result
from station.names import counted
from station.quality.board import Curves, read_curves
from station.quality.comparing.samples import stored_fits
from station.quality.lot import Distribution
from station.quality.records import Records, metric_label, metric_name
from station.recipes.metrics import MASK_BOUNDS
from station.reports.certificate.choosing import chosen, limited
from station.reports.certificate.contents import Contents
from station.reports.curves import BLUE, GREEN, RED, Curve, level_range, mask_curve, thinned
from station.reports.lot_charts import MOST_CURVES, fitted_loss_chart, histogram, loss_limit_marks

WIDTH, HEIGHT = 300, 150
# A histogram of fewer boards has no shape.
FEWEST_IN_HISTOGRAM = 20
# The impedance axis goes beyond the limits and the judged values by this share of their span.
ROOM_SHARE = 0.25

Figure = tuple[str, alt.LayerChart]
"""A caption and its chart."""


def _caption(title: str, drawn: int, results: Sequence[Result], among: str) -> str:
    paired = any(metric.pair for result in results for metric in result.metrics)
    boards = counted(len(results), "cable" if paired else "board")
    if drawn != len(results):
        boards = f"{drawn} of {boards}" + f", with {among}" * bool(among)
    return f"{title}: {'all pairs of ' * paired}{boards}"


def _lines(curves: Sequence[Curve], x_title: str, y_title: str, y: alt.Scale) -> alt.Chart:
    chart: alt.Chart = (
        alt.Chart(pd.concat(thinned(curve, WIDTH) for curve in curves))
        .mark_line(color=BLUE, strokeWidth=0.8, opacity=0.7, clip=True)
        .encode(
            x=alt.X("x:Q", title=x_title, scale=alt.Scale(nice=False)),
            y=alt.Y("y:Q", title=y_title, scale=y),
            detail="curve:N",
        )
    )
    return chart


def _impedance_chart(
    profiles: Sequence[ProfileAnalysis], limits: Sequence[Distribution]
) -> alt.LayerChart:
    zones = [analysis.zone for analysis in profiles if analysis.zone]
    bounds = {
        b for found in limits for b in (found.lower_limit, found.upper_limit) if b is not None
    }
    ohms = [*bounds, *(ohm for zone in zones for ohm in (zone.min_ohm, zone.max_ohm))]
    room = ROOM_SHARE * (max(ohms) - min(ohms)) or 1.0
    scale = alt.Scale(domain=[min(ohms) - room, max(ohms) + room], nice=False, zero=False)
    curves = [
        Curve(str(place), one.profile.time_s * 1e9, one.profile.impedance_ohm)
        for place, one in enumerate(profiles)
    ]
    start_s, stop_s = np.median([(zone.start_s, zone.stop_s) for zone in zones], axis=0)
    band = pd.DataFrame({"x": [start_s * 1e9], "end": [stop_s * 1e9]})
    bars = alt.Chart(band.merge(pd.DataFrame({"y": sorted(bounds)}), how="cross"))
    layers = [
        alt.Chart(band).mark_rect(color=GREEN, opacity=0.1).encode(x="x:Q", x2="end"),
        _lines(curves, "Round trip (ns). The shaded zone is judged", "Impedance (Ω)", scale),
        bars.mark_rule(color=RED, strokeWidth=2).encode(x="x:Q", x2="end", y="y:Q"),
    ]
    return alt.LayerChart(layer=layers, width=WIDTH, height=HEIGHT)


def _cable_chart(
    name: str, computed: Sequence[Curves], results: Sequence[Result]
) -> tuple[int, alt.LayerChart] | None:
    """Return how many cables have this curve, and its chart."""
    having = [one for one in computed if name in one.levels]
    if not having:
        return None
    every = (curve for one in having for curve in one.levels[name].values())
    curves = [Curve(str(place), c.frequency_hz / 1e9, c.db) for place, c in enumerate(every)]
    limits = (one.structure.mask_on(name) for one in having)
    masks = list(dict.fromkeys(limit.limit_mask for limit in limits if limit))
    y_range = level_range([curve.y for curve in curves], masks)
    scale = alt.Scale(domain=list(y_range), nice=False, zero=False) if y_range else alt.Scale()
    layers = [_lines(curves, "Frequency (GHz)", "dB", scale)]
    for mask in masks:
        line = alt.Chart(thinned(mask_curve(mask))).mark_line(color=RED, strokeWidth=2)
        layers.append(line.encode(x="x:Q", y="y:Q"))
    if any(m.name == name and m.verdict != "unjudged" for r in results for m in r.metrics):
        layers.append(loss_limit_marks(results, name, "dB"))
    return len(having), alt.LayerChart(layer=layers, width=WIDTH, height=HEIGHT)


def _loss_figure(found: Contents, structure: str) -> Iterator[Figure]:
    results = found.results_of(structure)
    if fits := stored_fits(found.sources[r.analysis_id] for r in found.valid_of(structure)):
        among = "the lowest and highest" * (len(fits) > MOST_CURVES)
        caption = _caption("Fitted loss", min(len(fits), MOST_CURVES), results, among)
        yield caption, fitted_loss_chart(fits, results, WIDTH, HEIGHT, found.units.of(structure))


def figures(found: Contents, records: Records, structure: str) -> Iterator[Figure]:
    results = found.results_of(structure)
    limits = limited(results)
    impedances = [one for one in limits if one.series.metric.startswith("impedance")]
    cable = any(settings.is_cable for settings in found.settings_of(structure))
    yield from _loss_figure(found, structure)
    tests = chosen(results) if impedances or cable else []
    # Without their raw files, which can be large.
    computed = [replace(read_curves(records, result), files=()) for result in tests]
    among = "the worst for each limit" * (len(tests) < len(found.valid_of(structure)))
    for name in MASK_BOUNDS:
        wanted = name == "insertion_loss" or any(o.series.metric.startswith(name) for o in limits)
        if wanted and (drawn := _cable_chart(name, computed, results)):
            yield _caption(metric_name(name), drawn[0], results, among), drawn[1]
    zoned = [[one for one in curves.profiles.values() if one.zone] for curves in computed]
    if impedances and any(zoned):
        caption = _caption("Impedance", sum(map(bool, zoned)), results, among)
        yield caption, _impedance_chart(list(chain(*zoned)), impedances)
    for one in limits:
        if len(one.values) >= FEWEST_IN_HISTOGRAM:
            caption = f"{metric_label(one.series)}: {len(one.values)} boards"
            yield caption, histogram(one, WIDTH, HEIGHT * 2 // 3)
