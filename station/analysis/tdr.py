"""The impedance profile of a sweep or a waveform, with its segments and its zone."""

from dataclasses import dataclass, field, replace

from station.analysis.measurement import FileSettings, Measurement, read_measurement
from station.analysis.reflection import Mode, choose_reflection
from station.checklist import Check, Checklist, FailedCheckError
from station.errors import InputError, about
from station.formats.sweeps import holds_sweep
from station.formats.text import RawFile
from station.formats.waveforms import Columns, WaveformFile, read_waveform
from station.rf.networks.network import Sweep
from station.rf.tdr.bandpass import Envelope, envelope
from station.rf.tdr.clustering import Clustering, Sensitivity
from station.rf.tdr.impedance import (
    MOST_LAYERS,
    Zone,
    ZoneImpedance,
    measure_zone,
    no_end,
    round_trip_s,
    trace_and_line,
)
from station.rf.tdr.line_checks import check_beyond_probe, check_scope_line, check_stated_line
from station.rf.tdr.line_ends import Line, hard_end, reflected_line
from station.rf.tdr.line_start import fitted_to_length, is_probe, unjudged_section
from station.rf.tdr.peeling import Profile, peel, ran_away
from station.rf.tdr.scope import waveform_trace
from station.rf.tdr.segments import Segment, find_segments
from station.rf.tdr.step_response import reaches_dc, starts_too_high
from station.rf.tdr.trace import Trace
from station.rf.tdr.waveform import Waveform, first_edge
from station.units import format_time

# A sweep's profile is shown this far past the line, as a share of it plus some rise times.
BEYOND_SHARE, BEYOND_RISES = 0.15, 6
# K-means is doubtful where a neighbouring k moves a segment by more than this share.
SENSITIVE_SHARE = 0.05


@dataclass(frozen=True)
class TdrSettings:
    rise_time_s: float | None = None
    zone: Zone | None = None
    """With none stated, the usual zone stands for the whole line."""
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
    length_m: float | None = None
    """The line's length, which helps to find its launch from one end."""


@dataclass(frozen=True, eq=False)
class Recording:
    """A scope's file that could be read. Nothing has been checked yet."""

    file: RawFile
    content: WaveformFile
    checklist: Checklist


@dataclass(frozen=True, eq=False)
class ProfileAnalysis:
    trace: Trace
    profile: Profile
    line: Line
    zone: ZoneImpedance | None
    """None where the line has no impedance to state. `problem` says why."""
    segments: tuple[Segment, ...]
    clusters: int | None
    sensitivity: tuple[Sensitivity, ...]
    warnings: tuple[str, ...]
    problem: FailedCheckError | None
    """Why there is no zone, or why it may not be on the line. No board is judged by such a one."""
    mode: Mode | None = None


@dataclass(frozen=True, eq=False)
class EchoAnalysis:
    """All that a sweep far above DC can give: where its echoes are, and no impedance."""

    envelope: Envelope
    reach_s: float
    problem: FailedCheckError
    warnings: tuple[str, ...] = ()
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


def _early_section_warnings(section: Segment, line: Line, settings: TdrSettings) -> list[str]:
    """Only the line's length can tell a probe from a flaw. Where it does, a note is enough."""
    finding = (
        f"section of {section.impedance_ohm:.1f} ohm from {format_time(section.start_s)} to "
        f"{format_time(section.stop_s)} lies before the zone, and is not judged."
    )
    if settings.length_m and is_probe(section, line, settings.length_m):
        settings.file.checklist.note(f"The probe's {finding}")
        return []
    return [f"the {finding} Look at the profile. If it is the probe, state the line's ends."]


def _analyze_trace(
    trace: Trace, line: Line, extent_s: tuple[float, float], settings: TdrSettings
) -> ProfileAnalysis:
    """Peel a trace, and find the segments within `extent_s`."""
    warnings, zone, problem, found = list(trace.warnings), None, None, line
    hard = (line.end, line.stop_s) if line.end in ("open", "short") else None
    fine, trace = trace, trace.thinned(MOST_LAYERS)
    profile = peel(trace)
    if settings.line_s:
        line = Line(*settings.line_s, "stated")
    launch_sought = line.end in ("open", "short", "echo") and settings.fixture_delay_s is None
    if launch_sought and settings.length_m:
        line, doubts = fitted_to_length(trace, profile, line, settings.length_m)
        warnings += doubts
    try:
        zone = measure_zone(fine, line, settings.zone)
        warnings += zone.warnings
        if launch_sought and not (settings.zone or zone.uneven):
            early = unjudged_section(trace, profile, found, zone.start_s)
            warnings += _early_section_warnings(early, line, settings) if early else []
        if line.end == "none":
            raise no_end()
        with settings.file.checklist.item():
            check_stated_line(line, found)
        with settings.file.checklist.item():
            check_beyond_probe(trace, line, zone, from_s=0.0)
    except FailedCheckError as error:
        problem = error

    start_s, stop_s = extent_s
    if hard is None and profile.stopped_by:
        hard = hard_end(trace, profile)
    if hard:
        kind, end_s = hard
        stop_s = min(stop_s, end_s)
        kept = profile.time_s <= end_s + trace.rise_time_s / 2
        profile = Profile(profile.time_s[kept], profile.impedance_ohm[kept], kind)
        settings.file.checklist.note(
            f"The profile stops at the {kind} at a round trip of {format_time(end_s)}."
        )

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
        trace, profile, line, zone, segments, clusters, sensitivity, tuple(warnings), problem
    )


def analyze_network(network: Sweep, settings: TdrSettings) -> TdrAnalysis:
    """Analyse the first port of a checked `TwoPort`, or a one-port."""
    hz, reach_s = network.frequency_hz, round_trip_s(network)
    if settings.line_s and network.ports == 1:
        reach_s = max(reach_s, settings.line_s[1])
    if not reaches_dc(hz, reach_s):
        problem = starts_too_high(hz, max(reach_s, 1 / hz[-1]))
        return EchoAnalysis(envelope(hz, network.s[:, 0, 0]), reach_s, problem)
    trace, line = trace_and_line(
        network, reach_s, settings.fixture_delay_s, settings.rise_time_s, with_sharp=True
    )
    last_s = reach_s if line.end == "through" else line.stop_s
    last_s = max(last_s, settings.line_s[1]) if settings.line_s else last_s
    shown = trace.until((1 + BEYOND_SHARE) * last_s + BEYOND_RISES * trace.rise_time_s)
    # After the last echo of a one-port comes its load, which may be a line in its turn.
    stop_s = float(shown.time_s[-1]) if line.end == "echo" else last_s
    return _analyze_trace(shown, line, (0.0, stop_s), settings)


def _analyze_sweep(measurement: Measurement, settings: TdrSettings) -> TdrAnalysis:
    stated = bool(settings.file.thru or measurement.content.thru)
    seen = choose_reflection(measurement, settings.port, settings.mode, stated)
    analysis = analyze_network(seen.network, settings)
    return replace(analysis, mode=seen.mode, warnings=seen.warnings + analysis.warnings)


def _analyze_waveform(
    waveform: Waveform, stimulus: Waveform | None, settings: TdrSettings
) -> ProfileAnalysis:
    stated_ohm, checklist = settings.file.reference_ohm, settings.file.checklist
    trace = waveform_trace(waveform, stimulus, stated_ohm, settings.rise_time_s)
    if waveform.quantity != "ohm" and not stated_ohm:
        checklist.note(f"The scope's reference is taken as {trace.reference_ohm:g} ohm.")
    trace = trace.thinned(MOST_LAYERS)
    profile = peel(trace)
    if ran_away(trace, profile) and not settings.line_s:
        raise Check.SIGNAL.failed(
            f"peeling becomes unstable at {format_time(trace.time_s[len(profile.time_s)])}, where "
            f"the trace shows no {profile.stopped_by}",
            "Average more sweeps on the scope, or state a slower rise time.",
        )
    line = reflected_line(trace, profile, False, settings.fixture_delay_s)
    start_s = 0.0 if stimulus else float(trace.time_s[0])
    analysis = _analyze_trace(trace, line, (start_s, float(trace.time_s[-1])), settings)
    if analysis.zone and not analysis.problem and settings.fixture_delay_s is None:
        try:
            with checklist.item():
                check_scope_line(trace, profile, analysis.line, analysis.zone)
        except FailedCheckError as error:
            return replace(analysis, problem=error)
    return analysis


def read_trace(file: RawFile, settings: TdrSettings) -> Measurement | Recording:
    """Read an analyser's sweep or a scope's waveform, whichever the file holds."""
    if holds_sweep(file):
        return read_measurement(file, settings.file)
    return Recording(file, read_waveform(file, settings.columns), settings.file.checklist)


def analyze_trace(
    source: Measurement | Recording, settings: TdrSettings, stimulus: Waveform | None = None
) -> TdrAnalysis:
    analysis: TdrAnalysis
    with about(source.file.name):
        if isinstance(source, Recording):
            analysis = _analyze_waveform(source.content.waveform, stimulus, settings)
        else:
            analysis = _analyze_sweep(source, settings)
    return replace(analysis, warnings=source.content.warnings + analysis.warnings)


def analyze_tdr(
    file: RawFile, settings: TdrSettings, stimulus_file: RawFile | None = None
) -> TdrAnalysis:
    """Analyse a file for somebody to look at: what would stop a verdict is only a warning."""
    source, stimulus, warnings = read_trace(file, settings), None, []
    if isinstance(source, Recording) and (
        settings.port != 1 or settings.mode or settings.file.thru
    ):
        raise InputError(
            f"{file.name}: is a waveform, which has no ports or modes. Pick a trace with "
            "--column, and state a pair's reference with --reference."
        )
    if stimulus_file:
        if isinstance(source, Measurement):
            raise InputError(
                f"{file.name}: is a sweep, which needs no stimulus. State a rise time."
            )
        incident = read_waveform(stimulus_file, replace(settings.columns, name=None))
        stimulus = incident.waveform
        warnings += [f"its stimulus {warning}" for warning in incident.warnings]
        with about(stimulus_file.name):
            first_edge(stimulus.values)
    analysis = analyze_trace(source, settings, stimulus)
    warnings += analysis.warnings
    zone = analysis.zone if isinstance(analysis, ProfileAnalysis) else None
    if analysis.problem:
        outcome = "the impedance is in doubt" if zone else "no impedance is given"
        warnings.append(f"{outcome}: {analysis.problem}")
    warnings += settings.file.checklist.as_warning(zone.uniformity if zone else None)
    return replace(analysis, warnings=tuple(f"{file.name}: {text}" for text in warnings))
