"""The wire map of a measurement: what is wrong, at which pins, and where."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from station.analysis.assembly.results import Design, Wire, WireFault, WireMap
from station.analysis.cable_checks import INSTRUMENT_S, LEGS
from station.analysis.cable_faults import Stated
from station.analysis.connector import without_connectors
from station.analysis.measurement import Measurement
from station.checklist import FailedCheckError
from station.names import some_of
from station.rf.assemblies.continuity import Continuity, Ports, echoes_at_dc
from station.rf.assemblies.wire_map import Miswiring, Pair, as_wired, ends_of, miswirings
from station.rf.faults.breaks import strongest_echo
from station.rf.faults.grid import check_range, uniform
from station.rf.faults.results import Scale
from station.rf.networks.network import Real, TwoPort
from station.rf.networks.ports import Thru, two_port


def listed(noun: str, names: Iterable[object]) -> str:
    """Return `pin 3`, or `pins 3 and 4`."""
    texts = [*map(str, names)]
    return f"{noun}{'s' * (len(texts) > 1)} {some_of(texts)}"


def named(pairs: Iterable[Pair]) -> str:
    return listed("pair", (pair.name for pair in pairs))


@dataclass(frozen=True, eq=False)
class Wiring:
    """What the data show of an assembly's ports, beside the pairs that it should have."""

    design: Design
    pairs: Sequence[Pair]
    stated: bool
    dc: Real
    power: Real
    four_port: Callable[[Pair], Measurement]

    @cached_property
    def found(self) -> Continuity:
        found = Continuity.of(self.dc, ends_of(self.pairs))
        for pair in self.pairs:
            if found.damaged & set(pair.ports):
                found = found.settled(pair.thru, echoes_at_dc(self._differential(pair)))
        return found

    @cached_property
    def faults(self) -> list[Miswiring]:
        faults = miswirings(self.pairs, self.found, self.power)
        return [fault for fault in faults if self.stated or fault.kind != "reversed"]

    def thru(self, pair: Pair) -> Thru | None:
        """Return the paths on which a pair can be measured, if there are any."""
        if not any(pair.name in fault.pairs for fault in self.faults):
            return pair.thru
        return as_wired(pair, self.found, self.power)

    def wire_map(self) -> WireMap:
        pin, found = self.design.pin, self.found
        wires = []
        for pair in self.pairs:
            for leg, (near, far) in zip(LEGS, pair.thru.paths, strict=True):
                kind = next((f.kind for f in self.faults if {near, far} & set(f.ports)), None)
                reached = tuple(map(pin, found.reached_from(near)))
                wires.append(Wire(pair.name, leg, pin(near), pin(far), reached, kind))
        return WireMap(self.stated, tuple(wires), tuple(map(self._described, self.faults)))

    def pins(self, ports: Iterable[int]) -> str:
        return listed("pin", map(self.design.pin, ports))

    def _described(self, fault: Miswiring) -> WireFault:
        pins = tuple(map(self.design.pin, fault.ports))
        described = WireFault(fault.kind, fault.pairs, pins, self._message(fault))
        if fault.kind not in ("open", "short"):
            return described
        pair = next(pair for pair in self.pairs if pair.name == fault.pairs[0])
        paths = zip(LEGS, pair.thru.paths, strict=True)
        legs = [leg for leg, path in paths if set(path) & set(fault.ports)]
        if len(legs) == len(fault.pairs) == 1:
            described = replace(described, leg=legs[0])
        if not (echoes_s := self._echoes_s(pair)):
            return described
        near_s, far_s = (max(echo_s - self._connector_s, 0.0) for echo_s in echoes_s)
        stated = self._stated
        speed = stated.speed(near_s + far_s)
        scale = speed and Scale(speed, stated.length_m or np.inf)
        return replace(
            described, round_trip_s=near_s, position_m=scale.position_m(near_s) if scale else None
        )

    def _message(self, fault: Miswiring) -> str:
        pin, found = self.design.pin, self.found
        paths = [p for pair in self.pairs for p in pair.thru.paths if set(p) & set(fault.ports)]

        def wire(path: Ports) -> str:
            return f"{pin(path[0])} to {pin(path[1])}"

        if fault.kind == "split":
            return (
                f"The wires of pairs {some_of(fault.pairs)} reach the right pins, but each runs "
                "beside a wire of another pair."
            )
        if fault.kind in ("open", "short"):
            wires = some_of(map(wire, paths))
            subject = f"The wires {wires} are" if len(paths) > 1 else f"The wire {wires} is"
            if fault.kind == "open":
                return f"{subject} open."
            joined = any(len(net) > 1 for net in found.shorts if set(net) & set(fault.ports))
            if joined and len(paths) == 1:
                return f"{subject} shorted to another wire, or leaks to ground."
            return f"{subject} shorted {'together' if joined else 'to ground'}."
        wrong = [
            f"{pin(near)} goes to {some_of(map(pin, found.reached_from(near)))}, not {pin(far)}"
            if found.reached_from(near)
            else f"{pin(near)} does not reach {pin(far)}"
            for near, far in paths
        ]
        return f"Pin {'; '.join(wrong)}."

    @property
    def _stated(self) -> Stated:
        return Stated.of(self.design.length_m, self.design.velocity_factor)

    def _differential(self, pair: Pair) -> TwoPort:
        measurement = self.four_port(pair)
        return two_port(measurement.sweep, measurement.thru, measurement.reference_ohm)

    @cached_property
    def _connector_s(self) -> float:
        """The round trip through one connector, where that is known."""
        if not (fixture := self.design.fixture):
            return 0.0
        network = self._differential(self.pairs[0])
        return without_connectors(network, True, fixture, self.design.bisection).round_trip_s

    def _echoes_s(self, pair: Pair) -> list[float]:
        """Return the round trip to the break from each end, unless the sweep is too coarse."""
        likely_s = self._stated.likely_round_trip_s
        try:
            even = uniform(self._differential(pair), likely_s)
            check_range(hz := even.frequency_hz, likely_s or 0.0)
        except FailedCheckError:
            return []
        return [strongest_echo(hz, even.s[:, end, end]).round_trip_s for end in (0, 1)]

    def is_at_instrument(self, pair: Pair, end: int) -> bool:
        echoes_s = self._echoes_s(pair)
        return bool(echoes_s) and echoes_s[end] < (self._connector_s / 2 or INSTRUMENT_S)
