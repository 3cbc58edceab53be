"""Opens and shorts: the echo that returns everything the line has not lost."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from station.rf.faults.echoes import hann
from station.rf.faults.grid import fft_size
from station.rf.faults.path import EchoPath, fit_path
from station.rf.networks.network import Complex, Real, nonzero
from station.rf.networks.phase import TURN

# A reflection of 0.7 is a series resistance of nearly five times the line's impedance.
HARD_REFLECTION = 0.7
# The sign of an echo is its phase carried back to DC, which needs a band of two octaves.
NARROWEST_RATIO = 4.0
FEWEST_BAND_POINTS = 8
# An echo is followed into wider bands until it has faded to this share of its height.
FADED = 0.2
# Times in the last part of the alias-free range are read as negative.
NEGATIVE_SHARE = 0.03
# An echo at DC is taken as no more than this many times what the lowest frequencies show.
MOST_EXTRAPOLATED = 2.0
# An echo that has fallen to this share no longer shows the line's loss.
LOST = 0.02
# A gate this many times the resolution keeps the waves that have bounced inside a soft fault.
GATE_CELLS = 12
OVERSAMPLING = 16


@dataclass(frozen=True, eq=False)
class HardEcho:
    kind: Literal["open", "short"]
    round_trip_s: float
    path: EchoPath
    reflection: float
    """The echo's size, carried back to DC."""


def _response(frequency_hz: Real, reflection: Complex) -> tuple[Real, Real]:
    """Return times, and the height of a frequency-independent echo at each of them."""
    step_hz = (frequency_hz[-1] - frequency_hz[0]) / (len(frequency_hz) - 1)
    window = np.cos(np.pi / 2 * np.arange(len(reflection)) / len(reflection)) ** 2
    size = fft_size(max(min(OVERSAMPLING * frequency_hz[-1] / step_hz, 2**16), 4 * len(reflection)))
    early = int(NEGATIVE_SHARE * size)
    time_s = (np.arange(size) - early) / (size * step_hz)
    summed = np.roll(np.fft.ifft(window * reflection, size), early) * size / window.sum()
    return time_s, (summed * np.exp(1j * TURN * frequency_hz[0] * time_s)).real


def strongest_echo(frequency_hz: Real, reflection: Complex) -> HardEcho:
    """Locate the echo that dominates a uniform sweep's low frequencies.

    Loss can leave it weaker than a connector over the whole band. So it is picked in the band
    where it is highest, and followed from there into wider bands, which place it better.
    """
    counts = [len(frequency_hz)]
    while (half := counts[-1] // 2) >= FEWEST_BAND_POINTS:
        if frequency_hz[half - 1] < NARROWEST_RATIO * frequency_hz[0]:
            break
        counts.append(half)
    responses = [_response(frequency_hz[:count], reflection[:count]) for count in counts]
    heights = [float(np.abs(height).max()) for _, height in responses]
    # In the narrowest bands all echoes merge, so take the widest one that is nearly as high.
    anchor = next(index for index, height in enumerate(heights) if height >= 0.7 * max(heights))
    time_s, height = responses[anchor]
    peak = int(np.argmax(np.abs(height)))
    sign, at_s = (1.0 if height[peak] > 0 else -1.0), float(time_s[peak])
    for index in range(anchor, -1, -1):
        time_s, height = responses[index]
        near = np.flatnonzero(np.abs(time_s[1:-1] - at_s) <= 2 / frequency_hz[counts[index] - 1])
        if not len(near):
            break
        peak = 1 + int(near[np.argmax(sign * height[near + 1])])
        before, top, after = sign * height[peak - 1 : peak + 2]
        if top < FADED * heights[anchor]:
            break
        bend = 2 * top - before - after
        shift = np.clip((after - before) / (2 * bend), -1, 1) if bend > 0 else 0.0
        at_s = float(time_s[peak] + shift * (time_s[1] - time_s[0]))
    path, at_dc = _path_to(frequency_hz, sign * reflection, at_s)
    return HardEcho("open" if sign > 0 else "short", at_s, path, at_dc)


def _path_to(frequency_hz: Real, reflection: Complex, time_s: float) -> tuple[EchoPath, float]:
    """Return the line's loss as the echo itself shows it, and the echo's size at DC."""
    step_hz = frequency_hz[1] - frequency_hz[0]
    time_s = max(time_s, 1e-3 / frequency_hz[-1])
    steady = reflection * np.exp(1j * TURN * frequency_hz * time_s)
    # Averaging over two turns of the connector's echo cancels it. A short line has no room to.
    width = int(np.ceil(2 / (time_s * step_hz)))
    window = hann(width if width <= len(steady) // 3 else 1)
    starts = np.unique(np.geomspace(1, len(steady) - len(window) + 1, 96).astype(int) - 1)
    rows = starts[:, None] + np.arange(len(window))
    hz, echo = frequency_hz[rows].mean(axis=1), nonzero(steady[rows] @ window)
    faded = np.flatnonzero(np.abs(echo) < LOST * np.abs(echo).max())
    clear = slice(max(int(faded[0]), 4) if len(faded) else None)
    hz, loss_np = hz[clear], -np.log(np.abs(echo[clear]))
    path = fit_path(hz, loss_np, TURN * hz * time_s - np.unwrap(np.angle(echo[clear])))
    # What the line's loss does not explain is the echo's own size.
    x = hz / path.scale_hz
    rest_np = loss_np - path.loss_np[1] * np.sqrt(x) - path.loss_np[2] * x
    # A loss that stays at DC is that of a fault ahead, which must not be spread along the line.
    path = replace(path, loss_np=path.loss_np * (0, 1, 1))
    at_dc = float(np.exp(-np.median(rest_np[: max(len(hz) // 2, 1)])))
    return path, min(at_dc, MOST_EXTRAPOLATED * float(np.median(np.abs(echo[:5]))))


def one_way_through(frequency_hz: Real, reflection: Complex, path: EchoPath) -> Complex:
    """Return the size of the transmission to an open or a short, as a share of that at DC.

    Unlike the path it keeps the dips that faults cause. It stops where the echo has faded.
    """
    smooth = path.response(frequency_hz, path.round_trip_s)
    count = max(int(np.count_nonzero(np.abs(smooth) > LOST)), FEWEST_BAND_POINTS)
    hz, smooth = frequency_hz[:count], smooth[:count]
    rest = reflection[:count] * np.exp(1j * TURN * hz * path.round_trip_s) / smooth
    window = hann(count // GATE_CELLS + 1)
    gated = np.abs(np.convolve(rest, window, "same")) / np.convolve(np.ones(count), window, "same")
    at_dc = np.median(gated[: len(window)])
    through: Complex = np.sqrt(np.abs(smooth) * gated / at_dc).astype(complex)
    return through


def is_hard(echo: HardEcho, reflection: Complex) -> bool:
    """Whether a one-port ends in an open or a short. Near DC, nothing ahead of it hides that."""
    return max(echo.reflection, float(np.median(np.abs(reflection[:5])))) >= HARD_REFLECTION
