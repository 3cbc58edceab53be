"""What a fault is, how large, and what a search for faults could have seen."""

import math
from dataclasses import dataclass, replace
from functools import reduce
from typing import Literal, get_args

from station.rf.faults.shape import gamma0_from_slope
from station.rf.networks.network import Real

Kind = Literal["open", "short", "resistive", "soft", "step"]
KINDS: tuple[Kind, ...] = get_args(Kind)
Leg = Literal["positive", "negative"]

# From a nick to a crush under a cable tie or a wheel.
PLAUSIBLE_WIDTHS_M = (1e-3, 30e-3)


@dataclass(frozen=True)
class Scale:
    """What turns a round trip into a position. A connector's own delay adds no length."""

    speed_m_per_s: float
    length_m: float = math.inf
    start_s: float = 0.0
    """The round trip to where the line starts."""

    def position_m(self, round_trip_s: float) -> float:
        along_m = self.speed_m_per_s * (round_trip_s - self.start_s) / 2
        return min(max(along_m, 0.0), self.length_m)


@dataclass(frozen=True)
class Fault:
    """One physical event, of the kind that matters most, with the size of each kind that is in it.

    A size of a kind that is not there, or that the sweep cannot give, is None.
    """

    kind: Kind
    round_trip_s: float
    """From port 1, or from the cable side of its connector where that was removed."""
    position_m: float | None = None
    reflection: float | None = None
    """Of a resistance or a step, seen from port 1 and corrected for what lies ahead of it."""
    resistance_ohm: float | None = None
    """In series; of both legs together in a pair."""
    leakage_ohm: float | None = None
    """Across the line."""
    step_ohm: float | None = None
    gamma_over_fc_ps: float | None = None
    """Γ₀/f_c where both were fitted, and otherwise Γ₀/((1 - Γ₀²) f_c)."""
    gamma0: float | None = None
    fc_hz: float | None = None
    width_m: float | None = None
    """As stated, or from f_c if the wave is as fast in the fault as in the line."""
    gamma0_range: tuple[float, float] | None = None
    """Γ₀ for the widest and the narrowest plausible fault, where the width is unknown."""
    leg: Leg | None = None
    """Of an open or a short in only one leg of a pair."""
    extent_s: float | None = None
    """The round trip from the first to the last echo of a joint. None for a single echo."""
    extent_m: float | None = None

    @property
    def sizes(self) -> dict[Kind, float | None]:
        """Each kind that is in the fault, its own first, with its size in ohms or picoseconds."""
        known: dict[Kind, float | None] = {
            "resistive": self.resistance_ohm,
            "step": self.step_ohm,
            "soft": self.gamma_over_fc_ps,
        }
        return {self.kind: None} | {kind: size for kind, size in known.items() if size is not None}

    def placed(self, scale: Scale, width_m: float | None = None) -> "Fault":
        """Return the fault with its position, and with the sizes that depend on the speed."""
        speed_m_per_s = scale.speed_m_per_s
        fault = replace(
            self,
            position_m=scale.position_m(self.round_trip_s),
            extent_m=self.extent_s and min(speed_m_per_s * self.extent_s / 2, scale.length_m),
        )
        if self.gamma_over_fc_ps is None:
            return fault
        if self.fc_hz:
            return replace(fault, width_m=speed_m_per_s / self.fc_hz)
        slope_s = self.gamma_over_fc_ps * 1e-12
        if width_m:
            gamma0 = gamma0_from_slope(slope_s, speed_m_per_s / width_m)
            return replace(fault, gamma0=gamma0, width_m=width_m)
        worst, mildest = (gamma0_from_slope(slope_s, speed_m_per_s / w) for w in PLAUSIBLE_WIDTHS_M)
        return replace(fault, gamma0_range=(mildest, worst))


@dataclass(frozen=True)
class Sensitivity:
    """The smallest faults that would have been reported anywhere between two round trips."""

    start_s: float
    stop_s: float
    resolution_s: float
    """Echoes closer together than this are reported as one."""
    reflection: float
    resistance_ohm: float
    gamma_over_fc_ps: float

    def including(self, fault: Fault) -> "Sensitivity":
        """Return the sensitivity with the proof that this fault could be seen, where it lies."""

        def least(stated: float, *sizes: float | None) -> float:
            return min(stated, *(abs(size or stated) for size in sizes))

        return replace(
            self,
            start_s=min(self.start_s, fault.round_trip_s),
            stop_s=max(self.stop_s, fault.round_trip_s),
            reflection=least(self.reflection, fault.reflection),
            resistance_ohm=least(self.resistance_ohm, fault.resistance_ohm, fault.step_ohm),
            gamma_over_fc_ps=least(self.gamma_over_fc_ps, fault.gamma_over_fc_ps),
        )


@dataclass(frozen=True, eq=False)
class EchoCurve:
    """One port's envelope and threshold, against the round trip from port 1."""

    port: int
    round_trip_s: Real
    envelope: Real
    threshold: Real


@dataclass(frozen=True, eq=False)
class FaultSearch:
    faults: tuple[Fault, ...]
    sensitivity: Sensitivity | None
    """None where the sweep resolves nothing between the ends."""
    curves: tuple[EchoCurve, ...] = ()
    warnings: tuple[str, ...] = ()
    """Each asks for an action."""
    notes: tuple[str, ...] = ()
    """Details that ask for none."""

    def warning(self, *warnings: str) -> "FaultSearch":
        return replace(self, warnings=self.warnings + warnings)

    def noting(self, *notes: str) -> "FaultSearch":
        return replace(self, notes=self.notes + notes)

    def concluded(self) -> "FaultSearch":
        """Return the search as it is reported, with a sensitivity that includes its faults.

        The sensitivity is that of the worst place, which is often beside a fault, and of the worst
        shape. A clear fault can be smaller, and must not be dropped for that.
        """
        faults = tuple(replace(f, round_trip_s=max(f.round_trip_s, 0.0)) for f in self.faults)
        if (worst := self.sensitivity) is None:
            return replace(self, faults=faults)
        seen = reduce(Sensitivity.including, faults, worst)
        search = replace(self, faults=faults, sensitivity=seen)
        if replace(seen, start_s=worst.start_s, stop_s=worst.stop_s) == worst:
            return search
        return search.noting(
            "In some parts of the line, a further fault would be found only above "
            f"{worst.resistance_ohm:.2g} ohm or {worst.gamma_over_fc_ps:.2g} ps."
        )
