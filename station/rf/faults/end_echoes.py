"""What the echoes say where the search for faults cannot look: in and next to the connectors."""

import numpy as np

from station.rf.faults.echoes import LOBE_CELLS, MODEL_WEIGHTS, Echoes, peaks, sidelobes, transform
from station.rf.faults.ends import SMALLEST_CONTACT, UNLIKE_ENDS
from station.rf.faults.resistance import net_step, series_ohm
from station.rf.faults.results import FaultSearch, Sensitivity
from station.rf.faults.scan import LOOKED_CELLS, Smallest, soft_rise_per_s
from station.rf.faults.sensitivity import BLIND
from station.rf.networks.network import Sweep

# The same part of the two connectors lies equally deep within this share.
UNEQUAL = 0.5
# A line shorter than its two ends' main lobes shows nothing of its own.
FEWEST_CELLS = 2 * LOBE_CELLS
# A connector's echo can cancel part of a fault's, so a bound is this many times what is left.
CANCELLED = 2.0


def _port_echoes(sweep: Sweep, port: int, stop_s: float) -> Echoes:
    return transform(sweep.frequency_hz, sweep.s[:, port, port], 0.0, stop_s)


def _rise(sweep: Sweep, start_s: float, stop_s: float) -> float:
    return net_step(sweep.frequency_hz, sweep.s[:, 0, 0], start_s, stop_s) or 0.0


def _looks_damaged(
    sweep: Sweep, sides: list[Echoes], round_trip_s: float, smallest: Smallest
) -> bool:
    """Whether a line has resistance in it, or echoes most from its middle, seen from both ends."""
    if abs(_rise(sweep, 0.0, round_trip_s)) > SMALLEST_CONTACT:
        return True
    middle = np.abs(sides[0].time_s - round_trip_s / 2) < round_trip_s / 6
    return len(sides) == 2 and all(
        echoes.envelope[middle].max()
        > max(smallest.reflection, *(echoes.highest(at_s, at_s) for at_s in (0.0, round_trip_s)))
        for echoes in sides
    )


def bounded_by_echoes(
    sweep: Sweep, ports: int, search: FaultSearch, round_trip_s: float, smallest: Smallest
) -> Sensitivity | None:
    """Return the largest fault that could hide in a line whose ends leave no room for a search.

    A fault and a connector cannot be told apart there, but neither is larger than the highest
    echo. None where the echoes themselves suggest a fault.
    """
    sides = [_port_echoes(sweep, port, round_trip_s) for port in range(ports)]
    cell_s = sides[0].cell_s
    if search.faults or round_trip_s < FEWEST_CELLS * cell_s:
        return None
    if _looks_damaged(sweep, sides, round_trip_s, smallest):
        return None
    hz, weights = sides[0].model_hz, MODEL_WEIGHTS
    if sweep.ports == 2:
        # The deepest echo comes from the far end, or from the middle where both are measured.
        kept = np.abs(sweep.s[:, 1, 0]) ** (2 / ports)
        weights = weights * np.interp(hz, sweep.frequency_hz, kept)
    height = CANCELLED * max(echoes.highest(0.0, round_trip_s) for echoes in sides)
    size = max(height / float(weights.sum()), smallest.reflection)
    if size >= BLIND:
        return None
    slope_s = max(height / float(weights @ soft_rise_per_s(hz)), smallest.slope_s)
    return Sensitivity(
        start_s=0.0,
        stop_s=round_trip_s,
        resolution_s=2 * cell_s,
        reflection=size,
        resistance_ohm=series_ohm(size, sweep.reference_ohm),
        gamma_over_fc_ps=slope_s * 1e12,
    )


def unexamined_echoes(
    sweep: Sweep, ports: int, search: FaultSearch, round_trip_s: float, smallest: Smallest
) -> list[str]:
    """Name each port's highest echo that was left to its connector, but may not belong to it.

    Such an echo stands apart from the reference plane, and the other end has none like it.
    With no other end to compare, it must be a resistance.
    """
    if search.sensitivity is None:
        return []
    stop_s = search.sensitivity.start_s
    sides = [_port_echoes(sweep, port, stop_s) for port in range(ports)]
    notes = []
    for port, echoes in enumerate(sides):
        listed_s = [
            round_trip_s - fault.round_trip_s if port else fault.round_trip_s
            for fault in search.faults
        ]
        found = peaks(echoes, UNLIKE_ENDS * smallest.reflection)
        for rank, peak in enumerate(found):
            time_s, height = float(echoes.time_s[peak]), float(echoes.envelope[peak])
            # The two plugs and their test boards are alike, but not of one length.
            like_s = time_s * (1 - UNEQUAL), time_s * (1 + UNEQUAL)
            other = sides[1 - port].highest(*like_s) if ports == 2 else 0.0
            if ports == 1 and _rise(sweep, time_s, time_s) < SMALLEST_CONTACT:
                continue
            lobes = float(sidelobes(echoes, found[:rank], echoes.time_s[[peak]])[0])
            if (
                LOBE_CELLS * echoes.cell_s < time_s < stop_s
                and height > max(UNLIKE_ENDS * other, lobes)
                and all(abs(at_s - time_s) > LOOKED_CELLS * echoes.cell_s for at_s in listed_s)
            ):
                notes.append(
                    f"An echo of {height:.2f}, a round trip of {time_s * 1e9:.3g} ns from end "
                    f"{port + 1}, may be a fault. It is too near that end to separate it from the "
                    "connector. Remove the connectors with a LUT entry, or measure a wider band."
                )
                break
    return notes
