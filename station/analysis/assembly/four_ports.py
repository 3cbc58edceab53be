"""An assembly from a set of four-ports: one through each pair, and one for each crosstalk path.

The files are laid into one map of all the assembly's ports, which is then judged as one file's is.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from station.analysis.aggressors import check_coupling
from station.analysis.assembly.results import ENDS, Assembly, Crosstalk, Design, End, MeasuredPair
from station.analysis.assembly.validity import check_wiring
from station.analysis.assembly.wiring import Wiring
from station.analysis.cable_checks import check_band
from station.analysis.measurement import FileSettings, Measurement, examine, read_measurement
from station.checklist import Check
from station.errors import InputError, about
from station.formats.text import RawFile
from station.names import counted
from station.rf.assemblies.continuity import ECHO, Continuity, Ports, at_dc
from station.rf.assemblies.modes import by_end
from station.rf.assemblies.pairing import coupling
from station.rf.assemblies.wire_map import Pair, ends_of
from station.rf.checks.sweep import check_frequency_unit
from station.rf.networks.network import Real
from station.rf.networks.ports import Thru, two_port


@dataclass(frozen=True)
class Part:
    """One four-port of a set. In a crosstalk file, port 1 is on the aggressor."""

    file: RawFile
    kind: Literal["thru", "next", "fext"]
    victim: str
    """For a through file, its pair."""
    aggressor: str | None = None
    """It need not have a through file."""
    end: End | None = None
    """The victim's end: by default the near one for `next`, and the far one for `fext`."""

    @property
    def victim_end(self) -> End:
        return self.end or ("near" if self.kind == "next" else "far")


def from_four_ports(parts: Sequence[Part], settings: FileSettings, design: Design) -> Assembly:
    """`settings.thru` is the port order of every file. Without it, a reversal cannot show.

    `design.pairs` only gives the pins their numbers. The pairs are those of the through files.
    """
    throughs = {part.victim: _read(part.file, settings) for part in parts if part.kind == "thru"}
    pairs, design = _numbered(throughs, design)
    size = max(port for pair in pairs.values() for port in pair.ports)
    dc, power = np.zeros((2, size, size))
    held = np.zeros((size, size), dtype=bool)
    for name, measurement in throughs.items():
        block = np.ix_(*[np.array(pairs[name].ports) - 1] * 2)
        dc[block], power[block] = _terms(measurement)
        held[block] = True
    whole = {port for wire in Continuity.of(dc, ends_of(pairs.values())).wires for port in wire}

    couplings: list[tuple[Measurement, Crosstalk]] = []
    warnings = [text for measurement in throughs.values() for text in measurement.warnings]
    for part in (part for part in parts if part.kind != "thru"):
        sent, received = _ends(part, pairs)
        measurement = _read_crosstalk(part, settings, throughs[part.victim].thru)
        warnings += measurement.warnings
        passed, coupled = (terms[2:, :2] for terms in _terms(measurement))
        if passed.max() > ECHO and whole >= {*sent, *received}:
            with settings.checklist.item():
                raise Check.CROSSTALK.failed(
                    f"{part.file.name}: holds a through path, but its name says crosstalk",
                    "Check the file's name and the switch's path, and measure again.",
                )
            # Once accepted it is left out, or the good cable would read as miswired.
            continue
        if sent:
            rows, columns = np.ix_(np.array(received) - 1, np.array(sent) - 1)
            dc[rows, columns] = dc[columns, rows] = passed
            power[rows, columns] = power[columns, rows] = coupled
            held[rows, columns] = True
        # Between swapped pairs, the path that should hold crosstalk holds the wires.
        if passed.max() <= ECHO:
            couplings += [(measurement, one) for one in _crosstalk(part, measurement)]

    def four_port(pair: Pair) -> Measurement:
        return replace(throughs[pair.name], contradicted_by=None)

    stated = settings.thru is not None or all(one.content.thru for one in throughs.values())
    wiring = Wiring(design, list(pairs.values()), stated, dc, power, four_port)
    warnings += [t[0].upper() + t[1:] for t in check_wiring(wiring, held, settings.checklist)]
    crosstalk = _checked(couplings, wiring)
    crosstalk += _reciprocal(crosstalk)
    if not stated:
        settings.checklist.note(
            "A reversed pair cannot be detected. State the files' port order with `thru`."
        )
    measured = []
    for pair in pairs.values():
        thru, own = wiring.thru(pair), four_port(pair)
        if thru is None or set(by_end(thru)) != set(pair.ports):
            measured.append(MeasuredPair(pair.name, thru or pair.thru, None))
            continue
        in_file = dict(zip(pair.ports, by_end(own.thru), strict=True))
        paths = tuple((in_file[near], in_file[far]) for near, far in thru.paths)
        own = replace(own, thru=Thru(paths), content=replace(own.content, warnings=()))
        into = tuple(one for one in crosstalk if one.victim == pair.name)
        measured.append(MeasuredPair(pair.name, thru, own, into))
    return Assembly(tuple(measured), wiring.wire_map(), tuple(warnings))


def _read(file: RawFile, settings: FileSettings) -> Measurement:
    measurement = read_measurement(file, settings)
    with about(file.name):
        if (ports := measurement.sweep.ports) != 4:
            raise InputError(
                f"has {counted(ports, 'port')}, and each file of an assembly's set needs four."
            )
        with settings.checklist.item():
            check_frequency_unit(measurement.sweep)
        check_band(measurement.sweep)
    return measurement


def _read_crosstalk(part: Part, settings: FileSettings, usual: Thru) -> Measurement:
    """A bench cables all its files alike, and the legs' signs do not matter in crosstalk."""
    measurement = _read(part.file, replace(settings, thru=settings.thru or usual))
    if (shown := measurement.contradicted_by) and not settings.thru:
        measurement = replace(measurement, thru=shown)
    measurement = replace(measurement, contradicted_by=None)
    with about(part.file.name):
        examine(measurement, ports_at_two_ends=False)
    return measurement


def _numbered(throughs: dict[str, Measurement], design: Design) -> tuple[dict[str, Pair], Design]:
    """Give each pair ports of the assembly. Unless stated, they are named after the files'."""
    if not throughs:
        raise InputError("an assembly's set needs a through file for each pair, and has none.")
    if design.pairs:
        pairs = {pair.name: pair for pair in design.pairs}
        if odd := sorted(pairs.keys() ^ throughs.keys()):
            lack = "has no through file" if odd[0] in pairs else "is not among the stated pairs"
            raise InputError(f"pair {odd[0]} {lack}.")
        return pairs, design
    pairs = {}
    pins: dict[int, str] = {}
    for index, (name, measurement) in enumerate(throughs.items()):
        before = 4 * index
        paths = tuple((before + near, before + far) for near, far in measurement.thru.paths)
        pairs[name] = Pair(name, Thru(paths))
        pins |= {before + port: f"{name}:{port}" for port in range(1, 5)}
    return pairs, replace(design, pins=pins)


def _terms(measurement: Measurement) -> tuple[Real, Real]:
    """Return S at DC, and the coupling, in the order near +, near -, far + and far -."""
    order = np.ix_(*[np.array(by_end(measurement.thru)) - 1] * 2)
    sweep = measurement.sweep
    return at_dc(sweep, measurement.content.measured)[order], coupling(sweep)[order]


def _ends(part: Part, pairs: dict[str, Pair]) -> tuple[Ports, Ports]:
    """Return the aggressor's ports, if it is one of the pairs, and the victim's."""
    if part.victim not in pairs:
        raise InputError(f"{part.file.name}: its pair {part.victim} has no through file.")
    if part.victim == part.aggressor:
        raise InputError(f"{part.file.name}: pair {part.victim} cannot be its own aggressor.")
    end = ENDS.index(part.victim_end)
    source = end if part.kind == "next" else 1 - end
    sent = ends_of([pairs[part.aggressor]])[source] if part.aggressor in pairs else ()
    return sent, ends_of([pairs[part.victim]])[end]


def _crosstalk(part: Part, measurement: Measurement) -> list[Crosstalk]:
    network = two_port(measurement.sweep, measurement.thru, measurement.reference_ohm)
    index = np.array(by_end(measurement.thru)) - 1
    if part.kind == "thru" or not measurement.content.measured[np.ix_(index[2:], index[:2])].any():
        return []
    return [Crosstalk(part.victim, str(part.aggressor), part.kind, part.victim_end, network)]


def _checked(couplings: Sequence[tuple[Measurement, Crosstalk]], wiring: Wiring) -> list[Crosstalk]:
    """A miswired pair can look like a mistake of the bench, and its cable fails in any case."""
    miswired = {name for fault in wiring.faults for name in fault.pairs}
    throughs = {pair.name: wiring.four_port(pair) for pair in wiring.pairs}
    for measurement, one in couplings:
        if miswired.isdisjoint((one.victim, one.aggressor)):
            with about(measurement.file.name):
                check_coupling(measurement, one.network, throughs[one.victim])
    return [one for _, one in couplings]


def _reciprocal(crosstalk: list[Crosstalk]) -> list[Crosstalk]:
    """Near-end crosstalk is the same both ways, so a bench measures it once for two pairs."""
    near = [one for one in crosstalk if one.kind == "next"]
    measured = {(one.victim, one.aggressor) for one in near}
    return [
        Crosstalk(one.aggressor, one.victim, "next", one.end, one.network.flipped())
        for one in near
        if (one.aggressor, one.victim) not in measured
    ]
