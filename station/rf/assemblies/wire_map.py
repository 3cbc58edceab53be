"""The wiring that was found, against the wiring that was stated. One miswiring is one fault."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from station.rf.assemblies.continuity import Continuity, Ports, groups
from station.rf.assemblies.modes import by_end
from station.rf.assemblies.pairing import SURELY_PAIRED, between, favourites
from station.rf.networks.network import Real
from station.rf.networks.ports import Thru

WireKind = Literal["open", "short", "swapped", "reversed", "split"]

# A split scraps a cable, so its wires must couple ten times more with a stranger than with any
# other wire.
SPLIT = 10.0


@dataclass(frozen=True)
class Pair:
    name: str
    thru: Thru
    """The (near, far) ports of each leg, the positive one first."""

    @property
    def ports(self) -> Ports:
        """Near +, near -, far + and far -."""
        return by_end(self.thru)


@dataclass(frozen=True)
class Miswiring:
    kind: WireKind
    ports: Ports
    pairs: tuple[str, ...]


def ends_of(pairs: Iterable[Pair]) -> list[Ports]:
    return [end for pair in pairs for end in (pair.ports[:2], pair.ports[2:])]


def miswirings(pairs: Sequence[Pair], found: Continuity, power: Real) -> list[Miswiring]:
    """Compare the ports of these pairs with `found`. `power` is the `coupling` of the ports."""
    pair_of = {port: pair for pair in pairs for port in pair.ports}
    stated = {tuple(sorted(path)) for pair in pairs for path in pair.thru.paths}

    def faults(kind: WireKind, nets: Iterable[Ports]) -> list[Miswiring]:
        """Make one fault of all the nets that share a pair."""
        nets = [net for net in nets if pair_of.keys() & net]
        ports = {port for net in nets for port in net}
        within = [ports.intersection(pair.ports) for pair in pairs]
        return [
            Miswiring(kind, group, tuple(p.name for p in pairs if set(p.ports) & set(group)))
            for group in groups(ports, [*nets, *within])
        ]

    def is_reversed(fault: Miswiring) -> bool:
        return len(fault.pairs) == 1 and all(port in pair_of for port in fault.ports)

    # A port with no echo is open if another port shows its pair cut. If not, it leads elsewhere.
    cut = {pair_of[port].name for port in found.open if port in pair_of}
    astray = [port for port in found.astray if port in pair_of]
    lost = tuple(port for port in astray if pair_of[port].name not in cut)
    opens = faults("open", [(port,) for port in (*found.open, *astray) if port not in lost])
    crossed = faults("swapped", [*(wire for wire in found.wires if wire not in stated), lost])
    crossed = [
        Miswiring("reversed", fault.ports, fault.pairs)
        if is_reversed(fault) and not set(fault.ports) & set(lost)
        else fault
        for fault in crossed
    ]
    misled = {port for fault in crossed if fault.kind == "swapped" for port in fault.ports}
    strangers = [
        ports
        for ports in running_together(found, power)
        if len({pair_of[port].name for port in ports if port in pair_of}) > 1
        and not misled & set(ports)
    ]
    # One couple of strangers is two pairs' neighbouring pins. In a split, their partners meet too.
    splits = [f for f in faults("split", strangers) if len(f.ports) == 4 * len(f.pairs)]
    return [*faults("short", found.shorts), *opens, *crossed, *splits]


def running_together(found: Continuity, power: Real) -> list[Ports]:
    """Return the four ports of each two wires that surely run as a pair."""
    wires = found.wires
    coupled = between(power, wires)
    couples = (c for c in favourites(coupled, SPLIT) if coupled[c] > SURELY_PAIRED**2)
    return [(*wires[a], *wires[b]) for a, b in couples]


def as_wired(pair: Pair, found: Continuity, power: Real) -> Thru | None:
    """Return the paths from a pair's near end, unless they are broken or do not run together."""
    near = pair.ports[:2]
    if not all(any(port in wire for wire in found.wires) for port in near):
        return None
    thru = Thru(tuple((port, *found.reached_from(port)) for port in near))  # type: ignore[misc]
    ports = set(by_end(thru))
    apart = [four for four in running_together(found, power) if len(ports & set(four)) == 2]
    return thru if len(ports) == 4 and len(apart) < 2 else None
