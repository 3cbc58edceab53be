"""What the user states of an assembly, and what its measurement gives."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from station.analysis.fixture import Fixture
from station.analysis.measurement import Measurement
from station.errors import InputError
from station.rf.assemblies.wire_map import Pair, WireKind
from station.rf.faults.results import Leg
from station.rf.fixtures.bisection import Bisection
from station.rf.networks.network import Complex, Real, TwoPort
from station.rf.networks.ports import Thru

End = Literal["near", "far"]
ENDS: tuple[End, End] = ("near", "far")


@dataclass(frozen=True)
class Design:
    """What the user says of an assembly. All of it is optional."""

    pairs: tuple[Pair, ...] = ()
    """The stated wire map. Without it, the pairs are found from the data."""
    pins: Mapping[int, str] = field(default_factory=dict)
    """The names of ports."""
    length_m: float | None = None
    velocity_factor: float | None = None
    fixture: Fixture | None = None
    bisection: Bisection = "auto"
    """These four place an open or a short, as they do in a single cable."""

    def __post_init__(self) -> None:
        for name, count in Counter(pair.name for pair in self.pairs).items():
            if count > 1:
                raise InputError(f"two pairs are named '{name}'. Give each its own name.")
        for port, count in Counter(port for pair in self.pairs for port in pair.ports).items():
            if count > 1:
                raise InputError(f"port {port} is stated twice. A port belongs to only one wire.")

    def pin(self, port: int) -> str:
        return self.pins.get(port, str(port))


@dataclass(frozen=True)
class WireFault:
    """One miswiring, however many pairs it concerns."""

    kind: WireKind
    pairs: tuple[str, ...]
    """Empty only for broken wires that could not be given to any pair."""
    pins: tuple[str, ...]
    message: str
    """A sentence that says what is joined to what."""
    round_trip_s: float | None = None
    position_m: float | None = None
    """Of an open or a short, from the near end."""
    leg: Leg | None = None
    """Of an open or a short in only one leg of one pair."""


@dataclass(frozen=True)
class Wire:
    """One row of the wire map."""

    pair: str
    leg: Leg
    near: str
    far: str
    """The pin that `near` should reach."""
    found: tuple[str, ...]
    """The pins that it does reach."""
    fault: WireKind | None


@dataclass(frozen=True)
class WireMap:
    stated: bool
    """If not, the wires are those that were found, so a swap or a reversal cannot show."""
    wires: tuple[Wire, ...]
    faults: tuple[WireFault, ...]


@dataclass(frozen=True, eq=False)
class Crosstalk:
    """What one aggressor sends into one end of a victim, with the connectors left in."""

    victim: str
    aggressor: str
    kind: Literal["next", "fext"]
    end: End
    """The victim's end at which it arrives."""
    network: TwoPort
    """The differential mode, from the aggressor at port 1 to the victim at port 2."""

    @property
    def frequency_hz(self) -> Real:
        return self.network.frequency_hz

    @property
    def sdd(self) -> Complex:
        return self.network.s21


@dataclass(frozen=True, eq=False)
class MeasuredPair:
    name: str
    thru: Thru
    """In the assembly's ports. A reversed or swapped pair is followed from its near end."""
    measurement: Measurement | None
    """Its own four-port. None where a fault of the wire map leaves no pair to measure."""
    crosstalk: tuple[Crosstalk, ...] = ()
    """Into this pair. What the files do not hold is left out, and is not zero."""


@dataclass(frozen=True, eq=False)
class Assembly:
    pairs: tuple[MeasuredPair, ...]
    wire_map: WireMap
    warnings: tuple[str, ...]
