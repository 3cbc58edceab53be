"""Channels for tests: simulated ones that scikit-rf builds, and the built-in specifications."""

import numpy as np
import skrf

from station.rf.networks.network import TwoPort
from station.specs.library import find_spec
from station.specs.specification import parse_spec

KR4, CR4, CK = "ieee-802.3bj-kr4", "ieee-802.3bj-cr4", "ieee-802.3ck-cr"
SECTIONS = ((100, 40), (85, 10), (100, 200), (115, 5), (100, 60))


def spec(name, *changes):
    text = find_spec(name).text
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return parse_spec(text)


def lines(hz, sections=SECTIONS, a1=3.8206e-4, a2=9.5909e-5, tau=5.79e-3):
    """Differential lines of (ohm, mm) in a row, by the line model of COM."""
    f, whole = hz / 1e9, None
    log = np.log(np.where(f > 0, f, 1))
    gamma = a1 * (1 + 1j) * np.sqrt(f) + f * (a2 * (1 - 2j / np.pi * log) + 2j * np.pi * tau)
    for ohm, mm in sections:
        rho, x = (ohm - 100) / (ohm + 100), np.exp(-gamma * mm)
        s11, s21 = np.array([rho * (1 - x**2), (1 - rho**2) * x]) / (1 - rho**2 * x**2)
        part = skrf.Network(f=hz, s=np.array([[s11, s21], [s21, s11]]).T, z0=100, f_unit="Hz")
        whole = part if whole is None else whole**part
    return TwoPort(hz, whole.s, 100.0, differential=True)


def coupling(hz, level, delay_s=0.0):
    s21 = level * np.exp(-2j * np.pi * hz * delay_s)
    return TwoPort(hz, np.array([[0 * s21, s21], [s21, 0 * s21]]).T, 100.0, differential=True)


def write(name, network, ports=4, ohm=50):
    """Save a differential two-port, or two uncoupled legs with the paths 1-3 and 2-4."""
    s = np.kron(network.s, np.eye(2)) if ports == 4 else network.s.mT
    terms = np.ascontiguousarray(s).reshape(len(s), -1).view(float)
    rows = np.column_stack([network.frequency_hz, terms])
    np.savetxt(name, rows, "%.10g", header=f"Hz S RI R {ohm}")
    return name
