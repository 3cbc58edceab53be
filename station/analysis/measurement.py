"""From a file to a checked two-port: the first steps of every analysis."""

from dataclasses import dataclass, field, replace

from station.checklist import Checklist
from station.errors import about
from station.formats.sweep_file import SweepFile
from station.formats.sweeps import read_sweep
from station.formats.text import RawFile
from station.rf.checks import (
    Span,
    check_frequency_unit,
    check_paths,
    check_physical,
    looks_mixed_mode,
)
from station.rf.network import Sweep, TwoPort
from station.rf.ports import Thru, detect_thru, single_ended, two_port

_MAY_BE_MIXED = (
    "its legs are unlike and hardly coupled, so it may hold mixed-mode data, which would make "
    "every figure wrong. If it does, state the port order `mixed`. If not, state the true order."
)


@dataclass(frozen=True)
class FileSettings:
    """What the user states about files. What is left out is taken from each file."""

    thru: Thru | None = None
    reference_ohm: float | None = None
    frequency_unit_hz: float | None = None
    checklist: Checklist = field(default_factory=Checklist)


@dataclass(frozen=True, eq=False)
class Measurement:
    """A file that could be read, with its port order. Nothing has been checked yet."""

    file: RawFile
    content: SweepFile
    thru: Thru
    reference_ohm: float | None
    checklist: Checklist

    @property
    def sweep(self) -> Sweep:
        return self.content.sweep

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(f"{self.file.name}: {warning}" for warning in self.content.warnings)


@dataclass(frozen=True, eq=False)
class CheckedTwoPort:
    measurement: Measurement
    network: TwoPort
    doubtful_hz: tuple[Span, ...]
    warnings: tuple[str, ...]

    @property
    def name(self) -> str:
        return self.measurement.file.name


def read_measurement(file: RawFile, settings: FileSettings | None = None) -> Measurement:
    settings = settings or FileSettings()
    content = read_sweep(file, settings.frequency_unit_hz)
    stated = settings.thru if content.sweep.ports == 4 else None
    if stated and stated.mixed and not content.thru:
        sweep = replace(content.sweep, s=single_ended(content.sweep.s, stated))
        content = replace(content, sweep=sweep)
    thru = content.thru or stated or detect_thru(content.sweep)
    if not (content.thru or stated) and looks_mixed_mode(content.sweep, thru):
        content = replace(content, warnings=(*content.warnings, _MAY_BE_MIXED))
    return Measurement(file, content, thru, settings.reference_ohm, settings.checklist)


def checked_two_port(measurement: Measurement) -> CheckedTwoPort:
    """Return the (differential) two-port of a through measurement, or raise with what is wrong."""
    name = measurement.file.name
    with about(name):
        check_frequency_unit(measurement.sweep)
        check_paths(measurement.sweep, measurement.thru)
        network = two_port(measurement.sweep, measurement.thru, measurement.reference_ohm)
        doubts = check_physical(network)
    warnings = measurement.warnings + tuple(f"{name}: {text}" for text in doubts.warnings)
    return CheckedTwoPort(measurement, network, doubts.spans_hz, warnings)
