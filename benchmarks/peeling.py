"""CPU time of peeling and of a coupon's zone impedance, on simulated lines.

Run it as `python -m benchmarks.peeling`. It exits with 1 if a target is missed.
"""

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.stepped_line import reflected_wave
from station.rf.tdr.impedance import zone_impedance
from station.rf.tdr.peeling import peel
from station.rf.tdr.trace import Trace
from station.simulate.circuit import cascade, line, shunt

SAMPLES, PEELING_TARGET_S = 10_000, 1.0
POINTS, ZONE_TARGET_S = 4_000, 4e-3


def median_cpu_s(work: Callable[[], object], repeats: int) -> float:
    times_s = []
    for _ in range(repeats):
        start_s = time.process_time()
        work()
        times_s.append(time.process_time() - start_s)
    return float(np.median(times_s))


def main() -> int:
    layers_ohm = np.repeat(np.random.default_rng(0).uniform(30, 80, 20), SAMPLES // 20)
    rho = reflected_wave(layers_ohm, np.ones(SAMPLES))
    trace = Trace(np.arange(SAMPLES) * 1e-12, rho, 50.0, 2e-12)
    error_ohm = np.abs(peel(trace).impedance_ohm - layers_ohm).max()
    label = f"Peel {SAMPLES:,} samples (worst error {error_ohm:.0e} ohm)"
    rows = [(label, median_cpu_s(partial(peel, trace), 5), PEELING_TARGET_S)]
    for grid, start_hz in (("harmonic", 30e9 / POINTS), ("not harmonic", 10e6)):
        hz = np.linspace(start_hz, 30e9, POINTS)
        via = shunt(2j * np.pi * hz * 0.3e-12)
        coupon = cascade(hz, via, line(2 * np.pi * hz * (0.005 + 1j) / 1.5e8, 42.5, 0.15), via)
        cpu_s = median_cpu_s(partial(zone_impedance, coupon), 101)
        rows.append((f"Zone of {POINTS:,} points, {grid}", cpu_s, ZONE_TARGET_S))
    for label, cpu_s, target_s in rows:
        print(f"{label}: {cpu_s * 1e3:.3g} ms (target {target_s * 1e3:g} ms)")
    return int(any(cpu_s > target_s for _, cpu_s, target_s in rows))


if __name__ == "__main__":
    sys.exit(main())
