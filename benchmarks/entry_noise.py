"""Measure what averaging golden boards and time gating do for an entry, on simulated coupons.

Each landing of a probe has its own tip inductance and each via its own stub, as in production.
"""

import numpy as np

from station.rf.fixtures.gating import gate_fixture
from station.rf.loss.fit import fit_loss
from station.rf.loss.propagation import Line, Propagation, fixture_thru, remove_fixture
from station.rf.materials.dielectric import WidebandDebye
from station.rf.networks.ports import FOUR_PORT_ORDERS, two_port
from station.simulate.circuit import noisy
from station.simulate.coupon import Launch, Trace, coupon
from station.units import INCH_M, MIL_M

HZ = np.linspace(10e6, 20e9, 1000)
AT_HZ = np.array([4e9, 8e9, 16e9])
TRIALS = 20


def _measure(trace: Trace, inches: float, rng: np.random.Generator) -> Line:
    launch = Launch(
        via_through_m=60 * MIL_M,
        via_stub_m=rng.normal(15, 1.5) * MIL_M,
        tip_inductance_h=rng.normal(60e-12, 10e-12),
    )
    sweep = noisy(coupon(HZ, launch, trace, inches * INCH_M), 1e-3, rng)
    return Line(two_port(sweep, FOUR_PORT_ORDERS[0]), inches * INCH_M)


def main() -> None:
    rng, trace = np.random.default_rng(0), Trace(WidebandDebye(3.6, 0.008))
    true = Propagation(AT_HZ, trace.gamma_per_m(AT_HZ)).loss_db_per_in
    print("A 2 in coupon at 4, 8 and 16 GHz, rms in %:")
    for boards in (1, 4):
        found: dict[str, list[list[float]]] = {"complex": [], "gated": []}
        for _ in range(TRIALS):
            golden = [Trace(WidebandDebye(dk, 0.008)) for dk in rng.normal(3.6, 0.04, boards)]
            thru = fixture_thru([_measure(t, inches, rng) for t in golden for inches in (4, 8)])
            line = _measure(trace, 2, rng)
            for method, entry in (("complex", thru), ("gated", gate_fixture(thru, HZ[-1]))):
                curve = fit_loss(remove_fixture(line, entry))
                scatter = np.interp(AT_HZ, curve.propagation.frequency_hz, curve.uncertainty_pct)
                found[method].append([*(100 * (curve.fit(AT_HZ) / true - 1)), *scatter])
        for method, rows in found.items():
            rms = np.sqrt(np.mean(np.square(rows), axis=0)).round(2)
            print(f"  boards: {boards}, {method:8} error {rms[:3]}, uncertainty {rms[3:]}")


if __name__ == "__main__":
    main()
