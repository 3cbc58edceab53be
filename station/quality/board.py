"""One test's curves, computed again from its raw files as its analysis was made."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

import numpy as np

from station.analysis.cable import CableAnalysis
from station.analysis.loss import LossAnalysis
from station.analysis.measurement import Measurement
from station.analysis.tdr import (
    ProfileAnalysis,
    Recording,
    TdrAnalysis,
    analyze_network,
    analyze_trace,
)
from station.db.blobs import load_file
from station.db.provenance import Provenance, provenances
from station.db.results import Result
from station.errors import ArchiveError, InputError, MeasurementError
from station.formats.text import RawFile
from station.judging.assemblies import AssemblyReadings
from station.judging.cables import CableReadings
from station.judging.coupons import CouponReadings
from station.judging.evaluate import Source, read_files, sweeps_among, take_readings
from station.judging.traces import gives_only_impedance, tdr_settings
from station.quality.records import Records
from station.recipes.metrics import CABLE_CURVES, CROSSTALK_CURVES, MASK_BOUNDS
from station.recipes.overrides import Overrides
from station.recipes.structure import Structure
from station.rf.channels.cable_metrics import DecibelCurve
from station.rf.loss.fit import LossFit
from station.rf.networks.network import Sweep
from station.rf.networks.ports import two_port
from station.rf.tdr.waveform import Waveform
from station.units import LIGHT_M_PER_S

T = TypeVar("T")
# A fit that comes out this far from the stored one is more than rounding.
SAME_FIT_SHARE = 0.01
# Foamed coax is this fast. A line that seems faster was found shorter than it is.
HIGHEST_VELOCITY_FACTOR = 0.88


@dataclass(frozen=True, eq=False)
class PairCurves:
    cable: CableAnalysis
    profile: ProfileAnalysis | None


@dataclass(frozen=True, eq=False)
class Curves:
    """What could not be computed is None or empty, and `problems` says why."""

    provenance: Provenance
    recipe_source: str
    structure: Structure
    files: tuple[RawFile, ...]
    """Empty if they could not be fetched from the archive."""
    measured: tuple[Sweep, ...]
    """As they came, unchecked, so that a bad measurement can be looked at too."""
    waveform: Waveform | None
    loss: LossAnalysis | None
    cable: CableAnalysis | None
    profile: TdrAnalysis | None
    removed_s: float
    """The round trip from the reference plane to where the faults' round trips start."""
    problems: tuple[str, ...]
    levels: dict[str, dict[str, DecibelCurve]] = field(default_factory=dict)
    """A cable's curves as their masks judge them, by metric and pair. A lone pair's name is ""."""
    pairs: dict[str, PairCurves] = field(default_factory=dict)
    """Of an assembly, without those that are broken or badly measured."""

    @property
    def profiles(self) -> dict[str, ProfileAnalysis]:
        every = {"": self.profile} | {name: pair.profile for name, pair in self.pairs.items()}
        return {name: one for name, one in every.items() if isinstance(one, ProfileAnalysis)}


@dataclass(frozen=True)
class Ruler:
    """Turns a profile's round trips into distances along the line."""

    start_s: float
    m_per_s: float
    """Of distance, for a second of round trip."""
    approximate: bool = False
    """The line's ends were found on the profile, and no fixture confirms them."""


def _as_measured(measurement: Measurement) -> Sweep:
    if measurement.sweep.ports == 1:
        return measurement.sweep
    return two_port(measurement.sweep, measurement.thru, measurement.reference_ohm)


def _profile(structure: Structure, source: Source, fixture_delay_s: float | None) -> TdrAnalysis:
    settings = tdr_settings(structure, source.checklist)
    if isinstance(source, Recording) or gives_only_impedance(structure, source):
        return analyze_trace(source, settings)
    source.require_reflection()
    return analyze_network(_as_measured(source), replace(settings, fixture_delay_s=fixture_delay_s))


def _levels(pairs: Mapping[str, CableReadings]) -> dict[str, dict[str, DecibelCurve]]:
    levels: dict[str, dict[str, DecibelCurve]] = {}
    for pair, readings in pairs.items():
        limited = {limit.metric for limit in readings.structure.limits}
        for name in MASK_BOUNDS:
            wanted = name in (*CABLE_CURVES, *CROSSTALK_CURVES, *limited)
            if wanted and (curve := readings.judged_curve(name)) and len(curve.db):
                levels.setdefault(name, {})[pair] = curve
    return levels


def _pair_curves(pair: CableReadings, source: Source, fixture_delay_s: float | None) -> PairCurves:
    """Only a pair that was given an impedance has a profile."""
    if not pair.zone:
        return PairCurves(pair.cable, None)
    settings = tdr_settings(pair.structure, source.checklist)
    found = analyze_network(pair.network, replace(settings, fixture_delay_s=fixture_delay_s))
    return PairCurves(pair.cable, found if isinstance(found, ProfileAnalysis) else None)


def _with_stored_fit(loss: LossAnalysis, stored: Provenance, problems: list[str]) -> LossAnalysis:
    """Return it with the fit that was judged, which a later release might not repeat."""
    fit, usable_to_hz = LossFit(**stored.details["fit"]), stored.details["usable_to_hz"]
    hz = loss.curve.propagation.frequency_hz
    hz = hz[hz <= (usable_to_hz or 0)]
    if len(hz) and np.abs(fit(hz) - loss.curve.fit(hz)).max() > SAME_FIT_SHARE * fit(hz).max():
        problems.append(
            "This version of station calculates a different loss. The chart shows the stored fit, "
            f"from station {stored.software_version}."
        )
    return replace(loss, curve=replace(loss.curve, fit=fit, usable_to_hz=usable_to_hz))


def read_curves(records: Records, result: Result, with_loss: bool = True) -> Curves:
    """Without `with_loss`, a coupon's loss is computed only if its profile depends on it."""
    problems: list[str] = []
    with records.database.reading() as session:
        stored = provenances(session, [result.analysis_id])[result.analysis_id]
        try:
            files = tuple(load_file(session, file.sha256, file.base_name) for file in stored.files)
        except ArchiveError as error:
            files = ()
            problems.append(f"No curves from raw files: {error}")
    structure = records.recipe(stored.recipe_id).structures[result.structure]
    structure = Overrides.kept_in(stored.details).applied_to(structure)
    fixture = records.lut.recorded(stored.lookup) if stored.lookup else None

    def attempt(what: str, compute: Callable[[], T]) -> T | None:
        try:
            return compute()
        except (InputError, MeasurementError) as error:
            # The verdict has said it already.
            if not (result.reason or "").endswith(str(error)):
                problems.append(f"No {what}: {error}")
            return None

    sources = (attempt("curves", lambda: read_files(structure, files)) if files else None) or []
    whole = structure.kind == "assembly"
    measured = () if whole else tuple(map(_as_measured, sweeps_among(sources)))
    levels, pairs = {}, {}
    loss = cable = profile = None
    fixture_delay_s = removed_s = fixture.delay_s if fixture else None
    needless = not with_loss and fixture and structure.kind == "coupon"
    if sweeps_among(sources) and result.method and not needless:
        readings = attempt("analysis", lambda: take_readings(structure, sources, fixture))
        if isinstance(readings, CouponReadings):
            loss = _with_stored_fit(readings.loss, stored, problems)
            fixture_delay_s = readings.fixture_delay_s
        elif isinstance(readings, CableReadings):
            cable, levels = readings.cable, _levels({"": readings})
        elif isinstance(readings, AssemblyReadings):
            levels = _levels(readings.pairs)
            for name, pair in readings.pairs.items():
                draw = partial(_pair_curves, pair, sources[0], fixture_delay_s)
                pairs[name] = attempt(f"profile of pair {name}", draw) or PairCurves(
                    pair.cable, None
                )
    if sources and not whole:
        profile = attempt(
            "impedance profile", lambda: _profile(structure, sources[-1], fixture_delay_s)
        )
    waveform = next((s.content.waveform for s in sources if isinstance(s, Recording)), None)
    if isinstance(profile, ProfileAnalysis) and not any(
        metric.name == "impedance" and metric.value for metric in result.metrics
    ):
        # A bad measurement or a broken line was given no impedance, and its chart must state none.
        profile = replace(profile, zone=None)
    return Curves(
        stored,
        records.versions[stored.recipe_id].source,
        structure,
        files,
        measured,
        waveform,
        loss,
        cable,
        profile,
        removed_s or 0,
        tuple(problems),
        levels,
        pairs,
    )


def ruler_of(curves: Curves, result: Result) -> Ruler | None:
    """Return None where nothing tells the speed. Faults lie where their stored positions say."""
    structure, analysis = curves.structure, curves.profile
    for fault in result.faults:
        if fault.position_m and fault.round_trip_s:
            return Ruler(curves.removed_s, fault.position_m / fault.round_trip_s)
    if curves.cable and curves.cable.scale and (speed := curves.cable.scale.speed_m_per_s):
        return Ruler(curves.removed_s, speed / 2)
    if not isinstance(analysis, ProfileAnalysis):
        return None
    line = analysis.line
    if structure.velocity_factor:
        return Ruler(line.start_s, structure.velocity_factor * LIGHT_M_PER_S / 2)
    # A line that was given no impedance may end at a break, or at a probe that missed it.
    if structure.lengths_m and analysis.zone and line.end != "none":
        m_per_s = structure.lengths_m[-1] / (line.stop_s - line.start_s)
        if 2 * m_per_s <= HIGHEST_VELOCITY_FACTOR * LIGHT_M_PER_S:
            return Ruler(line.start_s, m_per_s, not curves.removed_s and line.end != "stated")
    return None
