"""Time look-ups in a table of 2,000 simulated entries, and measure how good they are."""

import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np

from station.db.database import Database
from station.lut.entries import add_entries
from station.lut.keys import Key
from station.lut.lookup import Table
from station.lut.modelled import modelled_entries
from station.rf.loss.fit import fit_loss
from station.rf.loss.propagation import Line, Propagation, remove_fixture
from station.rf.materials.dielectric import WidebandDebye
from station.rf.networks.network import Real
from station.rf.networks.ports import FOUR_PORT_ORDERS, two_port
from station.simulate.coupon import Launch, Trace, coupon
from station.units import INCH_M, MIL_M

HZ = np.linspace(50e6, 20e9, 400)
AT_HZ = np.array([4e9, 8e9, 12.89e9, 16e9])
# Of Dk, Df, the via's through length and its stub.
RANGES = ((3, 4.5), (0.008, 0.02), (20 * MIL_M, 160 * MIL_M), (0, 30 * MIL_M))
REPEATS = 1000


def _fill(database: Database, prober: str, hz: Real, counts: tuple[int, int, int, int]) -> None:
    dks, dfs, throughs, stubs = (
        np.linspace(*ends, count).tolist() for ends, count in zip(RANGES, counts, strict=True)
    )
    with database.writing() as session:
        add_entries(
            session,
            modelled_entries(prober, Launch(), hz, dks, dfs, list(product(throughs, stubs))),
        )


def speed(database: Database) -> None:
    _fill(database, "large", HZ, (5, 4, 10, 10))
    key = Key.from_si("large", 3.6, 0.01, 57 * MIL_M, 11 * MIL_M)
    firsts_s = []
    for _ in range(5):
        table, start = Table(database), time.perf_counter()
        lookup = table.look_up(key)
        lookup.fixture.interpolation_error(2 * INCH_M)
        firsts_s.append(time.perf_counter() - start)
    start = time.perf_counter()
    for _ in range(REPEATS):
        table.look_up(key).fixture.interpolation_error(2 * INCH_M)
    repeated_ms = 1e3 * (time.perf_counter() - start) / REPEATS
    print(
        f"First look-up in 2,000 entries of {len(HZ)} points: "
        f"{1e3 * np.median(firsts_s):.0f} ms (target 200)"
    )
    print(f"  blending {len(lookup.entries)} of them; repeated: {repeated_ms:.4f} ms (target 1)")


def accuracy(database: Database, prober: str, hz: Real) -> None:
    _fill(database, prober, hz, (4, 1, 4, 4))
    table, errors, estimates = Table(database), [], []
    for dk, through, stub in np.random.default_rng(0).uniform([3, 20, 0], [4.5, 160, 30], (20, 3)):
        launch = Launch(via_through_m=through * MIL_M, via_stub_m=stub * MIL_M)
        trace = Trace(WidebandDebye(dk, 0.008))
        measured = two_port(coupon(HZ, launch, trace, 2 * INCH_M), FOUR_PORT_ORDERS[0])
        fixture = table.look_up(
            Key.from_si(prober, dk, 0.008, through * MIL_M, stub * MIL_M)
        ).fixture
        true = Propagation(AT_HZ, trace.gamma_per_m(AT_HZ)).loss_db_per_in
        found = fit_loss(remove_fixture(Line(measured, 2 * INCH_M), fixture.thru)).fit(AT_HZ)
        estimate = fixture.interpolation_error(2 * INCH_M)
        errors.append(100 * np.abs(found / true - 1))
        estimates.append([100 * estimate.at(f) if estimate else 0 for f in AT_HZ] / true)
    print(f"4 x 4 x 4 grid of {len(hz)} points, 2 in coupon, at 4, 8, 12.89 and 16 GHz:")
    print(f"  worst error {np.max(errors, axis=0).round(2)} % (target 1, 1, 3, 3)")
    covered = np.mean(np.less_equal(errors, estimates))
    print(f"  median estimate {np.median(estimates, axis=0).round(2)} %, covering {covered:.0%}")


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        Database.open(str(Path(folder, "table.db")), "create") as database,
    ):
        speed(database)
        accuracy(database, "fine", HZ)
        accuracy(database, "coarse", np.linspace(50e6, 20e9, 81))


if __name__ == "__main__":
    main()
