"""Faults of a cable with a port at each end, whole or broken, and the scale that places them."""

from dataclasses import astuple, dataclass, replace
from typing import Literal, Self

import numpy as np

from station.checklist import Check, Checklist
from station.rf.faults.breaks import HardEcho
from station.rf.faults.end_echoes import bounded_by_echoes, unexamined_echoes
from station.rf.faults.ends import CABLE, Ends
from station.rf.faults.grid import check_range
from station.rf.faults.results import Fault, FaultSearch, Leg, Sensitivity
from station.rf.faults.search import search_to_break, search_whole
from station.rf.networks.network import Sweep
from station.units import LIGHT_M_PER_S, format_length

# The slowest lines in use, on dense laminates, and solid polyethylene, the slowest usual cable.
SLOWEST_M_PER_S, SLOW_M_PER_S = 0.4 * LIGHT_M_PER_S, 0.65 * LIGHT_M_PER_S
# Cutting and the spread of the velocity factor leave a cable's delay within this of nominal.
LENGTH_TOLERANCE = 0.03


@dataclass(frozen=True)
class Stated:
    """What the user says of a cable."""

    length_m: float | None = None
    speed_m_per_s: float | None = None

    @classmethod
    def of(cls, length_m: float | None, velocity_factor: float | None) -> Self:
        return cls(length_m, velocity_factor and velocity_factor * LIGHT_M_PER_S)

    @property
    def round_trip_s(self) -> float | None:
        if self.length_m is None or self.speed_m_per_s is None:
            return None
        return 2 * self.length_m / self.speed_m_per_s

    @property
    def likely_round_trip_s(self) -> float | None:
        return self.length_m and 2 * self.length_m / (self.speed_m_per_s or SLOW_M_PER_S)

    @property
    def longest_round_trip_s(self) -> float:
        """The most that the line can take without its connectors. Infinite without a length."""
        if self.length_m is None:
            return np.inf
        return 2 * self.length_m / (self.speed_m_per_s or SLOWEST_M_PER_S)

    @property
    def most_s(self) -> float:
        """The most that the whole cable can take, with its connectors."""
        return (1 + LENGTH_TOLERANCE) * self.longest_round_trip_s + 2 * CABLE.end_s

    def allows(self, round_trip_s: float) -> bool:
        """Whether the whole cable, with its connectors, can take this long."""
        if self.length_m is None:
            return True
        least_s = (1 - LENGTH_TOLERANCE) * 2 * self.length_m / (self.speed_m_per_s or LIGHT_M_PER_S)
        return least_s <= round_trip_s <= self.most_s

    def speed(self, round_trip_s: float) -> float | None:
        """The speed that places faults: the measured one, if it agrees with the stated one."""
        if self.length_m is None or round_trip_s <= 0:
            return self.speed_m_per_s
        measured = 2 * self.length_m / round_trip_s
        if self.speed_m_per_s is None:
            return measured if self.allows(round_trip_s) else None
        agrees = abs(measured / self.speed_m_per_s - 1) <= LENGTH_TOLERANCE
        return measured if agrees else self.speed_m_per_s


@dataclass(frozen=True, eq=False)
class Located:
    """A search whose faults have times, and what is needed to give them positions."""

    search: FaultSearch
    speed_m_per_s: float | None
    round_trip_s: float | None = None
    """To the far end, where that was measured."""
    far_end: Literal["open"] | None = None


def _misfit(stated: Stated, round_trip_s: float) -> str:
    assert stated.length_m
    implied = 2 * stated.length_m / max(round_trip_s, 1e-15) / LIGHT_M_PER_S
    return (
        f"a delay of {round_trip_s / 2e-9:.4g} ns does not fit {format_length(stated.length_m)}: "
        f"that would need a velocity factor of {implied:.3g}"
    )


def with_end_notes(
    sweep: Sweep, ports: int, search: FaultSearch, round_trip_s: float
) -> FaultSearch:
    """Add what is known of the stretches that the search left to the connectors."""
    if search.sensitivity:
        return search.warning(
            *unexamined_echoes(sweep, ports, search, round_trip_s, CABLE.smallest)
        )
    bound = bounded_by_echoes(sweep, ports, search, round_trip_s, CABLE.smallest)
    if bound is None:
        return search
    note = (
        "The line is too short for this band to separate a fault from its connectors. Only faults "
        f"above {bound.resistance_ohm:.2g} ohm or {bound.gamma_over_fc_ps:.2g} ps are ruled out."
    )
    return replace(search, sensitivity=bound).noting(note)


def in_whole(
    sweep: Sweep, stated: Stated, removed_s: float | None, both_ends: bool, checklist: Checklist
) -> Located:
    ends = Ends(removed_s, stated.longest_round_trip_s)
    search, total_s = search_whole(sweep, CABLE, ends, both_ends=both_ends)
    search = with_end_notes(sweep, 2 if both_ends else 1, search, total_s)
    if not stated.allows(total_s):
        # A delay that has folded over reads short.
        check_range(sweep.frequency_hz, stated.likely_round_trip_s or 0.0)
        if stated.speed_m_per_s is None:
            with checklist.item():
                raise Check.LENGTH.failed(
                    _misfit(stated, total_s), "Check the length and the frequency unit."
                )
        else:
            search = search.warning(
                f"The cable is not as stated: {_misfit(stated, total_s)}. Check its length and "
                "its velocity factor."
            )
    return Located(search, stated.speed(total_s), total_s)


def in_broken(
    sweep: Sweep, breaks: list[HardEcho], leg: Leg | None, stated: Stated, removed_s: float | None
) -> Located:
    """Place a break from both of its sides, and search the cable up to it from each."""
    near, *behind = (
        search_to_break(sweep, port, echo, CABLE, Ends(removed_s), leg)
        for port, echo in enumerate(breaks)
    )
    if not behind:
        search = near.noting("Nothing beyond the break could be examined.")
        return Located(search, stated.speed_m_per_s)

    [far] = behind
    near = near.warning(*far.warnings).noting(*far.notes)
    total_s = sum(echo.round_trip_s for echo in breaks)
    speed, measured_s = stated.speed(total_s), total_s
    too_short = total_s < (1 - LENGTH_TOLERANCE) * (stated.round_trip_s or 0.0)
    if too_short or breaks[0].kind != breaks[1].kind:
        speed, measured_s = stated.speed_m_per_s, 0.0
        total_s = max(stated.round_trip_s or 0.0, total_s)
        faults, beyond = near.faults, far.faults
        near = near.warning(
            "The two ends see different breaks, and nothing between them could be examined. "
            + (
                "Check the stated length: a shorter cable with one break looks the same."
                if breaks[0].kind == breaks[1].kind
                else "Inspect the cable at both: one is an open, and the other a short."
            )
        )
    else:
        *ahead, gap = near.faults
        extent_s = (gap.extent_s or 0.0) + (far.faults[-1].extent_s or 0.0)
        faults, beyond = (*ahead, replace(gap, extent_s=extent_s or None)), far.faults[:-1]
    curves = (replace(c, port=2, round_trip_s=total_s - c.round_trip_s) for c in far.curves)
    search = replace(
        near,
        faults=(*faults, *(_turned(fault, total_s) for fault in reversed(beyond))),
        sensitivity=_of_both_sides(near.sensitivity, far.sensitivity, total_s),
        curves=(*near.curves, *curves),
    )
    return Located(search, speed, measured_s or None)


def _turned(fault: Fault, total_s: float) -> Fault:
    """Return a fault that port 2 saw, as port 1 would see it."""
    turned = replace(fault, round_trip_s=total_s - fault.round_trip_s)
    if fault.kind == "step" and fault.reflection:
        turned = replace(turned, reflection=-fault.reflection)
    return replace(turned, step_ohm=fault.step_ohm and -fault.step_ohm)


def _of_both_sides(
    near: Sensitivity | None, far: Sensitivity | None, total_s: float
) -> Sensitivity | None:
    far = far and replace(far, start_s=total_s - far.stop_s, stop_s=total_s - far.start_s)
    if near is None or far is None:
        return near or far
    return replace(Sensitivity(*map(max, astuple(near), astuple(far))), start_s=near.start_s)
