"""An assembly from one file that holds all of its ports."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import permutations, product
from typing import Literal

import numpy as np

from station.analysis.assembly.results import ENDS, Assembly, Crosstalk, Design, MeasuredPair
from station.analysis.assembly.validity import check_start, check_wiring
from station.analysis.assembly.wiring import Wiring, listed, named
from station.analysis.cable_checks import check_band
from station.analysis.measurement import FileSettings, Measurement
from station.checklist import Check
from station.errors import InputError, about
from station.formats.sweep_file import SweepFile
from station.formats.sweeps import read_sweep
from station.formats.text import RawFile
from station.names import counted
from station.rf.assemblies.continuity import Continuity, at_dc
from station.rf.assemblies.ends import find_ends
from station.rf.assemblies.modes import by_end, crosstalk_terms
from station.rf.assemblies.pairing import coupling, dead_ends, find_pairs, mostly_echoes
from station.rf.assemblies.wire_map import Pair
from station.rf.channels.crosstalk import gives_differential_term
from station.rf.checks.sweep import check_frequency_unit
from station.rf.networks.network import Real, Sweep, TwoPort
from station.rf.networks.ports import Thru, of_ports

# The port order of each pair's own four-port.
PAIR_ORDER = Thru(((1, 3), (2, 4)))
_STATE = "State the pairs with --pair, or `pairs` in a recipe."


def from_one_file(
    file: RawFile, settings: FileSettings, design: Design, content: SweepFile | None = None
) -> Assembly:
    """A miswired cable is a result, not an error. `content` is the file's, if it has been read."""
    content = content or read_sweep(file, settings.frequency_unit_hz)
    sweep, checklist = content.sweep, settings.checklist
    checklist.note(*(f"{file.name}: {note}" for note in content.notes))

    @cache
    def four_port(pair: Pair) -> Measurement:
        index = np.array(pair.ports) - 1
        own = SweepFile(
            of_ports(sweep, pair.ports), None, (), (), (), content.measured[np.ix_(index, index)]
        )
        part = RawFile(f"{file.name}, pair {pair.name}", file.content)
        return Measurement(part, own, PAIR_ORDER, settings.reference_ohm, checklist)

    with about(file.name):
        _check_ports(content, design)
        with checklist.item():
            check_frequency_unit(sweep)
        check_band(sweep)
        dc, power, warnings = at_dc(sweep, content.measured), coupling(sweep), [*content.warnings]
        pairs = design.pairs or _found_pairs(content, dc, power, warnings)
        wiring = Wiring(design, pairs, bool(design.pairs), dc, power, four_port)
        wiring = _with_ends(sweep, wiring, warnings)
        pairs = tuple(wiring.pairs)
        warnings += check_wiring(wiring, content.measured, checklist)
        wire_map = wiring.wire_map()
    if not design.pairs:
        checklist.note(f"Swapped, reversed and split pairs cannot be detected. {_STATE}")
    elif spare := set(range(1, sweep.ports + 1)).difference(*(pair.ports for pair in pairs)):
        ports = listed("port", sorted(spare))
        checklist.note(f"{file.name}: {ports} are in no stated pair, and were not checked.")

    thrus = [wiring.thru(pair) for pair in pairs]
    wired = [replace(pair, thru=thru or pair.thru) for pair, thru in zip(pairs, thrus, strict=True)]
    crosstalk = list(_crosstalk(content, wired, settings.reference_ohm, warnings))
    if len(pairs) > 1 and not crosstalk:
        checklist.note(f"{file.name}: holds no crosstalk: every term between two pairs is zero.")
    measured = tuple(
        MeasuredPair(
            pair.name,
            pair.thru,
            four_port(pair) if thru else None,
            tuple(one for one in crosstalk if one.victim == pair.name and thru),
        )
        for pair, thru in zip(wired, thrus, strict=True)
    )
    return Assembly(measured, wire_map, tuple(f"{file.name}: {text}" for text in warnings))


def _check_ports(content: SweepFile, design: Design) -> None:
    count = content.sweep.ports
    if count < 4 or count % 2:
        why = (
            "Each wire has two, so their number cannot be odd."
            if count > 2
            else "For one line, use `station analyze cable`."
        )
        raise InputError(
            f"has {counted(count, 'port')}, and an assembly has four for each pair. {why}"
        )
    for port, pin in design.pins.items():
        if not 1 <= port <= count:
            raise InputError(
                f"has {count} ports, but pin {pin} is stated to be on port {port}. Correct the "
                "stated pins, or measure all the ports."
            )
    for pair in design.pairs:
        if lacking := [port for port in pair.ports if not 1 <= port <= count]:
            raise InputError(
                f"has {count} ports, but pair {pair.name} is stated to use port {lacking[0]}. "
                "Correct the stated pairs, or measure all the ports."
            )


def _found_pairs(content: SweepFile, dc: Real, power: Real, warnings: list[str]) -> list[Pair]:
    ends = content.pairs or dead_ends(dc, power)
    found = Continuity.of(dc, ends)
    unused = np.flatnonzero(~(content.measured | content.measured.T).any(axis=0)) + 1
    found = replace(found, astray=tuple(port for port in found.astray if port not in unused))
    check_start(content.sweep, found)
    pairing = find_pairs(content.sweep, found, ends)
    if broken := sorted(found.damaged.intersection(pairing.left_over)):
        raise Check.SIGNAL.failed(
            f"no unbroken wire was found at {listed('port', broken)}, so the data do not show the "
            "pairs",
            f"The cable is open or shorted there, or nothing is connected there. {_STATE}",
        )
    if left := pairing.left_over:
        raise InputError(
            f"the wire at {listed('port', left)} has no partner. Measure both wires of every pair. "
            "If some ports are not used, state the pairs with --pair, or `pairs` in a recipe."
        )
    if not pairing.thrus:
        raise Check.NOT_MEASURED.failed("holds only zeros", "Measure the cable again.")
    for thru in pairing.thrus:
        if found.damaged.isdisjoint(by_end(thru)) and mostly_echoes(content.sweep, thru):
            raise Check.SIGNAL.failed(
                f"the paths {thru} reflect so much that they may be a short, and not two wires",
                f"{_STATE} Or start the sweep lower.",
            )
    if pairing.unsure:
        warnings.append(
            f"the data do not show how {listed('port', pairing.unsure)} form pairs, and "
            f"another choice would give other results. {_STATE}"
        )
    return [Pair(str(number), thru) for number, thru in enumerate(pairing.thrus, 1)]


def _with_ends(sweep: Sweep, wiring: Wiring, warnings: list[str]) -> Wiring:
    """Turn found pairs so that their near ends lie together. Of stated ones, only warn."""
    whole = {pair: wiring.thru(pair) == pair.thru for pair in wiring.pairs}
    pairs = [pair for pair in wiring.pairs if whole[pair] or not wiring.stated]
    ends = find_ends(sweep, [pair.thru for pair in pairs], [whole[pair] for pair in pairs])
    turned = [pair for pair, turn in zip(pairs, ends.turned, strict=True) if turn]
    if not wiring.stated:
        if ends.unsure:
            warnings.append(
                f"the data do not show which ends of {named([pairs[i] for i in ends.unsure])} lie "
                f"together, so their near-end and far-end crosstalk may be exchanged. {_STATE}"
            )
        return replace(wiring, pairs=[_turned(pair) if pair in turned else pair for pair in pairs])
    if turned:
        odd = pairs[:1] if len(turned) == len(pairs) - 1 > 1 else turned
        warnings.append(
            f"the crosstalk shows that the stated near end of {named(odd)} lies with the far end "
            "of other pairs, so near-end and far-end crosstalk are exchanged. State each pair "
            "from the same end of the cable."
        )
    return wiring


def _turned(pair: Pair) -> Pair:
    return replace(pair, thru=Thru(tuple((far, near) for near, far in pair.thru.paths)))


def _crosstalk(
    content: SweepFile, pairs: Sequence[Pair], reference_ohm: float | None, warnings: list[str]
) -> Iterator[Crosstalk]:
    """Where only one direction was measured, the other is the same."""
    sweep, thrus = content.sweep, [pair.thru for pair in pairs]
    ohm = reference_ohm or 2 * sweep.reference_ohm
    sdd = crosstalk_terms(sweep, thrus, ohm)
    ends = np.array([by_end(thru) for thru in thrus]).reshape(-1, 2) - 1
    finished, in_part = content.finished, set[Pair]()
    held = np.array([[gives_differential_term(finished[a][:, b]) for b in ends] for a in ends])
    for (v, victim), (a, aggressor) in permutations(enumerate(pairs), 2):
        if set(victim.ports) & set(aggressor.ports):
            continue
        for end, source in product((0, 1), repeat=2):
            row, column = 2 * v + end, 2 * a + source
            if not (held[row, column] or held[column, row]):
                if content.measured[ends[row]][:, ends[column]].any():
                    in_part |= {victim, aggressor}
                continue
            # A slice of just these two ports is a view, and takes no memory.
            two = sdd[:, column :: row - column, column :: row - column][:, :2, :2]
            network = TwoPort(sweep.frequency_hz, two if held[row, column] else two.mT, ohm, True)
            kind: Literal["next", "fext"] = "next" if end == source else "fext"
            yield Crosstalk(victim.name, aggressor.name, kind, ENDS[end], network)
    if in_part:
        warnings.append(
            f"some crosstalk between {named(pair for pair in pairs if pair in in_part)} lacks the "
            "data of one wire or of the end of the sweep, and was left out. Measure those paths "
            "again."
        )
