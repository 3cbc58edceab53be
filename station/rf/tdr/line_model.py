"""Fits of a line's per-length circuit parameters, with their standard errors.

After Rinehart, Béjanin, Fraser and Mariantoni, "Machine Learning Peeling and Loss Modelling of
Time-Domain Reflectometry", section III-B. Z(f) stays the same when r, l, g and c are scaled
together, so every fit here also takes the line's delay or its transmission.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from station.checklist import Check
from station.errors import InputError
from station.rf.materials.copper import MU_0_H_PER_M
from station.rf.networks.network import Complex, Real, TwoPort
from station.rf.networks.phase import TURN, delay_s
from station.rf.tdr.harmonic import require_points

# A direction in which the fit changes this little against the stiffest is not fixed by the data.
SINGULAR = 1e-8
# A parameter counts as determined if its standard error is within this share of it.
DETERMINED_SHARE = 0.05
# A stated delay is held far more tightly than any point of the data.
DELAY_WEIGHT = 100.0
# Where the transmission is weaker than this, its phase is mostly noise.
WEAKEST_THROUGH = 0.01


@dataclass(frozen=True)
class Parameter:
    name: str
    unit: str
    start: float
    """A plausible value other than zero. It starts the fit and sets the parameter's scale."""


class LineModel(Protocol):
    """Any law for a uniform line's series impedance and shunt admittance per metre."""

    def parameters(self, l_h_per_m: float, c_f_per_m: float) -> tuple[Parameter, ...]:
        """Return the parameters, starting from this rough inductance and capacitance."""

    def per_metre(self, frequency_hz: Real, values: Real) -> tuple[Complex, Complex]:
        """Return r + jωl in ohms and g + jωc in siemens."""


def _reactive_parameters(l_h_per_m: float, c_f_per_m: float) -> tuple[Parameter, ...]:
    return (
        Parameter("l_0", "H/m", l_h_per_m),
        Parameter("c_0", "F/m", c_f_per_m),
        Parameter("eps_imag", "", 0.005),
    )


@dataclass(frozen=True)
class SkinEffect:
    """Equation 10: DC and skin resistance, and a dielectric with g = ω c ε″."""

    def parameters(self, l_h_per_m: float, c_f_per_m: float) -> tuple[Parameter, ...]:
        return (
            Parameter("r_dc", "ohm/m", 1.0),
            Parameter("r_s", "ohm/(m √Hz)", 1e-4),
            *_reactive_parameters(l_h_per_m, c_f_per_m),
        )

    def per_metre(self, frequency_hz: Real, values: Real) -> tuple[Complex, Complex]:
        r_dc, r_s, l_0, c_0, eps_imag = values
        omega = TURN * frequency_hz
        series = r_dc + (1 + 1j) * r_s * np.sqrt(frequency_hz) + 1j * omega * l_0
        return series, omega * c_0 * (eps_imag + 1j)


@dataclass(frozen=True)
class Superconductor:
    """Equation 11: a two-fluid surface impedance, spread over the length L of that equation.

    Kinetic and geometric inductance both go as f, so data at one temperature fix only their sum,
    and the standard errors of the three conductor parameters say so.
    """

    temperature_ratio: float
    """T / T_c."""
    length_m: float

    def __post_init__(self) -> None:
        if not 0 < self.temperature_ratio < 1:
            raise InputError("a superconductor's T / Tc must lie between 0 and 1.")

    def parameters(self, l_h_per_m: float, c_f_per_m: float) -> tuple[Parameter, ...]:
        return (
            Parameter("lambda_l", "m", 1e-7),
            Parameter("sigma_0", "S/m", 1e8),
            *_reactive_parameters(l_h_per_m, c_f_per_m),
        )

    def per_metre(self, frequency_hz: Real, values: Real) -> tuple[Complex, Complex]:
        depth_m, sigma_0, l_0, c_0, eps_imag = values
        omega = TURN * frequency_hz
        normal = sigma_0 * self.temperature_ratio**4
        surface = (omega * MU_0_H_PER_M) ** 2 * depth_m**3 * normal / 2
        surface = surface + 1j * omega * MU_0_H_PER_M * depth_m
        return surface / self.length_m + 1j * omega * l_0, omega * c_0 * (eps_imag + 1j)


@dataclass(frozen=True)
class Estimate:
    name: str
    unit: str
    value: float
    standard_error: float
    """Infinite where the data cannot fix the parameter at all."""

    @property
    def determined(self) -> bool:
        return self.standard_error <= DETERMINED_SHARE * self.value


@dataclass(frozen=True, eq=False)
class LineFit:
    estimates: tuple[Estimate, ...]
    frequency_hz: Real
    measured: Complex
    fitted: Complex
    """Of shape (curves, points), like `measured`: the reflection, then any transmission."""

    @property
    def misfit(self) -> float:
        """The rms distance between the measured and the fitted S-parameters."""
        return float(np.sqrt(np.mean(np.abs(self.measured - self.fitted) ** 2)))


def _impedance_and_gamma(model: LineModel, hz: Real, values: Real) -> tuple[Complex, Complex]:
    series, shunt = model.per_metre(hz, values)
    impedance_ohm = np.sqrt(series / shunt)
    return impedance_ohm, impedance_ohm * shunt


def _standard_errors(jacobian: Real, miss: Complex) -> Real:
    """Return errors that allow for uneven noise, and for a misfit that runs on between points."""
    norms = np.maximum(np.linalg.norm(jacobian, axis=0), np.finfo(float).tiny)
    left, sizes, directions = np.linalg.svd(jacobian / norms, full_matrices=False)
    fixed = sizes > SINGULAR * sizes[0]
    influence = ((left[:, fixed] / sizes[fixed]) @ directions[fixed])[: 2 * miss.size] ** 2
    power = np.tile(np.abs(miss.ravel()) ** 2 / 2, 2)
    variance = np.maximum(power @ influence, power.mean() * influence.sum(axis=0))
    alike = abs(np.vdot(miss[:, :-1], miss[:, 1:])) / max(np.sum(power), np.finfo(float).tiny)
    dependent = min((1 + alike) / max(1 - alike, 1e-9), miss.shape[1])
    free = np.linalg.norm(directions[~fixed], axis=0) > 1e-3
    return np.where(free, np.inf, np.sqrt(variance * dependent) / norms)


def _fit(
    parameters: tuple[Parameter, ...],
    frequency_hz: Real,
    measured: Complex,
    predict: Callable[[Real], Complex],
    constraint: Callable[[Real], float] = lambda _: 0.0,
) -> LineFit:
    from scipy.optimize import least_squares

    scale = np.array([parameter.start for parameter in parameters])

    def residuals(scaled: Real) -> Real:
        miss = (predict(scaled * scale) - measured).ravel()
        return np.concatenate([miss.real, miss.imag, [constraint(scaled * scale)]])

    with np.errstate(all="ignore"):
        result = least_squares(residuals, np.ones(len(scale)), method="lm", max_nfev=600)
        # Central differences, with a step that rounding cannot swamp in a weak parameter.
        nudges = 1e-5 * np.eye(len(scale))
        jacobian = np.array([residuals(result.x + d) - residuals(result.x - d) for d in nudges]).T
        fitted = predict(result.x * scale)
    if not np.isfinite(jacobian).all():
        raise Check.SIGNAL.failed(
            "the line model does not fit", "Check the length, or fit a narrower band."
        )
    errors = _standard_errors(jacobian / 2e-5, fitted - measured) * np.abs(scale)
    estimates = tuple(
        Estimate(parameter.name, parameter.unit, float(value), float(error))
        for parameter, value, error in zip(parameters, result.x * scale, errors, strict=True)
    )
    return LineFit(estimates, frequency_hz, measured, fitted)


def fit_impedance(
    model: LineModel,
    frequency_hz: Real,
    impedance_ohm: Complex,
    delay_s_per_m: float,
    reference_ohm: float = 50.0,
) -> LineFit:
    """Fit the characteristic impedance Z(f), given the phase delay at the highest frequency.

    The fit is made to the reflection of Z(f), in which an instrument's noise is even.
    """
    require_points(frequency_hz)
    hz, impedance_ohm = frequency_hz[frequency_hz > 0], impedance_ohm[frequency_hz > 0]
    rough_ohm = float(np.median(np.abs(impedance_ohm)))

    def reflection(z: Complex) -> Complex:
        return ((z - reference_ohm) / (z + reference_ohm))[None]

    def delay_miss(values: Real) -> float:
        gamma = _impedance_and_gamma(model, hz[-1:], values)[1][0]
        return DELAY_WEIGHT * float(gamma.imag / (TURN * hz[-1] * delay_s_per_m) - 1)

    if not 0 < rough_ohm < np.inf:
        raise Check.SIGNAL.failed("shows an open or a short, not a line", "Check the connection.")
    return _fit(
        model.parameters(rough_ohm * delay_s_per_m, delay_s_per_m / rough_ohm),
        hz,
        reflection(impedance_ohm),
        lambda values: reflection(_impedance_and_gamma(model, hz, values)[0]),
        delay_miss,
    )


def fit_two_port(model: LineModel, network: TwoPort, length_m: float) -> LineFit:
    """Fit a uniform line without launches: Z(f) shapes its reflection, and γ its transmission."""
    network = network.select(
        (network.frequency_hz > 0) & (np.abs(network.transmission) > WEAKEST_THROUGH)
    )
    require_points(network.frequency_hz)
    hz, reference_ohm = network.frequency_hz, network.reference_ohm
    s11, s21 = (network.s11 + network.s22) / 2, network.transmission
    delay_s_per_m = delay_s(hz, s21) / length_m
    if delay_s_per_m <= 0:
        raise Check.SIGNAL.failed(
            "shows no delay, so it holds no line", "Check the port extension."
        )
    ratio = np.abs((1 + s11) ** 2 - s21**2) / np.maximum(np.abs((1 - s11) ** 2 - s21**2), 1e-12)
    rough_ohm = reference_ohm * float(np.sqrt(np.median(ratio)))

    def predict(values: Real) -> Complex:
        impedance_ohm, gamma = _impedance_and_gamma(model, hz, values)
        step = (impedance_ohm - reference_ohm) / (impedance_ohm + reference_ohm)
        passed = np.exp(-gamma * length_m)
        curves = np.array([step * (1 - passed**2), passed * (1 - step**2)])
        s: Complex = curves / (1 - (step * passed) ** 2)
        return s

    parameters = model.parameters(rough_ohm * delay_s_per_m, delay_s_per_m / rough_ohm)
    return _fit(parameters, hz, np.array([s11, s21]), predict)
