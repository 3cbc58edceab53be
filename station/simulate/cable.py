"""Simulated cables: a lossy line between two connectors, with faults planted along it."""

from dataclasses import dataclass, replace

import numpy as np

from station.errors import InputError
from station.rf.faults.results import Leg
from station.rf.networks.network import Complex, Real, Sweep, TwoPort, product
from station.rf.networks.phase import TURN
from station.rf.networks.ports import FOUR_PORT_ORDERS, Thru, single_ended
from station.simulate.circuit import REFERENCE_OHM, cascade, line, mirrored, series, shunt
from station.units import DB_PER_NEPER, LIGHT_M_PER_S

# Finite, so that every ABCD matrix exists.
OPEN_OHM, SHORT_OHM = 1e8, 1e-4
RIPPLE_PIECES = 60


@dataclass(frozen=True)
class Connector:
    """A series inductance, a shunt capacitance and a piece of matched line, from the outside in."""

    inductance_h: float = 0.5e-9
    capacitance_f: float = 0.1e-12
    delay_s: float = 50e-12

    def abcd(self, frequency_hz: Real) -> Complex:
        jw = 1j * TURN * frequency_hz
        pin = line(jw, REFERENCE_OHM, self.delay_s)
        return product(series(jw * self.inductance_h), shunt(jw * self.capacitance_f), pin)

    def pair(self, frequency_hz: Real) -> TwoPort:
        """Return two of them back to back, as the LUT stores them."""
        half = self.abcd(frequency_hz)
        return cascade(frequency_hz, half, mirrored(half))

    def varied(self, spread: float, rng: np.random.Generator) -> "Connector":
        """Return one from production: `spread` is the relative standard deviation of L and C."""
        inductance, capacitance, delay = 1 + spread * rng.normal(size=3) * (1, 1, 0.2)
        return Connector(
            self.inductance_h * inductance, self.capacitance_f * capacitance, self.delay_s * delay
        )


@dataclass(frozen=True)
class Crimp:
    """A series resistance. In a pair it is in each leg, unless one is named."""

    position_m: float
    resistance_ohm: float
    leg: Leg | None = None


@dataclass(frozen=True)
class Crush:
    """A section of another impedance, centred on its position (Cozza and Pichon, figure 1)."""

    position_m: float
    gamma0: float
    width_m: float = 0.01
    leg: Leg | None = None


@dataclass(frozen=True)
class Open:
    position_m: float
    leg: Leg | None = None


@dataclass(frozen=True)
class Short:
    """To the shield."""

    position_m: float
    leg: Leg | None = None


@dataclass(frozen=True)
class Step:
    """The rest of the cable has another impedance, as after a splice."""

    position_m: float
    impedance_ohm: float
    leg: Leg | None = None


Planted = Crimp | Crush | Open | Short | Step


@dataclass(frozen=True)
class Cable:
    """A coaxial cable, or each leg of an uncoupled pair. Losses are in dB/m at 1 GHz."""

    length_m: float
    impedance_ohm: float = 50.0
    velocity_factor: float = 0.7
    conductor_db_per_m: float = 0.5
    dielectric_db_per_m: float = 0.05
    connectors: tuple[Connector, Connector] | None = None
    faults: tuple[Planted, ...] = ()
    ripple: tuple[float, ...] = ()
    """The relative error of impedance in each of that many equal pieces."""
    skew_s: float = 0.0
    """How much later a pair's positive leg arrives."""

    def propagation(self, frequency_hz: Real) -> tuple[Complex, Complex]:
        """Return γ per metre, and the impedance as a multiple of the nominal one.

        The line is causal, and has its velocity factor at 1 GHz.
        """
        x = np.maximum(frequency_hz, 1.0) / 1e9
        skin = self.conductor_db_per_m / DB_PER_NEPER
        dielectric = self.dielectric_db_per_m / DB_PER_NEPER
        lossless = 1j * x * (TURN * 1e9 / (self.velocity_factor * LIGHT_M_PER_S) - skin)
        along = lossless + 2 * skin * (1 + 1j) * np.sqrt(x)
        across = lossless + 2 * dielectric * x * (1 - 2j / np.pi * np.log(x))
        ratio = np.sqrt(along / across)
        return across * ratio, ratio

    def two_port(self, frequency_hz: Real, leg: Leg | None = None) -> TwoPort:
        elements = self._elements(frequency_hz, leg)
        if self.connectors:
            near, far = (connector.abcd(frequency_hz) for connector in self.connectors)
            elements = [near, *elements, mirrored(far)]
        return cascade(frequency_hz, *elements)

    def four_port(self, frequency_hz: Real, thru: Thru = FOUR_PORT_ORDERS[0]) -> Sweep:
        extra_m = self.skew_s * self.velocity_factor * LIGHT_M_PER_S
        longer = replace(self, length_m=self.length_m + extra_m)
        positive = longer.two_port(frequency_hz, "positive")
        negative = self.two_port(frequency_hz, "negative")
        mean, half = (positive.s + negative.s) / 2, (positive.s - negative.s) / 2
        modes = np.block([[mean, half], [half, mean]])
        return Sweep(frequency_hz, single_ended(modes, thru), positive.reference_ohm)

    def _elements(self, frequency_hz: Real, leg: Leg | None) -> list[Complex]:
        gamma, ratio = self.propagation(frequency_hz)
        errors = self.ripple or (0.0,)
        edges_m = np.linspace(0, self.length_m, len(errors) + 1)
        elements: list[Complex] = []
        at_m, impedance_ohm = 0.0, self.impedance_ohm

        def run_to(stop_m: float) -> None:
            if not at_m - 1e-9 <= stop_m <= self.length_m + 1e-9:
                raise InputError("planted faults must lie on the cable, and must not overlap.")
            for error, piece_m in zip(errors, np.diff(np.clip(edges_m, at_m, stop_m)), strict=True):
                if piece_m > 0:
                    elements.append(line(gamma, impedance_ohm * (1 + error) * ratio, piece_m))

        for fault in sorted(self.faults, key=lambda fault: fault.position_m):
            if leg and fault.leg not in (None, leg):
                continue
            half_m = fault.width_m / 2 if isinstance(fault, Crush) else 0.0
            run_to(fault.position_m - half_m)
            at_m = fault.position_m + half_m
            match fault:
                case Crimp():
                    elements.append(series(np.full_like(gamma, fault.resistance_ohm)))
                case Open():
                    elements.append(series(np.full_like(gamma, OPEN_OHM)))
                case Short():
                    elements.append(shunt(np.full_like(gamma, 1 / SHORT_OHM)))
                case Step():
                    impedance_ohm = fault.impedance_ohm
                case Crush():
                    crushed_ohm = impedance_ohm * (1 + fault.gamma0) / (1 - fault.gamma0)
                    elements.append(line(gamma, crushed_ohm * ratio, fault.width_m))
        run_to(self.length_m)
        return elements


def random_ripple(spread: float, rng: np.random.Generator) -> tuple[float, ...]:
    """Return errors of impedance that wander along a cable, with a standard deviation `spread`."""
    window = np.hanning(7)
    errors = np.convolve(rng.normal(size=RIPPLE_PIECES + len(window) - 1), window, mode="valid")
    return tuple(map(float, spread * errors / np.linalg.norm(window)))
