"""The curves that only a raw file gives. Each costs an analysis, so few are made, and kept."""

from collections import OrderedDict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from threading import Lock

import numpy as np

from station.db.lot_metrics import metrics_of
from station.db.results import Result
from station.errors import InputError
from station.names import counted
from station.quality.board import Curves, Ruler, read_curves, ruler_of
from station.quality.comparing.samples import Sample
from station.quality.records import Records
from station.recipes.metrics import MASK_BOUNDS
from station.rf.channels.cable_metrics import DecibelCurve
from station.rf.channels.limit_lines import LimitLine
from station.rf.networks.network import Real

PROFILE = "impedance"
# With at most twelve curves of 1,000 points, 200 sketches take 40 MB.
MOST_KEPT, MOST_POINTS = 200, 1000

_kept: OrderedDict[bytes, "Sketch"] = OrderedDict()
_lock = Lock()


@dataclass(frozen=True, eq=False)
class Sketch:
    curves: dict[str, tuple[Real, Real]] = field(default_factory=dict)
    """`PROFILE` is ohms over seconds, and a cable's other curves are dB over hertz."""
    zone_s: tuple[float, float] | None = None
    ruler: Ruler | None = None
    masks: dict[str, LimitLine] = field(default_factory=dict)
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


def _worst(name: str, curves: Sequence[DecibelCurve]) -> tuple[Real, Real]:
    """Return the worst pair's level at each frequency."""
    hz = curves[0].frequency_hz
    levels_db = np.array([np.interp(hz, curve.frequency_hz, curve.db) for curve in curves])
    return hz, levels_db.max(axis=0) if MASK_BOUNDS[name] == "max" else levels_db.min(axis=0)


def _sketch(found: Curves, result: Result, pair: str | None) -> Sketch:
    curves, zone_s = {}, None
    impedances = (m for m in metrics_of(result, pair).values() if m.name == "impedance")
    analysis = found.profiles.get(next((m.pair for m in impedances), None) or "")
    if analysis and len(analysis.profile.time_s):
        curves[PROFILE] = _fewer(analysis.profile.time_s, analysis.profile.impedance_ohm)
        zone_s = (analysis.zone.start_s, analysis.zone.stop_s) if analysis.zone else None
    for name, by_pair in found.levels.items():
        if own := [curve for of, curve in by_pair.items() if pair in (None, of)]:
            curves[name] = _fewer(*_worst(name, own))
    masks = {limit.metric: limit.limit_mask for limit in found.structure.limits if limit.masked}
    return Sketch(curves, zone_s, ruler_of(found, result), masks)


def read_sketch(
    records: Records, sample: Sample, result: Result, pair: str | None = None
) -> Sketch:
    """One whose file cannot be read has no curves. An assembly gives one `pair`, or its worst."""
    source = sample.sources[result.analysis_id]
    # Not by its id alone, which means another test once the database has been replaced.
    recipe = records.versions[source.recipe_id].source
    hashed = sha256(repr((result.analysis_id, result.structure, pair, source, recipe)).encode())
    key = hashed.digest()
    with _lock:
        if key in _kept:
            _kept.move_to_end(key)
            return _kept[key]
    try:
        found = read_curves(records, result, with_loss=False)
        if not found.files:
            return Sketch(unfetched=found.problems[0])
        sketch = _sketch(found, result, pair)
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
    return [f"Not drawn: {counted(len(causes), 'board')}. {causes[0]}"] if causes else []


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
