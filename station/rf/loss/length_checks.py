"""Checks that the delays of coupons fit the lengths stated for them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Self

import numpy as np

from station.checklist import Check
from station.errors import InputError
from station.rf.loss.propagation import Line, Propagation
from station.rf.networks.phase import LONGEST_STEP_TURNS, delay_s
from station.units import LIGHT_M_PER_S, format_frequency, format_length

# Boards of one design differ by up to 2 % in delay. Coupons off their common line by twice that,
# as a share of the longest, are not what their names say.
OFF_THE_LINE = 0.04
# No probe or launch takes longer, both ends together.
LONGEST_FIXTURE_S = 5e-9
# A laminate may have only this share of its data sheet's Dk, which is often that at 1 MHz.
LEAST_OF_DK = 0.8
# A pair lies over a plane, which draws at least this share of its field into the laminate.
LEAST_OF_A_PAIR = 0.55
# Rough copper and dispersion make a line slower than the data sheet's Dk suggests.
MOST_OVER_DK = 1.25
# Laminates that share a LUT entry agree within this in delay. A 4 in coupon named as 5 in
# is 20 % off.
LIKE_GOLDEN = 0.15


@dataclass(frozen=True)
class Plausible:
    """A range of effective permittivity, and what it rests on."""

    low: float = 0.9  # Air, less the error of a short line.
    high: float = 13.0  # Alumina and the densest laminates.
    basis: str = "any line"
    suspects: str = "the length, the file's name and its frequency unit"
    low_for_pair: float = 0.0

    @classmethod
    def for_dk(cls, dk: float | None, buried: bool = False) -> Self:
        if not dk:
            return cls()
        least, most = LEAST_OF_DK * dk, MOST_OVER_DK * dk
        if buried:
            return cls(least, most, f"a stripline of Dk {dk:g}")
        # Conductors in the surface have half of their field on each side of it, by symmetry.
        # A ground plane below, or solder mask above, only adds to the laminate's half.
        of_pair = min(1 + LEAST_OF_A_PAIR * (dk - 1), least)
        return cls(min((1 + least) / 2, least), most, f"Dk {dk:g}", low_for_pair=of_pair)

    @classmethod
    def like_golden(cls, eps_eff: float) -> Self:
        low, high = (eps_eff * (1 + share) ** 2 for share in (-LIKE_GOLDEN, LIKE_GOLDEN))
        suspects = (
            "the length, the file's name, the prober, and the lengths that the entry was built from"
        )
        return cls(low, high, "a line like the LUT entry's", suspects)


ANY_LINE = Plausible()


def line_delay_s_per_m(propagation: Propagation) -> float:
    """The median phase delay over the lower half of the band, where every sweep is sound."""
    half = slice(len(propagation.frequency_hz) // 2)
    omega = 2 * np.pi * propagation.frequency_hz[half]
    return float(np.median(propagation.gamma_per_m[half].imag / omega))


def check_speed(
    propagation: Propagation, longest: Line, plausible: Plausible, *, fixture_left_in: bool = False
) -> None:
    """Raise unless the wave's speed on the stated length is that of a plausible line."""
    if longest.network.differential:
        plausible = replace(plausible, low=max(plausible.low, plausible.low_for_pair))
    slowness = line_delay_s_per_m(propagation) * LIGHT_M_PER_S
    allowance = LONGEST_FIXTURE_S * LIGHT_M_PER_S / longest.length_m if fixture_left_in else 0
    if np.sqrt(plausible.low) <= slowness <= np.sqrt(plausible.high) + allowance:
        return
    _check_step(longest, plausible)
    found = f"an effective permittivity of {slowness**2:.3g}" if slowness > 0 else "no delay"
    raise Check.LENGTH.failed(
        f"the delay does not fit the stated length: {format_length(longest.length_m)} gives "
        f"{found}, and {plausible.basis} would give {plausible.low:.3g} to {plausible.high:.3g}",
        f"Check {plausible.suspects}.",
    )


def unexplained_delay_s(propagation: Propagation, line: Line, plausible: Plausible) -> float:
    """Return the delay that is left over even if the line is as slow as it can be."""
    slowest_s_per_m = np.sqrt(plausible.high) / LIGHT_M_PER_S
    return float(max(line_delay_s_per_m(propagation) - slowest_s_per_m, 0) * line.length_m)


def _check_step(line: Line, plausible: Plausible) -> None:
    step_hz = float(np.median(np.diff(line.network.frequency_hz)))
    # An aliased delay reads short, so a line that is too long for the step looks too fast.
    typical_s = line.length_m * np.sqrt(max(plausible.low, 2)) / LIGHT_M_PER_S
    if step_hz * typical_s > LONGEST_STEP_TURNS:
        raise Check.SWEEP.failed(
            f"the delay does not fit the stated length: a step of {format_frequency(step_hz)} is "
            f"too coarse for {format_length(line.length_m)} of line",
            "Check the length and the frequency unit, or "
            f"measure with a step under {format_frequency(0.25 / typical_s)}.",
        )


def check_lengths(lines: Sequence[Line]) -> None:
    """Raise unless delay grows in step with length, from a fixture delay that is not negative."""
    lines = sorted(lines, key=lambda line: line.length_m)
    lengths_m = np.array([line.length_m for line in lines])
    if lengths_m[0] == lengths_m[-1]:
        raise InputError(
            f"every coupon is {format_length(lengths_m[0])} long. Give two or more lengths."
        )
    # One direction, since an analyser with no calibration delays the two differently.
    delays_s = np.array([delay_s(n.network.frequency_hz, n.network.s21) for n in lines])

    def described(index: int) -> str:
        return f"{format_length(lengths_m[index])} ({delays_s[index] * 1e9:.3f} ns)"

    for a, b in combinations(range(len(lines)), 2):
        extra_m, extra_s = lengths_m[b] - lengths_m[a], delays_s[b] - delays_s[a]
        least_s = 0.5 * extra_m / LIGHT_M_PER_S
        if extra_m > 2 * OFF_THE_LINE * lengths_m[b] and extra_s < least_s:
            _check_step(lines[b], ANY_LINE)
            symptom = "have the same delay" if extra_s > -least_s else "have their delays reversed"
            raise Check.LENGTH.failed(
                f"the lengths {described(a)} and {described(b)} {symptom}",
                "Check that each file was given the right length.",
            )

    fixture_s, slope = np.polynomial.polynomial.polyfit(lengths_m, delays_s, 1)
    tolerance_s = OFF_THE_LINE * abs(slope) * lengths_m[-1]
    misses_s = np.abs(delays_s - fixture_s - slope * lengths_m)
    if misses_s.max() > tolerance_s or fixture_s < -tolerance_s:
        raise Check.LENGTH.failed(
            "the delays do not fit the stated lengths: "
            f"{', '.join(map(described, range(len(lines))))} cannot be the same line with "
            "the same fixture",
            "Check each length and file name.",
        )
