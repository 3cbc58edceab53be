"""Two-ports on another frequency grid, without inventing loss."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from station.errors import InputError
from station.rf.networks.network import TINY, Real, TwoPort
from station.rf.networks.phase import TURN, delay_s
from station.rf.networks.spans import Span, within
from station.units import format_frequency

# Files round their frequencies, so grids that agree this well are the same grid.
SAME_FREQUENCY = 1e-7
# The loss curve has five parameters, and its uncertainty needs some points left over.
FEWEST_POINTS = 10


def same_grid(a_hz: Real, b_hz: Real) -> bool:
    return len(a_hz) == len(b_hz) and bool(np.all(np.abs(a_hz - b_hz) <= SAME_FREQUENCY * b_hz))


def is_measured(at_hz: float, frequency_hz: Real, doubtful_hz: tuple[Span, ...]) -> bool:
    """Whether a frequency lies in a sweep's band, and in none of its doubtful stretches."""
    start_hz, stop_hz = frequency_hz[[0, -1]] * (1 - SAME_FREQUENCY, 1 + SAME_FREQUENCY)
    return bool(start_hz <= at_hz <= stop_hz and not within(np.array(at_hz), doubtful_hz))


def resample(network: TwoPort, frequency_hz: Real) -> TwoPort:
    """Interpolate a two-port onto frequencies within its band.

    A chord across a turning phasor is shorter than the phasor, which reads as loss. So the
    through delay comes out first, and each column gets its interpolated power back afterwards.
    """
    first = int(np.searchsorted(network.frequency_hz, frequency_hz[0] * (1 - SAME_FREQUENCY)))
    run = slice(first, first + len(frequency_hz))
    if same_grid(network.frequency_hz[run], frequency_hz):
        return replace(network, frequency_hz=frequency_hz, s=network.s[run])
    from scipy.interpolate import CubicSpline

    known_hz = network.frequency_hz
    turns = TURN * delay_s(known_hz, network.transmission)
    slow = network.s * np.exp(1j * turns * known_hz)[:, None, None]
    s = CubicSpline(known_hz, slow)(frequency_hz)
    known_power = np.sum(np.abs(slow) ** 2, axis=1)
    log_power = CubicSpline(known_hz, np.log(known_power + TINY**2))(frequency_hz)
    scale = np.sqrt(np.exp(log_power) / (np.sum(np.abs(s) ** 2, axis=1) + TINY**2))
    s = s * scale[:, None, :] * np.exp(-1j * turns * frequency_hz)[:, None, None]
    return replace(network, frequency_hz=frequency_hz, s=s)


def fixture_on(fixture: TwoPort, frequency_hz: Real, reference_ohm: float) -> TwoPort:
    """Resample and renormalise. A station's parts share one fixture and grid, so it is kept."""
    return _fixture_on(fixture, frequency_hz.tobytes(), reference_ohm)


@lru_cache(maxsize=32)
def _fixture_on(fixture: TwoPort, grid: bytes, reference_ohm: float) -> TwoPort:
    return resample(fixture, np.frombuffer(grid)).renormalized(reference_ohm)


def bridged(network: TwoPort, spans_hz: tuple[Span, ...]) -> TwoPort:
    """Replace some stretches by straight lines, so that what was wrong there makes no echoes."""
    hz, valid = network.frequency_hz, ~within(network.frequency_hz, spans_hz)
    rotation = np.exp(1j * TURN * hz * delay_s(hz, network.transmission))[:, None]
    slow = network.s.reshape(-1, 4) * rotation
    lines = np.stack([np.interp(hz, hz[valid], values[valid]) for values in slow.T], axis=1)
    return replace(network, s=(lines / rotation).reshape(-1, 2, 2))


def shared_frequencies(grid: TwoPort, networks: Sequence[TwoPort]) -> Real:
    """Return the frequencies of `grid`, above DC, that every one of `networks` covers."""
    start_hz = max(network.start_hz for network in networks) * (1 - SAME_FREQUENCY)
    stop_hz = min(network.stop_hz for network in networks) * (1 + SAME_FREQUENCY)
    hz = grid.frequency_hz
    shared_hz = hz[(hz > 0) & (hz >= start_hz) & (hz <= stop_hz)]
    if len(shared_hz) < FEWEST_POINTS:
        bands = dict.fromkeys(
            f"{format_frequency(network.start_hz)} to {format_frequency(network.stop_hz)}"
            for network in (grid, *networks)
        )
        raise InputError(
            f"only {len(shared_hz)} frequencies lie in the band to analyse "
            f"({'; '.join(bands)}), and {FEWEST_POINTS} are needed. "
            "Measure the same band, with more points."
        )
    return shared_hz


def on_common_grid(networks: Sequence[TwoPort]) -> list[TwoPort]:
    """Put networks on the coarsest of their grids, in their common band and at one reference."""
    coarsest = min(networks, key=lambda n: len(n.frequency_hz) / max(n.stop_hz - n.start_hz, TINY))
    frequency_hz = shared_frequencies(coarsest, networks)
    return [
        resample(network, frequency_hz).renormalized(networks[0].reference_ohm)
        for network in networks
    ]
