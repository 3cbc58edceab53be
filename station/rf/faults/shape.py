"""The shape of one echo: the same at every frequency, or growing like that of a short section.

Equation numbers are those of Cozza and Pichon, "Echo Response of Faults in Transmission Lines:
Models and Limitations to Fault Detection". Γ₀ is the reflection of the fault's first edge, and f_c
its characteristic frequency: the speed in it over its width (equation 11).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from station.rf.faults.echoes import MODEL_WEIGHTS, Echoes
from station.rf.networks.network import Complex, Real
from station.rf.networks.phase import TURN

# Opposite edges this close (about 35 mm), or too close to resolve, are one fault.
WIDEST_S, UNRESOLVED_CELLS, WIDEST_CELLS = 0.35e-9, 2.5, 12.0
# Beyond this a fault is an open or a short. The formulas for its size diverge, and equation 7 no
# longer depends on its width.
LARGEST_REFLECTION = 0.95
# Behind faults that return less of an echo than this, sizes are lower bounds.
DEEPEST_SHADE = 0.1
# Below an echo of this size, the bounces inside a fault hardly change its shape.
SEVERE = 0.15
# Equation 7 has one parameter more. It must halve the misfit, and gain five standard deviations.
BETTER, SIGNIFICANT = 0.5, 25.0
# Two standard deviations prove no width, but give a better size than none.
LIKELY = 4.0
# Neighbouring samples share their noise: about this many make one independent value.
CORRELATED = 4.0
# Γ₀ and f_c are given apart only if the standard error of Γ₀ is under this share of it.
RESOLVED = 0.15
# Two readings of one event's size agree within this share.
AGREES = 0.25


@dataclass(frozen=True)
class Shape:
    """An echo. Either `flat` or `slope_s` is zero."""

    time_s: float
    flat: float = 0.0
    slope_s: float = 0.0
    """Γ₀ / ((1 - Γ₀²) f_c): what equation 16 has in front of 2 j ω."""
    gamma0: float | None = None
    """With `width_s`, where equation 7 fits better than its slope alone."""
    width_s: float = 0.0
    """The round trip through the section: 2 / f_c."""
    resolved: bool = False
    """Whether the sweep fixes Γ₀ and f_c each, and not only their ratio."""

    @property
    def size(self) -> float:
        return self.flat or self.slope_s

    def magnitude(self, frequency_hz: Real) -> Real:
        if self.gamma0 is not None:
            return np.abs(section_echo(frequency_hz, self.gamma0, self.width_s))
        rising = 2 * TURN * frequency_hz * self.slope_s
        size: Real = np.hypot(self.flat, rising / np.hypot(1, rising))
        return size


def section_echo(frequency_hz: Real, gamma0: float, width_s: float | Real) -> Complex:
    """Equation 7, with the delay counted to the section's centre."""
    kw = np.pi * frequency_hz * width_s
    echo: Complex = 2j * gamma0 * np.sin(kw) / (1 - gamma0**2 * np.exp(-2j * kw))
    return echo


def critical_hz(gamma0: float, fc_hz: float) -> float:
    """Equation 15: below this f₀, a fault's echo is the derivative of the stimulus."""
    return fc_hz / TURN * (1 - gamma0**2) / (1 + gamma0**2)


def gamma0_from_slope(slope_s: float, fc_hz: float) -> float:
    """Solve equation 16 for Γ₀."""
    product = slope_s * fc_hz
    return float(2 * product / (1 + np.sqrt(1 + 4 * product**2)))


class EchoFit:
    """The samples around an echo, in units of cells, and the map from a spectrum to them."""

    def __init__(self, echoes: Echoes, time_s: float, path: Complex, reach_cells: float) -> None:
        hz = echoes.model_hz
        self.offsets_s, self.samples = echoes.around(time_s, reach_cells * echoes.cell_s)
        self.f = hz * echoes.cell_s
        self.kernel = np.exp(1j * TURN * np.outer(self.offsets_s, hz)) * MODEL_WEIGHTS * path

    def search(self, spectra: Complex, reach: Real) -> tuple[int, float, float]:
        """Return the best of some spectra, with its size and delay, each within its own reach."""
        delays = np.arange(-reach.max(), reach.max(), 1 / (12 * self.f[-1]))
        matched = np.conj(spectra) * (self.kernel.conj().T @ self.samples)
        overlap = (matched @ np.exp(1j * TURN * np.outer(self.f, delays))).real
        energy = np.sum(np.abs(spectra @ self.kernel.T) ** 2, axis=1, keepdims=True) + 1e-300
        score = overlap**2 / energy * (np.abs(delays) <= reach[:, None])
        best, delay = np.unravel_index(np.argmax(score), score.shape)
        return int(best), float(overlap[best, delay] / energy[best, 0]), float(delays[delay])

    def refine(
        self, spectrum: Callable[[Real], Complex], start: list[float]
    ) -> tuple[Real, float, Real]:
        """Return the parameters (the delay is last), the misfit and the Jacobian: Gauss-Newton."""

        def misfit(p: Real) -> Real:
            delayed = spectrum(p) * np.exp(-1j * TURN * self.f * p[-1])
            rest = self.kernel @ delayed - self.samples
            return np.concatenate([rest.real, rest.imag])

        p: Real = np.array(start)
        rest, nudge = misfit(p), 1e-6
        for _ in range(20):
            jacobian = np.stack([misfit(p + d) - rest for d in nudge * np.eye(len(p))], 1) / nudge
            step = np.linalg.lstsq(jacobian, -rest, rcond=None)[0]
            step /= max(1.0, 3 * float(np.abs(step).max()))
            cost = float(rest @ rest)
            for share in (1.0, 0.3, 0.1, 0.02):
                trial = misfit(p + share * step)
                if trial @ trial < cost:
                    p, rest = p + share * step, trial
                    break
            if rest @ rest > (1 - 1e-3) * cost:
                break
        return p, float(rest @ rest), jacobian

    def single(self, spectrum: Complex) -> tuple[float, float, float]:
        """Return the size, the delay and the misfit of an echo with a given spectrum."""
        _, size, delay = self.search(spectrum[None], np.array([1.0]))
        p, cost, _ = self.refine(lambda p: p[0] * spectrum, [size, delay])
        return float(p[0]), float(p[1]), cost


def fit_size(echoes: Echoes, time_s: float, path: Complex, *, soft: bool = False) -> float:
    """Return the signed size of an echo that is known to be flat, or the slope of a soft one."""
    fit = EchoFit(echoes, time_s, path, 2.0)
    if soft:
        return fit.single(2j * TURN * fit.f)[0] * echoes.cell_s
    return fit.single(np.ones_like(path))[0]


def leftover(echoes: Echoes, time_s: float, path: Complex, start_s: float, stop_s: float) -> float:
    """Return the median envelope between two times, once the echo near `time_s` is taken out."""
    fit = EchoFit(echoes, time_s, path, max(time_s - start_s, stop_s - time_s) / echoes.cell_s)
    spectrum, (size, delay, _) = min(
        ((spectrum, fit.single(spectrum)) for spectrum in (np.ones_like(path), 2j * TURN * fit.f)),
        key=lambda fitted: fitted[1][2],
    )
    rest = fit.samples - fit.kernel @ (size * spectrum * np.exp(-1j * TURN * fit.f * delay))
    inside = (time_s + fit.offsets_s >= start_s) & (time_s + fit.offsets_s <= stop_s)
    return float(np.median(np.abs(rest[inside] if inside.any() else rest)))


def fit_echo(
    echoes: Echoes,
    time_s: float,
    path: Complex,
    noise: float,
    doubt: float,
    between_s: tuple[float, float],
    significant: float = SIGNIFICANT,
) -> Shape:
    """Fit the echo that peaks near a time.

    `path` is what the line and earlier echoes do to it, at the model's frequencies, and `doubt`
    the relative error of that. `noise` is the median envelope around it. A section's edges must
    lie `between_s`, so that a connector's echo is not taken for one of them. Equation 7 is used
    where it gains `significant` variances.
    """
    cell_s = echoes.cell_s
    fit = EchoFit(echoes, time_s, path, 2.0)
    spectra = np.ones_like(path), 2j * TURN * fit.f
    (flat, flat_delay, flat_cost), (slope, delay, slope_cost) = map(fit.single, spectra)
    if flat_cost < slope_cost:
        shape = Shape(time_s + flat_delay * cell_s, flat=flat)
        plain, size, delay = spectra[0], flat, flat_delay
    else:
        shape = Shape(time_s + delay * cell_s, slope_s=slope * cell_s)
        plain, size = spectra[1], slope

    widest = float(np.clip(WIDEST_S / cell_s, UNRESOLVED_CELLS, WIDEST_CELLS))
    fit = EchoFit(echoes, time_s, path, widest + 1.5)
    model = fit.kernel @ (size * plain * np.exp(-1j * TURN * fit.f * delay))
    plain_cost = float(np.sum(np.abs(model - fit.samples) ** 2))
    variance = CORRELATED * noise**2 / np.log(4)
    doubted = doubt**2 * float(np.sum(np.abs(model) ** 2))
    if plain_cost < significant * variance + doubted:
        return shape

    def bounded(gamma0: float) -> float:
        return float(np.clip(gamma0, -LARGEST_REFLECTION, LARGEST_REFLECTION))

    def started_from(severity: float) -> tuple[Real, float, Real]:
        widths = np.arange(0.1, widest, 0.1)
        best, size, delay = fit.search(
            section_echo(fit.f, severity, widths[:, None]), widths / 2 + 1
        )
        start = [bounded(size * severity), float(widths[best]), delay]
        return fit.refine(lambda p: section_echo(fit.f, bounded(p[0]), abs(p[1])), start)

    # The bounces inside a severe fault change its shape, so it needs a start of its own.
    severe = float(np.abs(fit.samples).max()) > SEVERE * float(np.abs(fit.kernel).sum(axis=1)[0])
    starts = map(started_from, (0.1, 0.4, 0.7) if severe else (0.1,))
    p, cost, jacobian = min(starts, key=lambda result: result[1])
    gamma0, width_s = bounded(p[0]), abs(float(p[1])) * cell_s
    centre_s = time_s + float(p[2]) * cell_s
    if not between_s[0] + width_s / 2 <= centre_s <= between_s[1] - width_s / 2:
        return shape
    if plain_cost - cost < significant * variance + doubted:
        return shape
    if significant >= SIGNIFICANT and cost > BETTER * plain_cost:
        return shape
    variance = max(variance, CORRELATED * cost / len(jacobian)) + doubted
    error = np.sqrt(variance * np.linalg.pinv(jacobian.T @ jacobian, rcond=1e-14)[0, 0])
    passed = critical_hz(gamma0, 2 / width_s) <= echoes.high_hz
    return Shape(
        centre_s,
        slope_s=gamma0 * width_s / (2 * (1 - gamma0**2)),
        gamma0=gamma0,
        width_s=width_s,
        resolved=bool(passed and error / RESOLVED < abs(gamma0) < LARGEST_REFLECTION),
    )
