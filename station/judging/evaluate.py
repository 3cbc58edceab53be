"""From a test's files to its metrics and verdict. Nothing here touches the database."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from station.analysis.fixture import Fixture
from station.analysis.measurement import Measurement, read_measurement
from station.analysis.tdr import Recording, read_trace
from station.checklist import Check, Checklist, FailedCheckError
from station.errors import InputError, MeasurementError, about
from station.formats.instruments import instrument_in
from station.formats.text import RawFile
from station.judging.assemblies import AssemblyReadings, read_whole
from station.judging.by_pair import assembly_outcome
from station.judging.cables import CableReadings
from station.judging.coupons import CouponReadings
from station.judging.outcome import Outcome, bad_measurement, outcome_of
from station.judging.traces import (
    TraceReadings,
    gives_only_impedance,
    in_recipe_words,
    is_waveform,
    tdr_settings,
)
from station.recipes.structure import Structure
from station.rf.checks.sweep import check_frequency_unit
from station.rf.networks.network import Sweep
from station.rf.networks.resample import SAME_FREQUENCY, same_grid
from station.units import format_frequency

Source = Measurement | Recording
_IF_CUT_SHORT = "Save it again, or set `sweep_to` in the recipe if the shorter sweep is meant."


def read_files(structure: Structure, files: Sequence[RawFile]) -> list[Source]:
    settings = tdr_settings(structure, Checklist(frozenset(structure.accept)))

    def read(file: RawFile) -> Source:
        try:
            if structure.kind == "assembly":
                return read_whole(file, settings.file)
            if structure.needs_sweep:
                return read_measurement(file, settings.file)
            return read_trace(file, settings)
        except InputError as error:
            if structure.needs_sweep and is_waveform(file):
                raise InputError(
                    f"{file.name}: is a scope's waveform, which gives only an impedance, and "
                    f"{structure.needs_sweep} needs a network analyser's sweep. Give waveforms "
                    'a structure of kind = "tdr".'
                ) from error
            raise InputError(in_recipe_words(str(error))) from error

    return [read(file) for file in files]


def sweeps_among(sources: Sequence[Source]) -> list[Measurement]:
    return [source for source in sources if isinstance(source, Measurement)]


def evaluate(structure: Structure, sources: Sequence[Source], fixture: Fixture | None) -> Outcome:
    """A bad measurement is the verdict `error`. Files that the recipe cannot use raise."""
    checklist, details = sources[0].checklist, _sweep_details(sweeps_among(sources))
    if structure.kind == "assembly":
        # Its files are too large or too many for a certificate to read them all again.
        details["instruments"] = list(Counter(instrument_in(s.file) for s in sources).items())
    try:
        _check_complete(structure, sweeps_among(sources), fixture)
        readings = take_readings(structure, sources, fixture)
        if isinstance(readings, AssemblyReadings):
            outcome = assembly_outcome(readings, checklist)
        else:
            outcome = outcome_of(readings, checklist)
    except MeasurementError as error:
        outcome = bad_measurement(error, checklist)
    return replace(outcome, details=details | outcome.details)


def take_readings(
    structure: Structure, sources: Sequence[Source], fixture: Fixture | None
) -> CouponReadings | CableReadings | TraceReadings | AssemblyReadings:
    measurements = sweeps_among(sources)
    if structure.kind == "assembly":
        return AssemblyReadings(structure, measurements, fixture)
    if gives_only_impedance(structure, sources[0]):
        return TraceReadings(structure, sources[0])
    readings = (
        CableReadings(structure, measurements[0], fixture)
        if structure.kind == "cable"
        else CouponReadings(structure, measurements, fixture)
    )
    try:
        with about(measurements[-1].file.name):
            measurements[-1].require_reflection()
    except FailedCheckError as error:
        readings.withhold_impedance(error)
    return readings


def _sweep_details(measurements: Sequence[Measurement]) -> dict[str, Any]:
    if not measurements:
        return {}
    hz = min((one.sweep.frequency_hz for one in measurements), key=lambda hz: hz[-1])
    return {
        "thru": [str(measurement.thru) for measurement in measurements],
        "sweep": {"first_hz": hz[:2].tolist(), "stop_hz": float(hz[-1])},
    }


def _check_complete(
    structure: Structure, measurements: Sequence[Measurement], fixture: Fixture | None
) -> None:
    """Raise for a sweep that stops early, as a file does that was cut between two rows.

    Nothing in such a file shows it. The recipe can say where the sweep ends. Otherwise it shows
    against the other lengths or the golden coupons, when it is the first part of their very grid.
    """
    peers: list[Sweep] = [measurement.sweep for measurement in measurements]
    peers += [fixture.thru] if fixture and fixture.eps_eff else []
    for measurement in measurements:
        hz = measurement.sweep.frequency_hz
        hz = hz[hz > 0]
        longer_hz = (peer.frequency_hz[peer.frequency_hz > 0] for peer in peers)
        expected_hz = structure.sweep_to or max(
            (grid[-1] for grid in longer_hz if len(hz) and same_grid(grid[: len(hz)], hz)),
            default=0,
        )
        if measurement.sweep.stop_hz < expected_hz * (1 - SAME_FREQUENCY):
            with about(measurement.file.name):
                with measurement.checklist.item():
                    check_frequency_unit(measurement.sweep)
                with measurement.checklist.item():
                    finding = stops_early(measurement.sweep.stop_hz, expected_hz)
                    raise Check.CUT_SHORT.failed(finding, _IF_CUT_SHORT)


def stops_early(stop_hz: float, expected_hz: float) -> str:
    return (
        f"the sweep stops at {format_frequency(stop_hz)} instead of "
        f"{format_frequency(expected_hz)}, so the file may be cut short"
    )


def as_cut_short(
    outcome: Outcome, structure: Structure, finding: str, example: dict[str, Any] | None
) -> Outcome:
    """Return what becomes of a test that an earlier one, with the sweep `example`, shows as short.

    That sweep is stored in place of its own, so that a short one never becomes the next example.
    """
    outcome = outcome.with_details({"cut_short": finding, "sweep": example})
    error = Check.CUT_SHORT.failed(finding, _IF_CUT_SHORT)
    checklist = Checklist(frozenset(structure.accept))
    if checklist.as_warning(error):
        return Outcome("error", str(error), details=outcome.details | {"check": error.check})
    said = checklist.remarks(outcome.warnings)
    accepted = tuple(dict.fromkeys((*said.accepted, *outcome.accepted)))
    return replace(outcome, warnings=said.warnings).with_details({"accepted": accepted})
