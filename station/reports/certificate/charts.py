"""A structure's curves against their limits. Scrapped boards are not drawn."""

from collections.abc import Iterator, Sequence
from itertools import chain

import altair as alt
import numpy as np
import pandas as pd

from station.analysis.tdr import ProfileAnalysis
from station.db.results import Result
from station.judging.cables import masked_curve
from station.quality.board import Curves, read_curves
from station.quality.lot import Distribution
from station.quality.records import Records, metric_label, metric_name
from station.recipes.metrics import CABLE_CURVES, MASK_BOUNDS
from station.reports.certificate.contents import Contents, counted
from station.reports.certificate.limits import limited
from station.reports.curves import BLUE, GREEN, RED, Curve, thinned
from station.reports.lot_charts import MOST_CURVES, fitted_loss_chart, histogram, loss_limit_marks
from station.rf.loss.fit import LossFit

WIDTH, HEIGHT = 300, 150
# These curves are computed again from the raw files, which takes a tenth of a second for each.
MOST_COMPUTED = 12
# A histogram of fewer boards has no shape.
FEWEST_IN_HISTOGRAM = 20
# The impedance axis goes beyond the limits and the judged values by this share of their span.
ROOM_SHARE = 0.25

Figure = tuple[str, alt.LayerChart]
"""A caption and its chart."""


def _chosen(results: Sequence[Result], limits: Sequence[Distribution]) -> list[Result]:
    """Take the boards nearest to each limit or furthest beyond it, then failed ones, then any."""
    extremes = [
        pick(found.readings, key=lambda reading: reading[1].value or 0)[0]
        for found in limits
        if found.series.metric.startswith(("impedance", *MASK_BOUNDS))
        for pick, limit in ((min, found.lower_limit), (max, found.upper_limit))
        if limit is not None
    ]
    spread = results[:: max(len(results) // MOST_COMPUTED, 1)]
    failed = (result for result in results if result.verdict == "fail")
    most = max(MOST_COMPUTED, len({result.test_id for result in extremes}))
    return list({r.test_id: r for r in chain(extremes, failed, spread)}.values())[:most]


def _caption(title: str, drawn: int, boards: int, among: str) -> str:
    if drawn == boards:
        return f"{title}: {counted(boards, 'board')}"
    return f"{title}: {drawn} of {boards} boards" + f", with {among}" * bool(among)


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
    curves, masks = [], set()
    for place, one in enumerate(computed):
        if not one.cable or (curve := getattr(one.cable.metrics, name)) is None:
            continue
        for limit in one.structure.limits:
            if limit.mask and limit.metric == name:
                curve = masked_curve(limit, curve, one.cable.metrics)
                masks.add(limit.mask)
        curves.append(Curve(str(place), curve.frequency_hz / 1e9, curve.db))
    if not curves:
        return None
    layers = [_lines(curves, "Frequency (GHz)", "dB", alt.Scale())]
    for mask in sorted(masks):
        corners = pd.DataFrame([(hz / 1e9, db) for hz, db in mask], columns=["x", "y"])
        line = alt.Chart(corners).mark_line(color=RED, strokeWidth=2)
        layers.append(line.encode(x="x:Q", y="y:Q"))
    if any(m.name == name and m.verdict != "unjudged" for r in results for m in r.metrics):
        layers.append(loss_limit_marks(results, name, "dB"))
    return len(curves), alt.LayerChart(layer=layers, width=WIDTH, height=HEIGHT)


def _loss_figure(found: Contents, results: Sequence[Result]) -> Iterator[Figure]:
    stored = (found.sources[r.analysis_id].details for r in results if r.verdict != "error")
    fits = [(LossFit(**d["fit"]), d["usable_to_hz"]) for d in stored if d.get("usable_to_hz")]
    if fits:
        among = "the lowest and highest" * (len(fits) > MOST_CURVES)
        caption = _caption("Fitted loss", min(len(fits), MOST_CURVES), len(results), among)
        unit = found.units.of(results[0].structure)
        yield caption, fitted_loss_chart(fits, results, WIDTH, HEIGHT, unit)


def figures(found: Contents, records: Records, structure: str) -> Iterator[Figure]:
    results = found.results_of(structure)
    sound, limits = [result for result in results if result.verdict != "error"], limited(results)
    impedances = [one for one in limits if one.series.metric.startswith("impedance")]
    cable = any(settings.kind == "cable" for settings in found.settings_of(structure))
    yield from _loss_figure(found, results)
    chosen = _chosen(sound, limits) if impedances or cable else []
    computed = [read_curves(records, result) for result in chosen]
    among = "the worst for each limit" * (len(chosen) < len(sound))
    for name in CABLE_CURVES:
        wanted = name == "insertion_loss" or any(o.series.metric.startswith(name) for o in limits)
        if wanted and (drawn := _cable_chart(name, computed, results)):
            caption = _caption(metric_name(name), drawn[0], len(results), among)
            yield caption, drawn[1]
    profiles = [c.profile for c in computed if isinstance(c.profile, ProfileAnalysis)]
    if impedances and (profiles := [analysis for analysis in profiles if analysis.zone]):
        caption = _caption("Impedance", len(profiles), len(results), among)
        yield caption, _impedance_chart(profiles, impedances)
    for one in limits:
        if len(one.values) >= FEWEST_IN_HISTOGRAM:
            caption = f"{metric_label(one.series)}: {len(one.values)} boards"
            yield caption, histogram(one, WIDTH, HEIGHT * 2 // 3)
