"""Measure how often a loss's interval holds the truth, on simulated lots of 4 in coupons.

Each lot has its own entry from golden coupons of 4 and 8 in. Every trace's loss scatters by 0.7 %.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from station.analysis.fixture import Fixture
from station.analysis.loss import Coupon, analyze_loss
from station.analysis.measurement import CheckedTwoPort, read_measurement
from station.formats.text import RawFile
from station.formats.touchstone import format_touchstone
from station.lut.build import from_coupons
from station.lut.keys import Key
from station.rf.loss.propagation import Propagation
from station.rf.loss.scatter import Scatter
from station.rf.materials.dielectric import WidebandDebye
from station.rf.networks.network import Real
from station.simulate.circuit import cascade, line, mirrored, noisy
from station.simulate.coupon import Launch, Trace
from station.units import INCH_M, MIL_M

HZ = np.linspace(50e6, 20e9, 400)
AT_HZ = np.array([4e9, 8e9, 16e9])
TRACE = Trace(WidebandDebye(3.6, 0.008))
TRACE_SCATTER, NOISE, COUPONS_IN_A_LOT = 0.007, 3e-4, 4
LAUNCH = Launch(via_through_m=60 * MIL_M, via_stub_m=12 * MIL_M)

Landing = Callable[[np.random.Generator], Launch]
CONTACTS: dict[str, Landing] = {
    "alike": lambda rng: LAUNCH,
    "0.02 to 0.15 Ω": lambda rng: replace(LAUNCH, contact_ohm=rng.uniform(0.02, 0.15)),
    "0.05 Ω, skewed": lambda rng: replace(LAUNCH, contact_ohm=0.05 * rng.lognormal(0, 0.7)),
    "0.02 to 0.15 Ω, ± 5 pH": lambda rng: replace(
        LAUNCH, contact_ohm=rng.uniform(0.02, 0.15), tip_inductance_h=rng.normal(60e-12, 5e-12)
    ),
    "0 to 0.5 Ω, ± 10 pH": lambda rng: replace(
        LAUNCH, contact_ohm=rng.uniform(0, 0.5), tip_inductance_h=rng.normal(60e-12, 10e-12)
    ),
}


@dataclass(frozen=True)
class Coverage:
    """In per cent, at each of `AT_HZ`."""

    of_own_trace: Real
    of_lot: Real
    median_half_width: Real


def coverage(
    landing: Landing, of_each_length: int, lots: int, same_board: bool = False, seed: int = 0
) -> Coverage:
    """With `same_board`, a golden board's short and long traces have the same loss per inch."""
    rng, gamma = np.random.default_rng(seed), TRACE.gamma_per_m(HZ)
    nominal = cascade(HZ, line(gamma, 50, INCH_M))
    file = read_measurement(RawFile("simulated.s2p", format_touchstone(nominal, [], 4).encode()))

    def measure(inches: float, scale: float) -> Coupon:
        near, far = (landing(rng).abcd(HZ, TRACE.laminate) for _ in range(2))
        trace = line(gamma + (scale - 1) * gamma.real, TRACE.leg_ohm(HZ), inches * INCH_M)
        leg = cascade(HZ, near, trace, mirrored(far))
        leg = replace(leg, s=noisy(leg, NOISE, rng).s)
        return Coupon(CheckedTwoPort(file, leg, (), ()), inches * INCH_M)

    true = Propagation(AT_HZ, TRACE.gamma_per_m(AT_HZ)).loss_db_per_in
    rows = []
    for _ in range(lots):
        short, long = rng.normal(1, TRACE_SCATTER, (2, of_each_length))
        golden = [measure(4, s) for s in short] + [
            measure(8, s) for s in (short if same_board else long)
        ]
        entry = from_coupons(Key("simulated"), golden)
        scatter = Scatter.from_record(entry.details["scatter"])
        fixture = Fixture(entry.thru, entry.eps_eff, entry.doubtful_hz, golden=scatter)
        for scale in rng.normal(1, TRACE_SCATTER, COUPONS_IN_A_LOT):
            points = analyze_loss([measure(4, scale)], fixture).points(list(AT_HZ))
            loss, width = np.array([(p.loss_db_per_in, p.interval_db_per_in) for p in points]).T
            rows.append(
                [abs(loss - scale * true) <= width, abs(loss - true) <= width, width / loss]
            )
    own, lot, widths = 100 * np.array(rows).transpose(1, 0, 2)
    return Coverage(own.mean(axis=0), lot.mean(axis=0), np.median(widths, axis=0))


def main(lots: int = 150) -> None:
    print(f"{lots} simulated lots a row. Each cell is at 4, 8 and 16 GHz, in %.")
    print("| Golden coupons | Contacts | Holds its own trace's | Holds the lot's | Half-width |")
    cases = [(each, name, False) for each in (4, 2) for name in CONTACTS]
    for each, name, same_board in [*cases, (4, "0.02 to 0.15 Ω, ± 5 pH", True)]:
        found = coverage(CONTACTS[name], each, lots, same_board)
        cells = (", ".join(f"{value:.1f}" for value in cell) for cell in vars(found).values())
        golden = f"{each} + {each}" + ", alike on a board" * same_board
        print(f"| {golden} | {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
