"""The impedance profile of a sweep or a waveform, with its segments and its zone."""

from dataclasses import dataclass, field, replace

import numpy as np

from station.analysis.measurement import FileSettings, read_measurement
from station.analysis.reflection import Mode, choose_reflection
from station.errors import InputError, StationError, about
from station.formats.text import RawFile
from station.formats.waveforms import Columns, holds_sweep, read_waveform
from station.rf.bandpass import Envelope, envelope
from station.rf.clustering import Clustering, Sensitivity
from station.rf.impedance import (
    MOST_LAYERS,
    USUAL_ZONE,
    Zone,
    ZoneImpedance,
    measure_zone,
    round_trip_s,
    trace_and_line,
)
from station.rf.line_ends import Line, hard_end, reflected_line
from station.rf.network import Sweep
from station.rf.peeling import Profile, peel
from station.rf.scope import waveform_trace
from station.rf.segments import Segment, find_segments
from station.rf.step_response import reaches_dc, starts_too_high
from station.rf.trace import Trace
from station.rf.waveform import first_edge
from station.units import format_time

# A sweep's profile is shown this far past the line, as a share of it plus some rise times.
BEYOND_SHARE, BEYOND_RISES = 0.15, 6
# K-means is doubtful where a neighbouring k moves a segment by more than this share.
SENSITIVE_SHARE = 0.05


@dataclass(frozen=True)
class TdrSettings:
    rise_time_s: float | None = None
    zone: Zone = USUAL_ZONE
    fixture_delay_s: float | None = None
    """The one-way delay of both launches back to back, which is the round trip of one."""
    line_s: tuple[float, float] | None = None
    """The round trips of the line's start and stop, in place of those that would be found."""
    kmeans: bool = False
    clusters: int | None = None
    """The k of K-means peeling, which it also turns on."""
    port: int = 1
    mode: Mode | None = None
    file: FileSettings = field(default_factory=FileSettings)
    columns: Columns = field(default_factory=Columns)


@dataclass(frozen=True, eq=False)
class ProfileAnalysis:
    trace: Trace
    profile: Profile
    line: Line
    zone: ZoneImpedance | None
    """None where the line has no impedance to state. A warning says why."""
    segments: tuple[Segment, ...]
    clusters: int | None
    sensitivity: tuple[Sensitivity, ...]
    warnings: tuple[str, ...]
    mode: Mode | None = None


@dataclass(frozen=True, eq=False)
class EchoAnalysis:
    """All that a sweep far above DC can give: where its echoes are, and no impedance."""

    envelope: Envelope
    reach_s: float
    warnings: tuple[str, ...]
    mode: Mode | None = None


TdrAnalysis = ProfileAnalysis | EchoAnalysis


def _sensitivity_warnings(
    segments: tuple[Segment, ...], sensitivity: tuple[Sensitivity, ...]
) -> list[str]:
    shares = [
        abs(ohm / segment.impedance_ohm - 1)
        for row in sensitivity
        for ohm, segment in zip(row.segments_ohm, segments, strict=True)
        if ohm is not None
    ]
    if max(shares, default=0) <= SENSITIVE_SHARE:
        return []
    return [
        f"a segment moves by {100 * max(shares):.0f} % for k from {sensitivity[0].clusters} to "
        f"{sensitivity[-1].clusters}. Use more clusters, or compare with plain peeling."
    ]


def _analyse_trace(
    trace: Trace, line: Line, extent_s: tuple[float, float], settings: TdrSettings
) -> ProfileAnalysis:
    """Peel a trace, and find the segments within `extent_s`."""
    warnings, zone = list(trace.warnings), None
    hard = (line.end, line.stop_s) if line.end in ("open", "short") else None
    if settings.line_s:
        line = Line(*settings.line_s, "stated")
    try:
        zone = measure_zone(trace, line, settings.zone)
        warnings += zone.warnings
    except StationError as error:
        warnings.append(f"no impedance is given: {error}")

    trace = trace.thinned(MOST_LAYERS)
    profile = peel(trace)
    start_s, stop_s = extent_s
    if hard is None and profile.stopped_by:
        hard = hard_end(trace, profile)
    if hard:
        kind, end_s = hard
        stop_s = min(stop_s, end_s)
        kept = profile.time_s <= end_s + trace.rise_time_s / 2
        profile = Profile(profile.time_s[kept], profile.impedance_ohm[kept], kind)
        warnings.append(f"the profile stops at the {kind} at a round trip of {format_time(end_s)}.")

    clusters, clustering = settings.clusters, None
    if settings.kmeans or clusters:
        # What follows the last segment would only draw clusters away from the line.
        clustering = Clustering(trace.until(stop_s))
        clusters = clusters or clustering.chosen_k()
        profile = replace(clustering.profile(clusters), stopped_by=profile.stopped_by)
    segments = find_segments(profile, trace, start_s, stop_s)
    sensitivity = clustering.sensitivity(clusters, segments) if clustering and clusters else ()
    warnings += _sensitivity_warnings(segments, sensitivity)
    return ProfileAnalysis(
        trace, profile, line, zone, segments, clusters, sensitivity, tuple(warnings)
    )


def analyse_network(network: Sweep, settings: TdrSettings) -> TdrAnalysis:
    """Analyse the first port of a checked `TwoPort`, or a one-port."""
    hz, reach_s = network.frequency_hz, round_trip_s(network)
    if settings.line_s and network.ports == 1:
        reach_s = max(reach_s, settings.line_s[1])
    if not reaches_dc(hz, reach_s):
        note = f"{starts_too_high(hz, max(reach_s, 1 / hz[-1]))} Only its echoes are located."
        return EchoAnalysis(envelope(hz, network.s[:, 0, 0]), reach_s, (note,))
    trace, line = trace_and_line(
        network, reach_s, settings.fixture_delay_s, settings.rise_time_s, with_sharp=True
    )
    last_s = reach_s if line.end == "through" else line.stop_s
    last_s = max(last_s, settings.line_s[1]) if settings.line_s else last_s
    shown = trace.until((1 + BEYOND_SHARE) * last_s + BEYOND_RISES * trace.rise_time_s)
    # After the last echo of a one-port comes its load, which may be a line in its turn.
    stop_s = float(shown.time_s[-1]) if line.end == "echo" else last_s
    return _analyse_trace(shown, line, (0.0, stop_s), settings)


def _analyse_sweep(file: RawFile, settings: TdrSettings) -> TdrAnalysis:
    measurement = read_measurement(file, settings.file)
    stated = bool(settings.file.thru or measurement.content.thru)
    with about(file.name):
        seen = choose_reflection(measurement, settings.port, settings.mode, stated)
        analysis = analyse_network(seen.network, settings)
    warnings = measurement.content.warnings + seen.warnings + analysis.warnings
    return replace(analysis, mode=seen.mode, warnings=warnings)


def _analyse_waveform(
    file: RawFile, stimulus_file: RawFile | None, settings: TdrSettings
) -> ProfileAnalysis:
    if settings.port != 1 or settings.mode or settings.file.thru:
        raise InputError(
            f"{file.name}: is a waveform, which has no ports or modes. Pick a trace with "
            "--column, and state a pair's reference with --reference."
        )
    content, stimulus = read_waveform(file, settings.columns), None
    warnings = content.warnings
    if stimulus_file:
        incident = read_waveform(stimulus_file, replace(settings.columns, name=None))
        stimulus = incident.waveform
        warnings += tuple(f"its stimulus {warning}" for warning in incident.warnings)
        with about(stimulus_file.name):
            first_edge(stimulus.values)
    with about(file.name):
        trace = waveform_trace(
            content.waveform, stimulus, settings.file.reference_ohm, settings.rise_time_s
        ).thinned(MOST_LAYERS)
        line = reflected_line(trace, peel(trace), False, settings.fixture_delay_s)
        start_s = 0.0 if stimulus else float(trace.time_s[0])
        analysis = _analyse_trace(trace, line, (start_s, float(np.max(trace.time_s))), settings)
    return replace(analysis, warnings=warnings + analysis.warnings)


def analyse_tdr(
    file: RawFile, settings: TdrSettings, stimulus: RawFile | None = None
) -> TdrAnalysis:
    """Analyse an analyser's sweep or a scope's waveform, whichever the file holds."""
    analysis: TdrAnalysis
    if not holds_sweep(file):
        analysis = _analyse_waveform(file, stimulus, settings)
    elif stimulus:
        raise InputError(f"{file.name}: is a sweep, which needs no stimulus. State a rise time.")
    else:
        analysis = _analyse_sweep(file, settings)
    return replace(analysis, warnings=tuple(f"{file.name}: {text}" for text in analysis.warnings))
