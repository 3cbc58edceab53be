"""From a file to a checked network: the first steps of every analysis.

`examine` runs the checks that hold for any use of a file. `checked_two_port` adds those on its
through path, which for a cable are not checks but faults.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from station.checklist import Check, Checklist
from station.errors import InputError, about
from station.formats.sweep_file import SweepFile
from station.formats.sweeps import read_sweep
from station.formats.text import RawFile
from station.names import counted
from station.rf.checks import sweep as checks
from station.rf.checks.port_order import PortOrder, looks_mixed_mode, share_an_end
from station.rf.networks.network import Mask, Sweep, TwoPort, decibels
from station.rf.networks.ports import (
    SINGLE_ENDED,
    Thru,
    is_broken,
    pair_end,
    single_ended,
    two_port,
)
from station.rf.networks.spans import Span, spans
from station.units import DB_PER_NEPER, format_frequency

# Where less of a sweep than this is in doubt, only a result that falls there needs an action.
NOTICEABLE_SHARE = 0.1
_MAY_BE_MIXED = (
    "its legs differ and are hardly coupled, so it may hold mixed-mode data, which would make "
    "every result wrong. If it does, state the port order `mixed`. If not, state the true order."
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
    contradicted_by: Thru | None = None
    """The order that the data show, where they rule out the stated one."""

    @property
    def sweep(self) -> Sweep:
        return self.content.sweep

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(f"{self.file.name}: {warning}" for warning in self.content.warnings)

    def require_reflection(self, port: int = 1) -> None:
        """What was not measured is not a match."""
        if not self.content.measured[port - 1, port - 1]:
            raise Check.NOT_MEASURED.failed(
                f"holds no S{port}{port}, which impedance and faults need",
                "Measure the reflection too.",
            )


@dataclass(frozen=True)
class Doubts:
    """What is wrong with parts of a sweep whose other frequencies are sound."""

    spans_hz: tuple[Span, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Examined:
    network: Sweep
    """A one-port, or a `TwoPort`: the differential mode, for a four-port."""
    doubts: Doubts


@dataclass(frozen=True, eq=False)
class CheckedTwoPort:
    measurement: Measurement
    network: TwoPort
    doubtful_hz: tuple[Span, ...]
    warnings: tuple[str, ...]

    @property
    def name(self) -> str:
        return self.measurement.file.name

    @cached_property
    def imbalance_db(self) -> float:
        """The loss that comes from more resistance in one leg than in the other."""
        sweep, thru = self.measurement.sweep, self.measurement.thru
        return DB_PER_NEPER * abs(checks.imbalance(sweep, thru)) if sweep.ports == 4 else 0.0


def read_measurement(
    file: RawFile, settings: FileSettings | None = None, content: SweepFile | None = None
) -> Measurement:
    """`content` is the file's, if it has been read."""
    settings = settings or FileSettings()
    content, stated = content or read_sweep(file, settings.frequency_unit_hz), settings.thru
    if (ports := content.sweep.ports) not in (1, 2, 4):
        whole = (
            'For a whole cable, use `station analyze assembly`, or kind = "assembly" in a recipe.'
        )
        advice = whole if ports > 4 else "Export only the ports of that line."
        raise InputError(
            f"{file.name}: has {ports} ports, and one line or pair has one, two or four. {advice}"
        )
    settings.checklist.note(*(f"{file.name}: {note}" for note in content.notes))
    sweep, warnings, shown = content.sweep, list(content.warnings), None
    thru = content.thru or (SINGLE_ENDED if sweep.ports == 2 else Thru(()))
    if stated and stated.pair:
        if sweep.ports != 2 or not content.measured.all():
            raise InputError(
                f"{file.name}: the port order 'pair' needs a two-port that was measured both ways."
            )
        thru = stated
        content = replace(
            content, sweep=pair_end(sweep), measured=content.measured[:1, :1], differential=True
        )
    elif sweep.ports != 4 or content.thru:
        if stated and stated != thru:
            unused = f"the stated port order {stated} is not used, since the file gives its own."
            settings.checklist.note(f"{file.name}: {unused}")
    elif stated and stated.mixed:
        thru = stated
        content = replace(content, sweep=replace(sweep, s=single_ended(sweep.s, stated)))
    else:
        order = PortOrder(sweep)
        thru = stated or order.thru
        if stated:
            shown = order.thru if order.rules_out(stated) else None
        elif looks_mixed_mode(sweep, thru) and checks.weak_leg(sweep, thru) is None:
            warnings.append(_MAY_BE_MIXED)
        elif order.rival:
            warnings.append(
                f"the data fit more than one port order. {thru} was used, and {order.rival} would "
                "give other results. State the true one with --thru, or `thru` in a recipe."
            )
    content = replace(content, warnings=tuple(warnings))
    return Measurement(file, content, thru, settings.reference_ohm, settings.checklist, shown)


def examine(measurement: Measurement, ports_at_two_ends: bool = True) -> Examined:
    """Run the checks that every analysis shares. Messages do not yet name the file."""
    sweep, checklist = measurement.sweep, measurement.checklist
    with checklist.item():
        checks.check_frequency_unit(sweep)
    with checklist.item():
        if shown := measurement.contradicted_by:
            raise Check.PORT_ORDER.failed(
                f"the data rule out the stated port order {measurement.thru}",
                f"The data show {shown}: correct the stated order or the cabling.",
            )
    if sweep.ports == 1:
        alone = sweep.renormalized(measurement.reference_ohm or sweep.reference_ohm)
        return _with_doubts(measurement, alone, both_ways=False)
    network = two_port(sweep, measurement.thru, measurement.reference_ohm)
    network = replace(
        network, differential=network.differential or measurement.content.differential
    )
    measured = measurement.content.measured
    both_ways = sweep.ports == 4 or bool(measured.all())
    if sweep.ports == 4 and (measured != measured.T).any():
        row, column = np.argwhere(measured.T & ~measured)[0] + 1
        raise Check.NOT_MEASURED.failed(
            f"holds S{column}{row} but no S{row}{column}, and a pair's modes need both",
            "Measure all 16 S-parameters.",
        )
    if both_ways and ports_at_two_ends:
        with checklist.item():
            if sweep.ports == 2 and share_an_end(network):
                raise Check.PORT_ORDER.failed(
                    "S21 arrives sooner than through any line, so ports 1 and 2 are the two wires "
                    "at one end of a pair",
                    'State that with --thru pair, or thru = "pair" in a recipe.',
                )
        with checklist.item():
            checks.check_not_crosstalk(network)
    return _with_doubts(measurement, network, both_ways)


def _with_doubts(measurement: Measurement, network: Sweep, both_ways: bool) -> Examined:
    """Check gain and reciprocity. Where one is wrong in only a part, that part is not used."""
    hz, checklist = network.frequency_hz, measurement.checklist
    # With a direction missing, only the wave that was really sent can be accounted for.
    gain = checks.gain_of(network.s if both_ways else network.s[:, :, :1])
    passes = network.ports == 2 and not is_broken(*checks.near_dc(network))
    most_gain = checks.CLEAR_GAIN if passes else checks.CLEAR_REFLECTED_GAIN
    doubtful: list[Span] = []
    warnings: list[str] = []

    def leave_out(check: Check, symptom: str, where: Mask) -> None:
        if not (found := spans(hz, where)):
            return
        band = f"between {format_frequency(found[0][0])} and {format_frequency(found[-1][1])}"
        finding = f"{symptom} at {counted(int(where.sum()), 'point')} {band}"
        if check in checklist.accept:
            raise check.failed(finding, "")
        doubtful.extend(found)
        if where.mean() > NOTICEABLE_SHARE:
            warnings.append(f"{finding}, so no loss is given there. Calibrate the analyser.")
        else:
            checklist.note(f"{measurement.file.name}: {finding}, so no loss is given there.")

    with checklist.item():
        checks.check_gain(hz, gain, most_gain)
        leave_out(Check.GAIN, "shows gain", gain > most_gain)
    if both_ways and isinstance(network, TwoPort):
        with checklist.item():
            leave_out(Check.RECIPROCITY, "is not reciprocal", checks.check_reciprocity(network))
    if gain.max() <= most_gain and np.mean(gain > checks.SLIGHT_GAIN) > NOTICEABLE_SHARE:
        slight = f"shows slight gain, up to {decibels(gain.max()):+.2f} dB."
        checklist.note(f"{measurement.file.name}: {slight}")
    return Examined(network, Doubts(tuple(doubtful), tuple(warnings)))


def check_path(measurement: Measurement, network: TwoPort) -> None:
    """Raise unless the ends are joined, and by both legs of a pair."""
    if not measurement.content.measured[[1, 0], [0, 1]].any() and measurement.sweep.ports == 2:
        raise Check.NOT_MEASURED.failed("holds no S21", "Measure the transmission too.")
    with measurement.checklist.item():
        checks.check_through(network)
    if measurement.sweep.ports == 4:
        with measurement.checklist.item():
            checks.check_legs(measurement.sweep, measurement.thru)


def checked_two_port(measurement: Measurement) -> CheckedTwoPort:
    """Return the (differential) two-port of a through measurement, or raise with what is wrong."""
    name = measurement.file.name
    with about(name):
        examined = examine(measurement)
        if not isinstance(network := examined.network, TwoPort):
            raise InputError("a one-port file has no through path. Measure two or four ports.")
        check_path(measurement, network)
    warnings = list(examined.doubts.warnings)
    if not measurement.content.measured[0, 0]:
        warnings.append(
            "holds no S11, so what the line and its launches reflect counts as loss. "
            "Measure the reflection too."
        )
    named = measurement.warnings + tuple(f"{name}: {text}" for text in warnings)
    return CheckedTwoPort(measurement, network, examined.doubts.spans_hz, named)
