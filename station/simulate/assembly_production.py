"""A simulated lot of four-pair cables. One has a swapped pair, and one too much crosstalk."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from station.simulate.assembly import Assembly, Swapped
from station.simulate.cable import Cable, Connector
from station.simulate.circuit import noisy
from station.simulate.production import SimulatedFile

ASSEMBLY_LOT, ASSEMBLIES, PAIRS, LENGTH_M = "SIM-Q01", 5, 4, 1.0
# By cable. A leak is a shield that was stripped back too far in the near plug.
MISWIRED = {2: (Swapped(0, 1),)}
LEAKS = {4: ((2, 3, 14.0),)}
FREQUENCY_HZ = np.linspace(40e6, 8e9, 200)
# Crosstalk is measured with a narrow IF bandwidth.
NOISE = 3e-5
PLUG = Connector(0.4e-9, 0.1e-12)


def assemblies(day: datetime) -> Iterator[SimulatedFile]:
    rng = np.random.default_rng(4)

    def pair() -> Cable:
        return Cable(
            rng.normal(LENGTH_M, 0.002),
            rng.normal(50, 0.4),
            conductor_db_per_m=rng.normal(1.0, 0.04),
            connectors=(PLUG.varied(0.05, rng), PLUG.varied(0.05, rng)),
            skew_s=rng.normal(0, 1e-12),
        )

    for number in range(1, ASSEMBLIES + 1):
        next_db, fext_db = rng.normal([50, 56], 0.7)
        cable = Assembly(tuple(pair() for _ in range(PAIRS)), next_db=next_db, fext_db=fext_db)
        cable = replace(cable, leaks=LEAKS.get(number, ()), faults=MISWIRED.get(number, ()))
        yield SimulatedFile(
            f"{ASSEMBLY_LOT}/{number:03d}.s{4 * PAIRS}p",
            noisy(cable.sweep(FREQUENCY_HZ), NOISE, rng),
            day + timedelta(minutes=10 * number),
        )
