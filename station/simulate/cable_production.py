"""A simulated production line of twinax cables, with a fault planted in a few."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np

from station.simulate.cable import Cable, Connector, Crimp, Crush, Open, Planted, random_ripple
from station.simulate.circuit import noisy, pair
from station.simulate.production import NOISE, SimulatedFile

CABLE_LOTS, CABLES_PER_LOT, LENGTH_M = 14, 4, 2.0
# By (lot, cable).
PLANTED: dict[tuple[int, int], Planted] = {
    (4, 2): Crimp(0.12, 6.0),
    (8, 1): Crush(1.30, -0.15),
    (8, 3): Crush(1.34, -0.10),
    (12, 4): Open(0.75, "negative"),
}
FREQUENCY_HZ = np.linspace(20e6, 8e9, 400)
PLUG = Connector()


def cable_lot_name(lot: int) -> str:
    return f"SIM-C{lot:02d}"


class CableLine:
    """One lot a day from `first_day`."""

    def __init__(self, first_day: datetime) -> None:
        self._first_day = first_day
        self._rng = np.random.default_rng(3)

    def connector_pair(self) -> SimulatedFile:
        leg = PLUG.pair(FREQUENCY_HZ)
        return SimulatedFile(
            "plug_pair.s4p", noisy(pair(leg, leg), NOISE, self._rng), self._first_day
        )

    def cables(self) -> Iterator[SimulatedFile]:
        rng = self._rng
        for lot in range(1, CABLE_LOTS + 1):
            impedance_ohm, conductor_db_per_m = rng.normal([50, 1.0], [0.25, 0.015])
            for number in range(1, CABLES_PER_LOT + 1):
                fault = PLANTED.get((lot, number))
                cable = Cable(
                    rng.normal(LENGTH_M, 0.003),
                    rng.normal(impedance_ohm, 0.1),
                    conductor_db_per_m=rng.normal(conductor_db_per_m, 0.005),
                    connectors=(PLUG.varied(0.03, rng), PLUG.varied(0.03, rng)),
                    faults=(fault,) if fault else (),
                    ripple=random_ripple(0.002, rng),
                    skew_s=rng.normal(0, 1.5e-12),
                )
                yield SimulatedFile(
                    f"{cable_lot_name(lot)}/{number:03d}.s4p",
                    noisy(cable.four_port(FREQUENCY_HZ), NOISE, rng),
                    self._first_day + timedelta(days=lot - 1, minutes=10 * number),
                )
