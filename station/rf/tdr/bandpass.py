"""Echoes in a swept reflection, located without its DC point or its lowest frequencies."""

from dataclasses import dataclass

import numpy as np

from station.rf.networks.network import TINY, Complex, Real
from station.rf.networks.phase import TURN
from station.rf.networks.resample import FEWEST_POINTS
from station.rf.tdr.harmonic import HARMONIC_FILL, INTERPOLATED_FILL, require_points, too_coarse
from station.rf.tdr.step_response import SPENT_BAND, USUAL_RISE_TIME_S, fast_length

# A Kaiser window with side lobes under 1 %, and the half-width of its main lobe times the band.
KAISER_BETA, LOBE_BANDS = 6.0, 2.2
# An echo stands clear of the noise floor, of the strongest echo's side lobes, and of the
# directivity that a calibration leaves.
ABOVE_FLOOR, WEAKEST_SHARE, WEAKEST_ECHO = 6.0, 0.03, 0.002
# An echo above this share of the strongest is part of the line, not a multiple.
STRONG_SHARE = 0.3
# An open or a short returns most of the wave, within an eighth of a turn of its own phase.
HARD_ECHO, HARD_PHASE = 0.6, TURN / 8
OVERSAMPLING = 4


@dataclass(frozen=True)
class Echo:
    time_s: float
    magnitude: float
    kind: str
    """`open`, `short`, or `echo` for anything else."""


@dataclass(frozen=True, eq=False)
class Envelope:
    """The magnitude of the band-pass impulse response. A lone echo peaks at its own size."""

    time_s: Real
    magnitude: Real
    resolution_s: float
    echoes: tuple[Echo, ...]

    @property
    def round_trip_s(self) -> float:
        """How far the line may reach: to a total reflection, or else to its last echo."""
        strongest = max((echo.magnitude for echo in self.echoes), default=0.0)
        times_s = [
            echo.time_s
            for echo in self.echoes
            if echo.magnitude == strongest
            or (strongest < HARD_ECHO and echo.magnitude > STRONG_SHARE * strongest)
            or (strongest < HARD_ECHO and echo.time_s < INTERPOLATED_FILL * self.time_s[-1])
        ]
        return max([self.resolution_s, *times_s])


def _transform(frequency_hz: Real, reflection: Complex, step_hz: float) -> Envelope:
    """Use the band that is sampled at least as finely as `step_hz`."""
    coarse = np.flatnonzero(np.diff(frequency_hz) > 2.1 * step_hz)
    stop_hz = frequency_hz[max(coarse[0], FEWEST_POINTS - 1) if len(coarse) else -1]
    stop_hz = min(stop_hz, frequency_hz[0] + SPENT_BAND / USUAL_RISE_TIME_S)
    count = max(round((stop_hz - frequency_hz[0]) / step_hz) + 1, FEWEST_POINTS)
    hz = frequency_hz[0] + step_hz * np.arange(count)
    window = np.kaiser(count, KAISER_BETA)
    samples = fast_length(OVERSAMPLING * count)
    response = np.fft.ifft(np.interp(hz, frequency_hz, reflection) * window, samples)
    # An echo at the reference plane spills into negative time.
    lead = max(int(LOBE_BANDS * samples / count), samples // 50)
    response = np.roll(response, lead) * (samples / window.sum())
    sample_s = 1 / (samples * step_hz)
    time_s, magnitude = (np.arange(samples) - lead) * sample_s, np.abs(response)

    least = max(WEAKEST_SHARE * magnitude.max(), WEAKEST_ECHO)
    least = max(least, min(ABOVE_FLOOR * np.median(magnitude), HARD_ECHO))
    before, at, after = magnitude[:-2], magnitude[1:-1], magnitude[2:]
    echoes = []
    for peak in np.flatnonzero((at > least) & (at > before) & (at >= after)):
        left, top, right = np.log(magnitude[peak : peak + 3] + TINY)
        shift = 0.5 * (left - right) / min(left - 2 * top + right, -1e-12)
        echo_s = time_s[peak + 1] + shift * sample_s
        # The phase of the echo, carried back to DC, is 0 for an open and half a turn for a short.
        turns = hz[0] * echo_s + (hz[-1] - hz[0]) / 2 * shift * sample_s
        phase = abs(np.angle(response[peak + 1] * np.exp(1j * TURN * turns)))
        size, kind = float(np.exp(top - (left - right) * shift / 4)), "echo"
        if size > HARD_ECHO and min(phase, np.pi - phase) < HARD_PHASE:
            kind = "open" if phase < HARD_PHASE else "short"
        echoes.append(Echo(float(echo_s), size, kind))
    return Envelope(time_s, magnitude, float(LOBE_BANDS / (hz[-1] - hz[0])), tuple(echoes))


def envelope(frequency_hz: Real, reflection: Complex) -> Envelope:
    """Return the echoes within the alias-free time, or raise if the line fills too much of it."""
    require_points(frequency_hz)
    steps_hz = np.diff(frequency_hz)
    step_hz = float(np.median(steps_hz))
    found = _transform(frequency_hz, reflection, step_hz)
    if found.round_trip_s * step_hz > HARMONIC_FILL:
        raise too_coarse(step_hz, found.round_trip_s)
    # The fine part of an uneven sweep bounds the line, which shows how much more is usable.
    while (
        step_hz < steps_hz.max() / 2.1 and (wider_hz := 0.15 / found.round_trip_s) > 1.5 * step_hz
    ):
        step_hz = min(wider_hz, float(steps_hz.max()) / 2)
        found = _transform(frequency_hz, reflection, step_hz)
    return found
