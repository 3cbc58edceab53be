"""Simulated records of a sampling scope, made by following both waves in time."""

from pathlib import Path

import numpy as np
from scipy.special import ndtr

from benchmarks.stepped_line import reflected_wave

STEP_PS, RISE_SAMPLES = 5.0, 8.0
TITLES = {"ohm": "Impedance (ohm)", "rho": "rho", "volt": "Voltage (V)"}
# In ohms of one leg, and samples of round trip: a cable, its connector, and a probe.
LEAD = ((50, 120), (46, 4), (50.3, 80))
LAUNCH = ((65, 6), (35, 6))
OPEN = ((1e9, 1),)


def coupon(*sections):
    """A probe on a launch, then these sections, then an open end."""
    return (*LEAD, *LAUNCH, *sections, *OPEN)


def record(sections, quantity="ohm", legs=1, noise=0.001, jitter=0.0, seed=0):
    """Return times in picoseconds, and values. `noise` is in rho and `jitter` in samples, rms."""
    layers = np.repeat(*zip(*sections, strict=True)).astype(float)
    index, rng = np.arange(len(layers) + 200), np.random.default_rng(seed)
    edge = ndtr((index - 50) / (RISE_SAMPLES / 2.563))
    wave = reflected_wave(layers, edge) + edge * (quantity == "volt")
    wave = np.interp(index + rng.normal(0, jitter, len(index)), index, wave)
    wave += rng.normal(0, noise, len(index))
    if quantity == "ohm":
        wave = 50 * legs * (1 + wave) / np.maximum(1 - wave, 1e-4)
    return STEP_PS * index, 0.2 * wave if quantity == "volt" else wave


def save(path, sections, quantity="ohm", header=None, **more):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    header = header or f"Time (ps),{TITLES[quantity]}"
    rows = np.column_stack(record(sections, quantity, **more))
    np.savetxt(path, rows, "%.7g", ",", header=header, comments="")
    return path
