"""The permittivity of a sample that fills part of a coaxial airline.

Both methods follow Maio, Savi and Marino, "Estimation of the Permittivity of Dielectrics from the
Scattering Responses of TEM Waveguides".

Their modified double delay compares the loaded airline with the empty one. As printed, it first
shortens the empty airline by the sample's length (eq. 17). That needs the normalisation n, which
the empty airline does not give and which does not cancel in eq. 18. So the step is left out here.
From eqs. 9 and 11, T_loaded inv(T_empty) is similar to the sample followed by minus its length of
air, whatever the connectors and wherever the sample lies. For a non-magnetic sample of index n,
whose length of air is θ radians, half the trace is

    cos nθ cos θ + (n + 1/n) sin nθ sin θ / 2

and that is solved for n.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from station.rf.loss.propagation import Line, remove_fixture
from station.rf.networks.network import Complex, Real, TwoPort, matrix, product, unimodular_inverse
from station.rf.networks.phase import TURN, phase_lag
from station.rf.networks.resample import on_common_grid
from station.units import LIGHT_M_PER_S

# At single frequencies two roots meet. Solving over this share to each side bridges them.
WINDOW = 0.1
FEWEST_IN_WINDOW, MOST_IN_WINDOW = 5, 200
# Roots are sought from this many starts, within a quarter turn of the sample's extra delay.
STARTS, NEWTON_STEPS = 15, 30
# A root whose misfit is within this multiple of the best cannot be told from it.
RIVAL_MISFIT = 1.5
# Precision connectors repeat within about -60 dB when remade. No averaging removes that.
REPEATABILITY = 1e-3
# Air, less noise. The equation has mirror roots below it.
LEAST_INDEX = 0.98


@dataclass(frozen=True)
class SampleValue:
    permittivity: complex
    """Dk (1 - j Df)."""
    uncertainty: float
    """Of the permittivity, in its real part and its imaginary part alike. May be infinite."""


@dataclass(frozen=True, eq=False)
class DoubleDelay:
    """What the two measurements say of the sample, at each frequency."""

    frequency_hz: Real
    air_rad: Real
    half_trace: Complex
    extra_lag_rad: Real
    gain: Real
    """How much an error in one S-parameter moves the half trace."""

    def at(self, frequency_hz: float) -> SampleValue:
        near = _window(self.frequency_hz, frequency_hz)
        air_rad, half_trace = self.air_rad[near], self.half_trace[near]
        guess = 1 + float(np.median(self.extra_lag_rad[near] / air_rad))
        reach = min(np.pi / 2 / float(np.mean(air_rad)), abs(guess) / 2)
        starts = np.maximum(guess + reach * np.linspace(-1, 1, STARTS), LEAST_INDEX)
        index = (starts * (1 - 0.005j))[:, None]
        with np.errstate(all="ignore"):
            for _ in range(NEWTON_STEPS):
                value, slope = _half_trace(index, air_rad)
                step = np.sum(slope.conj() * (half_trace - value), axis=1, keepdims=True)
                step /= np.sum(np.abs(slope) ** 2, axis=1, keepdims=True)
                index = index + step / np.maximum(1, 4 * np.abs(step) / reach)
            value, slope = _half_trace(index, air_rad)
            misfit = np.sqrt(np.mean(np.abs(half_trace - value) ** 2, axis=1))
            roots = index[:, 0]
            sound = (roots.real >= LEAST_INDEX) & (np.abs(roots - guess) <= 2 * reach)
            if not (sound & np.isfinite(misfit)).any():
                return SampleValue(complex(guess**2), np.inf)
            best = int(np.nanargmin(np.where(sound, misfit, np.nan)))
            rivals = roots[sound & (misfit <= RIVAL_MISFIT * misfit[best])]
            error = np.hypot(
                2 * misfit[best] / np.sqrt(len(near)), REPEATABILITY * np.mean(self.gain[near])
            )
            spread = 2 * abs(roots[best]) * error / np.sqrt(np.mean(np.abs(slope[best]) ** 2))
        permittivity = complex(roots[best] ** 2)
        return SampleValue(permittivity, float(spread + np.abs(rivals**2 - permittivity).max()))


@dataclass(frozen=True, eq=False)
class NicolsonRoss:
    frequency_hz: Real
    permittivity: Complex

    def at(self, frequency_hz: float) -> SampleValue:
        """The uncertainty is the scatter nearby. It does not see what the connectors add."""
        values = self.permittivity[_window(self.frequency_hz, frequency_hz)]
        centre = complex(np.median(values.real), np.median(values.imag))
        return SampleValue(centre, float(np.median(np.abs(values - centre))))


def double_delay(loaded: TwoPort, empty: TwoPort, sample_m: float) -> DoubleDelay:
    loaded, empty = on_common_grid([loaded, empty])
    hz = loaded.frequency_hz
    m = product(loaded.cascade_matrix(), unimodular_inverse(empty.cascade_matrix()))
    half_trace = (m[:, 0, 0] + m[:, 1, 1]) / 2
    # The determinant is held at 1, so an error acts only through the part with no trace.
    traceless = m - half_trace[:, None, None] * np.eye(2)
    gain = np.linalg.norm(traceless, axis=(1, 2)) / (2 * np.abs(empty.transmission))
    lag = phase_lag(hz, loaded.transmission / empty.transmission)
    return DoubleDelay(hz, TURN * hz * sample_m / LIGHT_M_PER_S, half_trace, lag, gain)


def nicolson_ross(loaded: TwoPort, sample_m: float, outside_s: float) -> NicolsonRoss:
    """Take the eigenvalues of the sample's own cascade matrix as exp(±γl) (eq. 7).

    All that lies outside the sample is taken as a matched delay, half of it on each side.
    """
    hz = loaded.frequency_hz
    sample = replace(loaded, s=loaded.s * np.exp(1j * TURN * hz * outside_s)[:, None, None])
    nothing = replace(loaded, s=matrix(0, np.ones_like(hz), 1, 0))
    line = remove_fixture(Line(sample, sample_m), nothing)
    index = line.gamma_per_m * LIGHT_M_PER_S / (1j * TURN * line.frequency_hz)
    return NicolsonRoss(line.frequency_hz, index**2)


def _half_trace(index: Complex, air_rad: Real) -> tuple[Complex, Complex]:
    """Return the modelled half trace, and its derivative by the index."""
    cos, sin = np.cos(index * air_rad), np.sin(index * air_rad)
    cos_air, sin_air = np.cos(air_rad), np.sin(air_rad)
    step = (index + 1 / index) / 2
    slope = air_rad * (step * cos * sin_air - sin * cos_air) + (1 - index**-2) / 2 * sin * sin_air
    return cos * cos_air + step * sin * sin_air, slope


def _window(frequency_hz: Real, centre_hz: float) -> NDArray[np.intp]:
    distance_hz = np.abs(frequency_hz - centre_hz)
    reach_hz = max(WINDOW * centre_hz, np.sort(distance_hz)[FEWEST_IN_WINDOW - 1])
    near = np.flatnonzero(distance_hz <= reach_hz)
    return near[:: 1 + len(near) // MOST_IN_WINDOW]
