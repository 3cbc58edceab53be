"""What is in a file, and whether it is a sound measurement."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from station.analysis.measurement import Measurement, checked_two_port, examine
from station.checklist import Check, FailedCheckError
from station.errors import about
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
    )
