"""The curves that only a raw file gives. Each costs an analysis, so few are made, and kept."""

from collections import OrderedDict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from threading import Lock

import numpy as np

from station.analysis.tdr import ProfileAnalysis
from station.db.results import Result
from station.errors import InputError
from station.quality.board import Curves, Ruler, cable_curve, read_curves, ruler_of
from station.quality.comparing.samples import Sample
from station.quality.records import Records
from station.recipes.metrics import CABLE_CURVES
from station.rf.networks.network import Real

PROFILE = "impedance"
# With at most five curves of 1,000 points, 200 sketches take 16 MB.
MOST_KEPT, MOST_POINTS = 200, 1000

_kept: OrderedDict[bytes, "Sketch"] = OrderedDict()
_lock = Lock()


@dataclass(frozen=True, eq=False)
class Sketch:
    curves: dict[str, tuple[Real, Real]] = field(default_factory=dict)
    """`PROFILE` is ohms over seconds, and a cable's other curves are dB over hertz."""
    zone_s: tuple[float, float] | None = None
    ruler: Ruler | None = None
    masks: dict[str, tuple[tuple[float, float], ...]] = field(default_factory=dict)
    unfetched: str | None = None
    """Why its files could not be fetched from the archive."""


@dataclass(frozen=True)
class Peers:
    """The other boards of a lot, and the curves of a few of them."""

    sample: Sample
    sketches: Sequence[Sketch]


def _fewer(x: Real, y: Real) -> tuple[Real, Real]:
    """Keep each run's extremes, so that no notch is lost."""
    if len(x) <= MOST_POINTS:
        return x.copy(), y.copy()
    runs = np.array_split(np.arange(len(x)), MOST_POINTS // 2)
    keep = np.unique([run[pick(y[run])] for run in runs for pick in (np.argmin, np.argmax)])
    return x[keep], y[keep]


def _sketch(found: Curves, result: Result) -> Sketch:
    curves, zone_s = {}, None
    if isinstance(analysis := found.profile, ProfileAnalysis) and len(analysis.profile.time_s):
        curves[PROFILE] = _fewer(analysis.profile.time_s, analysis.profile.impedance_ohm)
        zone_s = (analysis.zone.start_s, analysis.zone.stop_s) if analysis.zone else None
    for name in CABLE_CURVES:
        if (curve := cable_curve(found, name)) and len(curve.db):
            curves[name] = _fewer(curve.frequency_hz, curve.db)
    masks = {limit.metric: limit.mask for limit in found.structure.limits if limit.mask}
    return Sketch(curves, zone_s, ruler_of(found, result), masks)


def read_sketch(records: Records, sample: Sample, result: Result) -> Sketch:
    """One whose file cannot be read has no curves."""
    source = sample.sources[result.analysis_id]
    # Not by its id alone, which means another test once the database has been replaced.
    recipe = records.versions[source.recipe_id].source
    key = sha256(repr((result.analysis_id, result.structure, source, recipe)).encode()).digest()
    with _lock:
        if key in _kept:
            _kept.move_to_end(key)
            return _kept[key]
    try:
        found = read_curves(records, result, with_loss=False)
        if not found.files:
            return Sketch(unfetched=found.problems[0])
        sketch = _sketch(found, result)
    except InputError:
        return Sketch()
    with _lock:
        _kept[key] = sketch
        if len(_kept) > MOST_KEPT:
            _kept.popitem(last=False)
    return sketch


def unfetched(sketches: Iterable[Sketch]) -> list[str]:
    """Say once why curves are missing, although each pack gives a message of its own."""
    causes = [sketch.unfetched for sketch in sketches if sketch.unfetched]
    return [f"{len(causes)} board(s) are not drawn. {causes[0]}"] if causes else []


def spread_out(results: Sequence[Result], most: int, typical: bool = False) -> list[Result]:
    """Choose evenly from the lowest impedance to the highest. A single one is the median.

    `typical` takes the middles of equal shares, so that an outlier does not become their mean.
    """

    def ohm(result: Result) -> float:
        return next((m.value or 0 for m in result.metrics if m.name == "impedance"), 0)

    ranked = sorted([r for r in results if ohm(r)] if len(results) > most else results, key=ohm)
    ranked = ranked or list(results)
    if len(ranked) <= most:
        return ranked
    middles = (np.arange(most) + 0.5) * len(ranked) / most - 0.5
    places = middles if typical or most == 1 else np.linspace(0, len(ranked) - 1, most)
    return [ranked[round(place)] for place in places]
