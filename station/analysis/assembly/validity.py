"""Whether a wire map can be believed: what the bench got wrong, and what it could not see."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from station.analysis.assembly.wiring import Wiring, named
from station.analysis.measurement import examine
from station.checklist import Check, Checklist
from station.errors import about
from station.names import some_of
from station.rf.assemblies.continuity import HIGHEST_START_HZ, Continuity, Ports
from station.rf.assemblies.pairing import SURELY_PAIRED, between
from station.rf.assemblies.wire_map import Pair, ends_of
from station.rf.networks.network import Mask, Sweep
from station.units import format_frequency

# The pairs of one cable differ by far less than this (20 dB) in the coupling of their legs.
UNLIKE_PAIRS = 100.0


def check_start(sweep: Sweep, found: Continuity) -> None:
    if found.damaged and sweep.start_hz > HIGHEST_START_HZ:
        raise Check.SWEEP.failed(
            "some wires do not clearly conduct, and a sweep from "
            f"{format_frequency(sweep.start_hz)} starts too high to find the cause",
            "Start it at 50 MHz or lower.",
        )


def check_wiring(wiring: Wiring, measured: Mask, checklist: Checklist) -> list[str]:
    """Raise where the bench is at fault, and not the cable. Return the warnings."""
    with checklist.item():
        _check_ends(wiring)
    if damaged := [pair for pair in wiring.pairs if wiring.found.damaged & set(pair.ports)]:
        check_start(wiring.four_port(damaged[0]).sweep, wiring.found)
    _check_lost(wiring, measured)
    for pair in wiring.pairs:
        if wiring.thru(pair) is None:
            measurement = wiring.four_port(pair)
            with about(measurement.file.name):
                examine(measurement, ports_at_two_ends=False)
    _check_connected(wiring)
    return [*_unseated(wiring), *_unseen_splits(wiring, measured, checklist)]


def _holds(measured: Mask, rows: Ports, columns: Ports) -> Mask:
    held: Mask = (measured | measured.T)[np.ix_(np.array(rows) - 1, np.array(columns) - 1)]
    return held


def _check_ends(wiring: Wiring) -> None:
    """No cable is built with most of its wires turning back to the end that they start at."""
    side = {port: i // 2 for pair in wiring.pairs for i, port in enumerate(pair.ports)}
    wires = [(a, b) for a, b in Continuity.of(wiring.dc).wires if a in side and b in side]
    # With no ground, the common mode turns back too, but it reflects as much.
    plain = [(a, b) for a, b in wires if wiring.dc[a - 1, a - 1] < wiring.dc[a - 1, b - 1] / 2]
    turning = [f"{a}-{b}" for a, b in plain if side[a] == side[b]]
    if wiring.stated and len(turning) > len(wiring.pairs):
        raise Check.PORT_ORDER.failed(
            f"the data rule out the stated pairs: the wires {some_of(turning, 4)} each join "
            "two ports that are stated to be at one end",
            "Correct the stated pairs or the bench's cabling. `station inspect` shows the "
            "pairs that the data have.",
        )


def _check_lost(wiring: Wiring, measured: Mask) -> None:
    """A wave that neither returns nor arrives shows a swap only if it has somewhere to go.

    Its own path must have been measured, and one to the lost ports of another pair must not.
    """
    for fault in wiring.faults:
        lost = tuple(port for port in fault.ports if port in wiring.found.astray)
        if fault.kind != "swapped" or not lost:
            continue
        paths = [path for pair in wiring.pairs for path in pair.thru.paths if set(path) & set(lost)]
        looked = all(_holds(measured, (near,), (far,)).all() for near, far in paths)
        whole = len(lost) == len(fault.ports) and _holds(measured, lost, lost).all()
        if whole or not looked or len(fault.pairs) == 1:
            raise Check.SIGNAL.failed(
                f"nothing passes from {wiring.pins(lost)} to another port, yet no open or short "
                "was found",
                "Check that the through paths were measured, start the sweep lower, and measure "
                "again.",
            )


def _check_connected(wiring: Wiring) -> None:
    used, found = {port for pair in wiring.pairs for port in pair.ports}, wiring.found
    if any(used & set(net) for net in found.wires + found.shorts if len(net) > 1):
        return
    for end in (0, 1):
        if all(wiring.is_at_instrument(pair, end) for pair in wiring.pairs):
            pins = wiring.pins(port for pair in wiring.pairs for port in ends_of([pair])[end])
            raise Check.SIGNAL.failed(
                f"no wire conducts, and {pins} end at the instrument's reference plane",
                "Connect the cable and measure again.",
            )


def _unseated(wiring: Wiring) -> list[str]:
    """A whole pair that is open at the instrument may be a plug of its own that is not in."""
    opens = set(wiring.found.open)
    loose = [
        port
        for pair in wiring.pairs
        for end, ports in enumerate(ends_of([pair]))
        if opens.issuperset(ports) and wiring.is_at_instrument(pair, end)
        for port in ports
    ]
    if loose:
        return [
            f"{wiring.pins(loose)} are open at the instrument's reference plane. Check that their "
            "plug is seated."
        ]
    if all(opens.issuperset(pair.ports) for pair in wiring.pairs):
        return ["every wire is open. Check that both plugs are seated."]
    return []


def _unseen_splits(wiring: Wiring, measured: Mask, checklist: Checklist) -> list[str]:
    """A split shows as coupling between the wrong wires, so those must couple, and be measured."""
    good = [pair for pair in wiring.pairs if not any(pair.name in f.pairs for f in wiring.faults)]
    coupled = {pair: between(wiring.power, pair.thru.paths)[0, 1] for pair in good}
    apart = [pair for pair in good if coupled[pair] <= SURELY_PAIRED**2]
    if not apart or len(wiring.pairs) == 1:
        return []

    def unseen(pairs: Sequence[Pair]) -> list[Pair]:
        couples = combinations(pairs, 2)
        blind = [two for two in couples if not _holds(measured, *(p.ports for p in two)).any()]
        return [pair for pair in pairs if any(pair in two for two in blind)]

    def finding(pairs: Sequence[Pair]) -> str:
        return f"the legs of {named(pairs)} hardly couple"

    if not wiring.stated:
        checklist.note(f"In this cable, {finding(apart)}, so the true pairs may be different.")
        return []
    if not (doubted := unseen(apart)):
        checklist.note(f"In this cable, {finding(apart)}, so a split pair cannot be detected.")
        return []
    advice = "Measure the crosstalk between them."
    with checklist.item():
        if odd := unseen([p for p in apart if coupled[p] < max(coupled.values()) / UNLIKE_PAIRS]):
            raise Check.PORT_ORDER.failed(
                f"{finding(odd)}, unlike those of the other pairs, so they may be split", advice
            )
        return [f"{finding(doubted)}, as if they were split. {advice}"]
    return []
