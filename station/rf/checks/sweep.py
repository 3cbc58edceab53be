"""Checks on one sweep that separate a bad measurement from a bad board.

A pair is checked in its modes: with no ground return, its single-ended terms are all near 0.5.
"""

import numpy as np

from station.checklist import Check
from station.rf.checks.ieee370 import largest_gain
from station.rf.networks.network import Complex, Mask, Real, Sweep, TwoPort, decibels
from station.rf.networks.phase import running_median
from station.rf.networks.ports import (
    FLOOR,
    Thru,
    is_broken,
    levels_near_dc,
    lowest_points,
    mixed_mode,
)
from station.units import format_frequency

# No line is tested beyond these. A sweep that ends outside them has the wrong frequency unit.
LOWEST_STOP_HZ, HIGHEST_STOP_HZ = 1e5, 2e12
# Near DC a line is a wire. What reflects over half of the power there has a gap, or a short.
MOST_POWER = 0.5**0.5
# Coupling starts from nothing at DC. No line passes so little there, and twice as much above.
FAINT_AT_DC = 0.1
# This is 7 ohm in one leg. Sound real pairs convert under half as much near DC.
MOST_CONVERSION = 0.034
# A sound pair's asymmetry converts in proportion to frequency: up to 0.4 at 1 GHz, if twisted.
ALL_CONVERTED_HZ = 2.5e9
# Calibration drift gives a gain of up to about 1.01. Beyond 1.03 (0.26 dB) it spoils the loss.
# With no through path there is no loss to spoil, and a cheap analyser's open reflects 1.05.
SLIGHT_GAIN, CLEAR_GAIN, CLEAR_REFLECTED_GAIN = 1.01, 1.03, 1.1
# No noise reaches this.
GROSS_GAIN = 1.5
# |S21 - S12| reaches 0.02 on a sound calibration. A point is doubtful beyond floor + share * |S21|.
RECIPROCITY_FLOOR, RECIPROCITY_SHARE = 0.03, 0.1
# A steady difference between the two directions, in dB, that no passive line can have.
NON_RECIPROCAL_DB = 0.5
# A symptom counts only if it lasts for most of this many points, so noise and glitches do not.
LASTING_POINTS = 11
_RESEAT = "Reseat the probes or connectors, and measure again."


def check_frequency_unit(sweep: Sweep) -> None:
    if not LOWEST_STOP_HZ <= sweep.stop_hz <= HIGHEST_STOP_HZ:
        raise Check.FREQUENCY_UNIT.failed(
            f"the sweep ends at {format_frequency(sweep.stop_hz)}, so the frequency unit in the "
            "header does not match the rows",
            "State the true unit with --frequency-unit, or `frequency_unit` in a recipe.",
        )


def near_dc(sweep: Sweep, near: int = 1, far: int = 2) -> tuple[float, float]:
    """Return what a path passes at the lowest frequencies, and the most that an end reflects."""
    level = levels_near_dc(sweep)
    reflected = max(level[near - 1, near - 1], level[far - 1, far - 1])
    return float(level[far - 1, near - 1]), float(reflected)


def is_joined(sweep: Sweep, near: int = 1, far: int = 2) -> bool:
    through, reflected = near_dc(sweep, near, far)
    return reflected <= MOST_POWER and through >= FLOOR


def _level(network: TwoPort, through: float) -> str:
    at = format_frequency(float(np.median(lowest_points(network).frequency_hz)))
    return f"|{'SDD' if network.differential else 'S'}21| is {decibels(through):.1f} dB at {at}"


def check_not_crosstalk(network: TwoPort) -> None:
    """Raise where the power near DC neither passes nor returns, and more passes higher up."""
    through, reflected = near_dc(network)
    if through > FAINT_AT_DC or reflected > MOST_POWER:
        return
    # Noise, unlike crosstalk, differs between the two directions.
    is_signal = np.vdot(network.s12, network.s21).real > np.vdot(network.s21, network.s21).real / 2
    if is_signal and running_median(np.abs(network.s21), LASTING_POINTS).max() > 2 * through:
        raise Check.CROSSTALK.failed(
            f"holds crosstalk between two lines, and no through path ({_level(network, through)}, "
            "and rises with frequency)",
            "Choose the file that was measured through the line.",
        )


def check_through(network: TwoPort) -> None:
    if not is_joined(network):
        through, reflected = near_dc(network)
        cause = ": a tip is not touching, or the line is open or shorted" * (reflected > MOST_POWER)
        raise Check.THROUGH.failed(f"no through path ({_level(network, through)}){cause}", _RESEAT)


def imbalance(sweep: Sweep, thru: Thru) -> float:
    """Return the loss, in nepers, of resistance in one leg: positive if in the negative leg.

    It converts as much between the modes, in phase with the through wave, and reflects as much.
    Skew converts out of phase, and an error of calibration does not reflect.
    """
    lowest = lowest_points(sweep)
    modes = mixed_mode(lowest, thru)
    sdd21 = modes[:, 1, 0]
    passed = np.median((modes[:, 3, 0] * sdd21.conj()).real / (np.abs(sdd21) ** 2 + FLOOR**2))
    reflected = np.median(np.abs(modes[:, [2, 3], [0, 1]]), axis=0).max()
    nepers = float(np.clip(passed, -reflected, reflected))
    return nepers if abs(nepers) > lowest.start_hz / ALL_CONVERTED_HZ else 0.0


def weak_leg(sweep: Sweep, thru: Thru) -> int | None:
    """Return the leg of a pair that clearly conducts worse than the other, counted from 0."""
    nepers = imbalance(sweep, thru)
    return int(nepers > 0) if abs(nepers) > MOST_CONVERSION else None


def check_legs(sweep: Sweep, thru: Thru) -> None:
    if (leg := weak_leg(sweep, thru)) is None:
        return
    near, far = thru.paths[leg]
    through, reflected = near_dc(sweep, near, far)
    level = f"|S{far}{near}| is {decibels(through):.1f} dB near DC"
    if is_broken(through, reflected):
        finding = f"one leg is open: ports {near} and {far} are not connected ({level})"
    else:
        finding = (
            f"the legs are unequal: a contact between ports {near} and {far} is poor ({level})"
        )
    raise Check.CONTACT.failed(finding, _RESEAT)


def gain_of(s: Complex) -> Real:
    """Return the gain that lasts. Three points of a gross one are too many for a glitch."""
    gain = largest_gain(s)
    brief = running_median(gain)
    return np.where(brief > GROSS_GAIN, brief, running_median(gain, LASTING_POINTS))


def check_gain(frequency_hz: Real, gain: Real, most: float) -> None:
    """Raise for gain that spoils the sweep, and not only a part of it."""
    gains, lower_half = gain > most, slice(max(len(gain) // 2, 1))
    # A lossy line shows an error of scale only at its lowest frequencies.
    if gains[: max(len(gain) // 10, 1)].mean() > 0.1 or gains[lower_half].mean() > 0.5:
        worst = int(np.argmax(gain[lower_half]))
        raise Check.GAIN.failed(
            f"shows gain ({decibels(gain[worst]):+.2f} dB at "
            f"{format_frequency(frequency_hz[worst])}), which a passive line cannot have",
            "Calibrate the analyser and measure again.",
        )


def check_reciprocity(network: TwoPort) -> Mask:
    """Raise where the two directions differ throughout. Return where they differ in a part."""
    excess = np.abs(network.s21 - network.s12) - RECIPROCITY_SHARE * np.abs(network.s21)
    differs: Mask = running_median(excess, LASTING_POINTS) > RECIPROCITY_FLOOR
    lower_half = slice(max(len(differs) // 2, 1))
    forward, reverse = np.abs(network.s21[lower_half]), np.abs(network.s12[lower_half])
    # Under the floor, the two differ by their noise and say nothing about the calibration.
    offsets_db = (decibels(forward) - decibels(reverse))[forward + reverse > 2 * RECIPROCITY_FLOOR]
    offset_db = abs(np.median(offsets_db)) if len(offsets_db) > len(forward) / 10 else 0
    if offset_db > NON_RECIPROCAL_DB or differs[lower_half].mean() > 0.5:
        how = f"by {offset_db:.1f} dB" if offset_db > NON_RECIPROCAL_DB else "in phase"
        raise Check.RECIPROCITY.failed(
            f"is not reciprocal: S21 and S12 differ {how}",
            "Calibrate the analyser and measure again, keeping the probes still.",
        )
    return differs
