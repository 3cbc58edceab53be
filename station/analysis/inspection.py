"""What is in a file, and whether it is a sound measurement."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from station.analysis.assembly import Design, from_one_file
from station.analysis.measurement import FileSettings, Measurement, checked_two_port, examine
from station.checklist import Check, FailedCheckError
from station.errors import InputError, about
from station.formats.sweep_file import SweepFile
from station.formats.text import RawFile
from station.rf.checks.ieee370 import ieee370_quality
from station.rf.networks.network import Real, decibels
from station.rf.networks.phase import delay_s
from station.rf.networks.ports import two_port
from station.rf.networks.resample import FEWEST_POINTS


@dataclass(frozen=True)
class Level:
    """S21 and S11 as measured, or SDD21 and SDD11 for a four-port."""

    frequency_hz: float
    through_db: float | None
    reflection_db: float | None


@dataclass(frozen=True)
class FoundPair:
    name: str
    thru: tuple[tuple[int, int], ...]
    delay_s: float | None
    levels: tuple[Level, ...]
    fault: str | None
    """An open or a short."""


@dataclass(frozen=True)
class Inspection:
    ports: int
    points: int
    start_hz: float
    stop_hz: float
    reference_ohm: float
    """Of the two-port that is analysed: differential for a four-port."""
    thru: tuple[tuple[int, int], ...]
    delay_s: float | None
    passivity_pct: float
    reciprocity_pct: float | None
    levels: tuple[Level, ...]
    problem: str | None
    """Why this is a bad through measurement, if it is. It stands among the warnings too."""
    check: Check | None
    """The check that found the problem."""
    warnings: tuple[str, ...]
    pairs: tuple[FoundPair, ...]
    """Those of a file with more than four ports."""


def inspect(measurement: Measurement, frequencies_hz: Sequence[float] = ()) -> Inspection:
    sweep, warnings, measured = (
        measurement.sweep,
        measurement.warnings,
        measurement.content.measured,
    )
    problem, check = None, None
    try:
        if sweep.ports == 1:
            with about(measurement.file.name):
                doubts = examine(measurement).doubts
            warnings += tuple(f"{measurement.file.name}: {text}" for text in doubts.warnings)
        else:
            warnings = checked_two_port(measurement).warnings
    except FailedCheckError as error:
        problem, check = str(error), error.check

    delay, through_db = None, None
    if sweep.ports == 1:
        network = sweep.renormalized(measurement.reference_ohm or sweep.reference_ohm)
    else:
        network = two_port(sweep, measurement.thru, measurement.reference_ohm)
        if sweep.ports == 4 or measured[1, 0] or measured[0, 1]:
            through_db = decibels(network.s21)
        if not problem and len(sweep.frequency_hz) >= FEWEST_POINTS:
            delay = delay_s(network.frequency_hz, network.transmission)

    def level(frequency_hz: float, values_db: Real | None) -> float | None:
        if values_db is None or not sweep.start_hz <= frequency_hz <= sweep.stop_hz:
            return None
        return float(np.interp(frequency_hz, sweep.frequency_hz, values_db))

    both_ways = sweep.ports == 4 or (sweep.ports == 2 and measured[1, 0] and measured[0, 1])
    quality = ieee370_quality(sweep.s)
    reflection_db = decibels(network.s[:, 0, 0]) if measured[0, 0] else None
    return Inspection(
        ports=sweep.ports,
        points=len(sweep.frequency_hz),
        start_hz=sweep.start_hz,
        stop_hz=sweep.stop_hz,
        reference_ohm=network.reference_ohm,
        thru=measurement.thru.paths,
        delay_s=delay,
        passivity_pct=quality.passivity_pct,
        reciprocity_pct=quality.reciprocity_pct if both_ways else None,
        levels=tuple(
            Level(hz, level(hz, through_db), level(hz, reflection_db)) for hz in frequencies_hz
        ),
        problem=problem,
        check=check,
        warnings=(problem, *warnings) if problem else warnings,
        pairs=(),
    )


def inspect_assembly(
    file: RawFile, content: SweepFile, settings: FileSettings, frequencies_hz: Sequence[float] = ()
) -> Inspection:
    """The problem is the file's, or else the first of any pair."""
    sweep, pairs, warnings = content.sweep, [], list[str]()
    problems: list[tuple[str, Check | None]] = []
    try:
        assembly = from_one_file(file, settings, Design(), content)
    except (InputError, FailedCheckError) as error:
        problems.append((str(error), getattr(error, "check", None)))
        warnings += [str(error), *(f"{file.name}: {text}" for text in content.warnings)]
    else:
        faults = assembly.wire_map.faults
        problems += [(f"{file.name}: {fault.message}", Check.THROUGH) for fault in faults]
        warnings += [*(text for text, _ in problems), *assembly.warnings]
        for pair in assembly.pairs:
            kind = next((fault.kind for fault in faults if pair.name in fault.pairs), None)
            found = FoundPair(pair.name, pair.thru.paths, None, (), kind)
            if pair.measurement:
                own = inspect(pair.measurement, frequencies_hz)
                found = replace(found, delay_s=own.delay_s, levels=own.levels)
                problems += [(own.problem, own.check)] if own.problem else []
                warnings += own.warnings
            pairs.append(found)
    problem, check = problems[0] if problems else (None, None)
    quality = ieee370_quality(sweep.s)
    return Inspection(
        ports=sweep.ports,
        points=len(sweep.frequency_hz),
        start_hz=sweep.start_hz,
        stop_hz=sweep.stop_hz,
        reference_ohm=settings.reference_ohm or 2 * sweep.reference_ohm,
        thru=tuple(path for pair in pairs for path in pair.thru),
        delay_s=None,
        passivity_pct=quality.passivity_pct,
        reciprocity_pct=quality.reciprocity_pct,
        levels=(),
        problem=problem,
        check=check,
        warnings=tuple(warnings),
        pairs=tuple(pairs),
    )
