"""A circuit model of a coupon: a probe, a pad and a via at each end of a lossy trace."""

from dataclasses import dataclass, replace

import numpy as np

from station.rf.materials.dielectric import WidebandDebye
from station.rf.networks.network import Complex, Real, Sweep, TwoPort, product
from station.rf.networks.ports import FOUR_PORT_ORDERS
from station.simulate.circuit import cascade, line, mirrored, pair, series, shunt
from station.units import DB_PER_NEPER, INCH_M, LIGHT_M_PER_S, MIL_M

VACUUM_F_PER_M = 8.8541878e-12
# PTFE, which fills a probe's coaxial body.
PROBE_DK = 2.1
# A pad's fringing field adds about this much to its parallel-plate capacitance.
FRINGING = 1.6
# The even mode of a loosely coupled pair has about this much more impedance than the odd mode.
EVEN_OVER_ODD = 1.15


def dielectric_gamma_per_m(frequency_hz: Real, laminate: WidebandDebye) -> Complex:
    index: Complex = np.sqrt(laminate.permittivity(frequency_hz))
    return index * frequency_hz * (2j * np.pi / LIGHT_M_PER_S)


def skin_gamma_per_m(frequency_hz: Real, db_per_m_at_1ghz: float) -> Complex:
    """Copper's share of γ. Its internal inductance adds as much phase as its resistance loss."""
    gamma: Complex = (1 + 1j) * db_per_m_at_1ghz / DB_PER_NEPER * np.sqrt(frequency_hz / 1e9)
    return gamma


@dataclass(frozen=True)
class Launch:
    """One leg of one launch, from the analyser's cable to the trace. Microstrip has no via."""

    probe_length_m: float = 0.030
    probe_ohm: float = 50.5
    probe_db_per_m_at_1ghz: float = 3.0
    tip_inductance_h: float = 60e-12
    contact_ohm: float = 0.05
    pad_diameter_m: float = 18 * MIL_M
    pad_height_m: float = 8 * MIL_M
    via_diameter_m: float = 10 * MIL_M
    antipad_diameter_m: float = 36 * MIL_M
    via_through_m: float = 0.0
    via_stub_m: float = 0.0

    def probe(self, frequency_hz: Real) -> Complex:
        omega = 2 * np.pi * frequency_hz
        gamma = 1j * omega * np.sqrt(PROBE_DK) / LIGHT_M_PER_S
        gamma = gamma + skin_gamma_per_m(frequency_hz, self.probe_db_per_m_at_1ghz)
        tip = series(self.contact_ohm + 1j * omega * self.tip_inductance_h)
        return product(line(gamma, self.probe_ohm, self.probe_length_m), tip)

    def pad_and_via(self, frequency_hz: Real, laminate: WidebandDebye) -> Complex:
        permittivity = laminate.permittivity(frequency_hz)
        gamma = dielectric_gamma_per_m(frequency_hz, laminate)
        plate_m = FRINGING * np.pi * self.pad_diameter_m**2 / 4 / self.pad_height_m
        pad = shunt(2j * np.pi * frequency_hz * VACUUM_F_PER_M * permittivity * plate_m)
        # The barrel in its antipads is a coaxial line, and the stub is more of it, left open.
        via_ohm = 60 / np.sqrt(permittivity) * np.log(self.antipad_diameter_m / self.via_diameter_m)
        stub = shunt(np.tanh(gamma * self.via_stub_m) / via_ohm)
        return product(pad, line(gamma, via_ohm, self.via_through_m), stub)

    def abcd(self, frequency_hz: Real, laminate: WidebandDebye) -> Complex:
        return product(self.probe(frequency_hz), self.pad_and_via(frequency_hz, laminate))

    def thru(self, frequency_hz: Real, laminate: WidebandDebye) -> TwoPort:
        """Return two of these back to back, as the differential mode of a pair."""
        half = self.abcd(frequency_hz, laminate)
        leg = cascade(frequency_hz, half, mirrored(half))
        return replace(leg, reference_ohm=2 * leg.reference_ohm, differential=True)


@dataclass(frozen=True)
class Trace:
    """A differential stripline."""

    laminate: WidebandDebye
    impedance_ohm: float = 85.0
    copper_db_per_in_at_1ghz: float = 0.11

    def gamma_per_m(self, frequency_hz: Real) -> Complex:
        copper = skin_gamma_per_m(frequency_hz, self.copper_db_per_in_at_1ghz / INCH_M)
        return dielectric_gamma_per_m(frequency_hz, self.laminate) + copper

    def leg_ohm(self, frequency_hz: Real) -> Complex:
        """Z = γ / jωC, with the capacitance that gives the nominal impedance without loss."""
        laminate = self.laminate
        dispersion = np.sqrt(laminate.dk / laminate.permittivity(frequency_hz))
        copper = self.gamma_per_m(frequency_hz) / dielectric_gamma_per_m(frequency_hz, laminate)
        ohm: Complex = self.impedance_ohm / 2 * dispersion * copper
        return ohm


@dataclass(frozen=True)
class EtchDefect:
    """A stretch of both traces that is etched too narrow, centred on its position."""

    position_m: float
    width_m: float = 3e-3
    impedance_factor: float = 1.3


def coupon(
    frequency_hz: Real,
    launch: Launch,
    trace: Trace,
    length_m: float,
    defect: EtchDefect | None = None,
) -> Sweep:
    """Return the four-port that an analyser without noise would measure."""
    half = launch.abcd(frequency_hz, trace.laminate)
    gamma, leg_ohm = trace.gamma_per_m(frequency_hz), trace.leg_ohm(frequency_hz)
    pieces = [(1.0, length_m)]
    if defect:
        ahead_m = defect.position_m - defect.width_m / 2
        behind_m = length_m - ahead_m - defect.width_m
        pieces = [(1.0, ahead_m), (defect.impedance_factor, defect.width_m), (1.0, behind_m)]
    odd, even = (
        cascade(
            frequency_hz,
            half,
            *(line(gamma, scale * k * leg_ohm, m) for k, m in pieces),
            mirrored(half),
        )
        for scale in (1, EVEN_OVER_ODD)
    )
    return pair(odd, even, FOUR_PORT_ORDERS[0])
