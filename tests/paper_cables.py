"""Simulated cables of two papers, built from their equations and none of the product's models."""

from pathlib import Path

import numpy as np

from station.analysis.measurement import read_measurement
from station.formats.text import RawFile
from station.formats.touchstone import format_touchstone
from station.rf.networks.network import Sweep, TwoPort
from tests.factory import C

ZHANG_HZ = np.arange(201) * 10e6
ZHANG_VELOCITY_FACTOR = 1 / np.sqrt(2.47e-7 * 9.88e-11) / C
# Γ₀ and f_c of Cozza and Pichon's tables I and III.
COZZA = [
    (0.078, 21.7e9),
    (0.19, 22.3e9),
    (0.19, 112e9),
    (0.29, 22.5e9),
    (0.45, 29.9e9),
    (0.15, 20.3e9),
    (0.041, 18.9e9),
    (-0.032, 32.6e9),
    (-0.42, 34.1e9),
]


def stack(a, b, c, d):
    return np.moveaxis(np.array(np.broadcast_arrays(a, b, c, d), complex), 0, -1).reshape(-1, 2, 2)


def turned(m):
    return stack(m[:, 1, 1], m[:, 0, 1], m[:, 1, 0], m[:, 0, 0])


def network(hz, m):
    a, b, c, d = m[:, 0, 0], m[:, 0, 1] / 50, m[:, 1, 0] * 50, m[:, 1, 1]
    s = stack(a + b - c - d, 2, 2, d + b - c - a) / (a + b + c + d)[:, None, None]
    return TwoPort(hz, s, 50.0)


def zhang_line(hz, length_m):
    jw = 2j * np.pi * hz
    z, y = 0.02 + jw * 2.47e-7, 1e-9 + jw * 9.88e-11
    angle, impedance = np.sqrt(z) * np.sqrt(y) * length_m, np.sqrt(z / y)
    cosh, sinh = np.cosh(angle), np.sinh(angle)
    return stack(cosh, impedance * sinh, sinh / impedance, cosh)


def zhang_connector(hz):
    """Equation 14."""
    y = 2j * np.pi * hz / (50 * 2j * np.pi * hz + 1e7)
    return stack(1 + 1e-6 * y, 2.5e-6 + 1.5e-12 * y, y, 1 + 1.5e-6 * y)


def lc_connector(hz):
    """1.5 nH, 0.4 pF and 1 cm of cable."""
    jw = 2j * np.pi * hz
    return stack(1, jw * 1.5e-9, 0, 1) @ stack(1, 0, jw * 0.4e-12, 1) @ zhang_line(hz, 0.01)


def zhang(connector, hz=ZHANG_HZ):
    """Return 3 m with 10 ohm at 1.05 m between two connectors, and the connector pair."""
    half = connector(hz)
    cable = zhang_line(hz, 1.05) @ stack(1, 10, 0, 1) @ zhang_line(hz, 1.95)
    return network(hz, half @ cable @ turned(half)), network(hz, half @ turned(half))


def cozza(gamma0, fc_hz, stop_hz, position_m=0.8, length_m=2.0, speed=2e8):
    """Return a cable of 0.45 dB/m at 1 GHz with a fault by equation 7, centred on its position."""
    hz = np.linspace(stop_hz / 1001, stop_hz, 1001)
    gamma = 0.046 * np.sqrt(hz / 1e9) + 0.006 * hz / 1e9 + 2j * np.pi * hz / speed
    turn, half_m = np.exp(-2j * np.pi * hz / fc_hz), speed / fc_hz / 2
    echo = gamma0 * (1 - turn**2) / (1 - gamma0**2 * turn**2)
    through = (1 - gamma0**2) * turn / (1 - gamma0**2 * turn**2)
    near = np.exp(-gamma * (position_m - half_m))
    far = np.exp(-gamma * (length_m - position_m - half_m))
    return TwoPort(
        hz, stack(echo * near**2, through * near * far, through * near * far, echo * far**2), 50.0
    )


def one_port(sweep, load=0.0):
    """Port 1 of a two-port whose other port has this reflection on it."""
    s11 = sweep.s11 + sweep.s21 * sweep.s12 * load / (1 - sweep.s22 * load)
    return Sweep(sweep.frequency_hz, s11[:, None, None], sweep.reference_ohm)


def with_noise(sweep, level_db, seed=0):
    parts = np.random.default_rng(seed).normal(0, 10 ** (level_db / 20), (2, *sweep.s.shape))
    kind = TwoPort if sweep.ports == 2 else Sweep
    return kind(sweep.frequency_hz, sweep.s + parts[0] + 1j * parts[1], sweep.reference_ohm)


def as_touchstone(sweep):
    return format_touchstone(sweep, ["Simulated data"]).encode()


def measured(sweep, ports=None):
    return read_measurement(RawFile(f"cable.s{sweep.ports}p", as_touchstone(sweep)), ports)


def saved(sweep, stem="cable"):
    """Write a sweep into the working folder, and return its name."""
    path = Path(f"{stem}.s{sweep.ports}p")
    path.write_bytes(as_touchstone(sweep))
    return path
