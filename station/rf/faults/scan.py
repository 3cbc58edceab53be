"""A line seen from one end, in several bands, each with its threshold and the peaks above it."""

from dataclasses import dataclass

import numpy as np

from station.rf.faults.echoes import (
    MODEL_WEIGHTS,
    TIMES_MEDIAN,
    Echoes,
    multiples,
    peaks,
    sidelobes,
    texture,
    transform,
)
from station.rf.faults.path import EchoPath
from station.rf.faults.resistance import net_step
from station.rf.faults.shape import Shape, leftover
from station.rf.networks.network import Complex, Real
from station.rf.networks.phase import TURN

# Loss and noise take the high frequencies first, so the band is halved while the line still
# spans this many cells and the band an octave.
FEWEST_CELLS, MOST_BANDS = 16, 6
# Over a few cells, fitting one echo also takes away up to this factor of the texture.
FIT_FLATTERS = 3.0
# An echo of this size (18 ohm in 50) is a fault, however much the rest of the line echoes.
ROUGHEST = 0.15
# Real plugs ring on after an echo from up to half this share of its height.
RINGING = 0.3
# Echoes are followed up from this share of the smallest size, and judged once they are fitted.
FOLLOW_UP = 0.7
# The stated sensitivity holds for soft faults up to this round trip (about 10 mm) wide.
SOFT_WIDTH_S = 0.1e-9
# A peak is looked for from this many cells past a connector.
LOOKED_CELLS = 1.5
# The places along the line at which its loss is worked out. It is interpolated between them.
_GAIN_SHARES = np.linspace(0, 1, 17)


@dataclass(frozen=True)
class Smallest:
    """Echoes under these sizes belong to a good line, however clearly they are measured."""

    reflection: float
    slope_s: float

    def counts(self, shape: Shape) -> bool:
        if shape.flat:
            return abs(shape.flat) >= self.reflection
        # A long section of nearly the right impedance is wander, however large its Γ₀/f_c.
        if shape.width_s > 1.5 * SOFT_WIDTH_S and abs(shape.gamma0 or 0.0) < self.reflection:
            return False
        return abs(shape.slope_s) >= self.slope_s


@dataclass(frozen=True, eq=False)
class View:
    """A uniform sweep of one port's reflection, and what is known of the line behind it."""

    frequency_hz: Real
    reflection: Complex
    path: EchoPath
    entry: Real
    """The share of an echo that gets in and out through the connector."""
    lead_s: float
    """How long before time zero the remains of a removed connector can lie."""
    near_s: float
    far_s: float
    """How much of the round trip belongs to the connector at each end."""
    damaged: bool = False
    """Whether the highest echo at the near end is a fault, and not the connector."""
    to_hard_end: bool = False
    """Whether the path is that of an open's or a short's echo, which leaves out any loss at DC."""

    def near_step(self) -> float:
        """Return how far the step response rises across the near connector, or 0 if unknown."""
        return net_step(self.frequency_hz, self.reflection, -self.lead_s, self.near_s) or 0.0

    def gain(self, frequency_hz: Real, time_s: float) -> Complex:
        """Return what the connector and the line do to an echo that returns at a time."""
        entry = np.interp(frequency_hz, self.frequency_hz, self.entry)
        gain: Complex = entry * self.path.response(frequency_hz, time_s)
        return gain


@dataclass(frozen=True, eq=False)
class Scan:
    """One band of one view. Every array follows the times of its echoes."""

    echoes: Echoes
    start_s: float
    stop_s: float
    """Where faults are looked for."""
    noise: Real
    threshold: Real
    flat_gain: Real
    soft_gain_per_s: Real
    peaks: tuple[int, ...]

    def at(self, values: Real, time_s: float) -> float:
        return float(np.interp(time_s, self.echoes.time_s, values))

    def clearness(self, time_s: float) -> float:
        """The envelope as a multiple of the noise, or zero where faults are not looked for."""
        if not self.start_s <= time_s <= self.stop_s:
            return 0.0
        return self.at(self.echoes.envelope, time_s) / max(self.at(self.noise, time_s), 1e-12)


def scan_bands(view: View, smallest: Smallest) -> list[Scan]:
    """Scan the whole band and its lower halves. The list is empty if nothing is resolved."""
    hz, count = view.frequency_hz, len(view.frequency_hz)
    inner_s = view.path.round_trip_s - view.near_s - view.far_s
    if inner_s * (hz[-1] - hz[0]) < 2 * LOOKED_CELLS + 0.5:
        return []
    scans = [_scan(view, count, smallest)]
    while len(scans) < MOST_BANDS and (count := count // 2) > FEWEST_CELLS:
        if inner_s * (hz[count - 1] - hz[0]) < FEWEST_CELLS or hz[count - 1] < 2 * hz[0]:
            break
        scans.append(_scan(view, count, smallest))
    return scans


def soft_rise_per_s(frequency_hz: Real) -> Real:
    """Return the least echo of a soft fault up to SOFT_WIDTH_S wide, per second of Γ₀/f_c."""
    rise: Real = np.minimum(2 * TURN * frequency_hz, 2 / SOFT_WIDTH_S)
    return rise


def _gains(view: View, echoes: Echoes) -> tuple[Real, Real]:
    """Return the envelope of an echo with Γ = 1, and of a soft one per second of Γ₀/f_c."""
    hz = echoes.model_hz
    weights = MODEL_WEIGHTS * np.interp(hz, view.frequency_hz, view.entry)
    gain = np.exp(-np.outer(_GAIN_SHARES, view.path.loss_at(hz)))
    time_s = _GAIN_SHARES * view.path.round_trip_s
    flat, soft = (
        np.exp(np.interp(echoes.time_s, time_s, np.log(gain @ weighted + 1e-30)))
        for weighted in (weights, weights * soft_rise_per_s(hz))
    )
    return flat, soft


def _scan(view: View, count: int, smallest: Smallest) -> Scan:
    end_s = view.path.round_trip_s
    echoes = transform(
        view.frequency_hz[:count], view.reflection[:count], -view.lead_s, end_s + view.lead_s
    )
    time_s, envelope = echoes.time_s, echoes.envelope
    start_s = view.near_s + LOOKED_CELLS * echoes.cell_s
    stop_s = end_s - view.far_s - LOOKED_CELLS * echoes.cell_s
    flat_gain, soft_gain = _gains(view, echoes)
    rough = np.minimum(texture(echoes, start_s, stop_s), ROUGHEST / TIMES_MEDIAN * flat_gain)
    floor = FOLLOW_UP * np.minimum(smallest.reflection * flat_gain, smallest.slope_s * soft_gain)
    between = (time_s > start_s) & (time_s < stop_s)
    if stop_s - start_s < FEWEST_CELLS * echoes.cell_s and (
        highest := peaks(echoes, np.where(between, floor, 1))
    ):
        # In so few cells a fault would be its own texture, and hide behind it.
        peak_s = float(time_s[highest[0]])
        rest = leftover(echoes, peak_s, view.gain(echoes.model_hz, peak_s), start_s, stop_s)
        rough = np.minimum(rough, FIT_FLATTERS * rest)
    noise = np.maximum(rough, echoes.noise)
    level = np.maximum(TIMES_MEDIAN * noise, floor)

    # The ends count even where their own sidelobes have raised the texture.
    found = peaks(echoes, np.minimum(level, np.maximum(floor, TIMES_MEDIAN * echoes.noise)))
    inside = [peak for peak in found if start_s <= time_s[peak] <= stop_s]
    ends = [peak for peak in found if not start_s <= time_s[peak] <= stop_s]
    threshold = np.maximum(level, sidelobes(echoes, ends, time_s))
    if view.near_s > 0:
        # Each part of the connector rings with a time constant of half the connector's length.
        growth = np.exp(2 * np.clip(time_s / view.near_s, -20, 20))
        ringing = RINGING * (envelope * growth)[time_s <= view.near_s].max()
        threshold = np.maximum(threshold, ringing / growth)

    kept: list[int] = []
    if candidates := [peak for peak in inside if envelope[peak] > threshold[peak]]:
        sources = sorted(ends + candidates, key=lambda peak: -envelope[peak])
        ghosts = multiples(echoes, sources, flat_gain, time_s[candidates])
        for peak, ghost in zip(candidates, ghosts, strict=True):
            nearest = sorted(kept, key=lambda other: abs(other - peak))
            if envelope[peak] > ghost + sidelobes(echoes, nearest, time_s[[peak]])[0]:
                kept.append(peak)
    if view.damaged and count == len(view.frequency_hz):
        top = envelope[time_s < start_s].max()
        kept += [peak for peak in ends if time_s[peak] < start_s and envelope[peak] == top]
    return Scan(echoes, start_s, stop_s, noise, threshold, flat_gain, soft_gain, tuple(kept))
