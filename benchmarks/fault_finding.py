"""False alarms and missed faults on simulated cables: `python -m benchmarks.fault_finding`.

Every cable is first analysed without faults, which counts false alarms and gives the smallest
size that the analysis states for it. Half the cables are then measured again with one or two
faults of twice that size, anywhere in the stretch that it claims to have examined.

With `--one-port`, each cable ends in a load and only its near end is measured. `--given` leaves
out its length or its velocity factor. The faults are the same whichever is given.
"""

import argparse
import time
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np

from station.analysis.cable import CableAnalysis, analyze_cable
from station.analysis.fixture import Fixture
from station.analysis.measurement import read_measurement
from station.errors import StationError
from station.formats.text import RawFile
from station.formats.touchstone import format_touchstone
from station.rf.faults.results import Kind
from station.rf.faults.shape import gamma0_from_slope
from station.rf.networks.network import Sweep
from station.simulate.cable import (
    Cable,
    Connector,
    Crimp,
    Crush,
    Open,
    Planted,
    Short,
    Step,
    random_ripple,
)
from station.simulate.circuit import noisy
from station.units import LIGHT_M_PER_S

KINDS: dict[type[Planted], Kind] = {
    Crimp: "resistive",
    Crush: "soft",
    Step: "step",
    Open: "open",
    Short: "short",
}
Given = Literal["both", "length", "velocity"]
TIMES_SMALLEST = 2.0
# Two faults are planted at least this many times the stated resolution apart.
APART = 3.0


@dataclass
class Tally:
    cables: int = 0
    refused: int = 0
    false_alarms: int = 0
    """Sound cables with any fault reported."""
    faulty: int = 0
    with_extra: int = 0
    """Faulty cables with a fault reported where none is."""
    planted: Counter[Kind] = field(default_factory=Counter)
    found: Counter[Kind] = field(default_factory=Counter)
    named: Counter[Kind] = field(default_factory=Counter)
    smallest: list[tuple[float, float]] = field(default_factory=list)
    misses_m: list[float] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)


class Bench:
    """One cable with its connectors, and the analyser that measures it."""

    def __init__(self, seed: int, one_port: bool = False) -> None:
        self.rng = rng = np.random.default_rng(seed)
        stop_hz = float(rng.choice([2e9, 3e9, 6e9, 13.5e9]))
        self.frequency_hz = np.linspace(stop_hz / 1601, stop_hz, 1601)
        self.noise = 10 ** (rng.uniform(-75, -50) / 20) / np.sqrt(2)
        self.ports = int(rng.choice([2, 2, 4]))
        self.ports = 1 if one_port else self.ports
        self.legs = 2 if self.ports == 4 else 1
        # A connector is made for its band.
        scale = 2e9 / stop_hz * rng.uniform(0.3, 1)
        connector = Connector(1.5e-9 * scale, 0.4e-12 * scale * rng.uniform(0.5, 2))
        self.cable = Cable(
            length_m=rng.uniform(1.5, 5),
            impedance_ohm=rng.normal(50, 1),
            velocity_factor=rng.uniform(0.66, 0.82),
            conductor_db_per_m=rng.uniform(0.2, 0.9),
            dielectric_db_per_m=rng.uniform(0.02, 0.1),
            connectors=(connector.varied(0.1, rng), connector.varied(0.1, rng)),
            ripple=random_ripple(rng.uniform(0.001, 0.005), rng),
        )
        pair = connector.pair(self.frequency_hz)
        pair = replace(pair, s=noisy(pair, self.noise, rng).s)
        self.fixture = Fixture(pair) if rng.random() < 0.7 else None

    def analyze(
        self, faults: tuple[Planted, ...], tally: Tally, given: Given = "both"
    ) -> CableAnalysis:
        cable, hz = replace(self.cable, faults=faults), self.frequency_hz
        sweep = cable.four_port(hz) if self.ports == 4 else cable.two_port(hz)
        sweep = Sweep(hz, sweep.s[:, : self.ports, : self.ports], sweep.reference_ohm)
        text = format_touchstone(noisy(sweep, self.noise, self.rng), ["Simulated data"])
        file = RawFile(f"simulated.s{self.ports}p", text.encode())
        started = time.process_time()
        result = analyze_cable(
            read_measurement(file),
            None if given == "velocity" else cable.length_m,
            None if given == "length" else cable.velocity_factor,
            self.fixture,
        )
        tally.seconds.append(time.process_time() - started)
        return result

    def faults(self, sound: CableAnalysis) -> tuple[Planted, ...]:
        rng, cable, seen = self.rng, self.cable, sound.sensitivity
        assert seen and sound.examined_m
        if rng.random() < 0.1:
            position_m = rng.uniform(0.05, 0.95) * cable.length_m
            return (Open(position_m) if rng.random() < 0.5 else Short(position_m),)
        speed = cable.velocity_factor * LIGHT_M_PER_S
        positions_m = rng.uniform(*sound.examined_m, size=1 + (rng.random() < 0.3))
        if np.ptp(positions_m) < APART * speed * seen.resolution_s / 2 + 0.02:
            positions_m = positions_m[:1]
        faults: list[Planted] = []
        impedance_ohm = cable.impedance_ohm
        for position_m in np.sort(positions_m):
            sign, kind = rng.choice([-1, 1]), rng.integers(3)
            if kind == 0:
                # The stated resistance is that of both legs of a pair together.
                ohm = TIMES_SMALLEST * seen.resistance_ohm / self.legs
                faults.append(Crimp(position_m, ohm))
            elif kind == 1:
                width_m = rng.uniform(0.002, 0.01)
                slope_s = sign * TIMES_SMALLEST * seen.gamma_over_fc_ps * 1e-12
                faults.append(
                    Crush(position_m, gamma0_from_slope(slope_s, speed / width_m), width_m)
                )
            else:
                reflection = sign * TIMES_SMALLEST * seen.reflection
                impedance_ohm *= (1 + reflection) / (1 - reflection)
                faults.append(Step(position_m, impedance_ohm))
        return tuple(faults)


def trial(seed: int, tally: Tally, one_port: bool, given: Given) -> None:
    bench = Bench(seed, one_port)
    sound = bench.analyze((), tally, given)
    tally.false_alarms += bool(sound.faults)
    if given != "both":
        sound = bench.analyze((), tally)
    if sound.sensitivity is None:
        return
    seen = sound.sensitivity
    tally.smallest.append((seen.resistance_ohm / bench.legs, seen.gamma_over_fc_ps))
    if seed % 2:
        return
    planted = bench.faults(sound)
    tally.faulty += 1
    tally.planted.update(KINDS[type(fault)] for fault in planted)
    reported = list(bench.analyze(planted, tally, given).faults)
    # Within half the resolution, and a connector's length where it was left in.
    speed = bench.cable.velocity_factor * LIGHT_M_PER_S
    reach_m = speed * seen.resolution_s / 4 + 0.02
    for fault in planted:
        kind = KINDS[type(fault)]
        for candidate in reported:
            at_m = candidate.position_m
            miss_m = abs(
                (speed * candidate.round_trip_s / 2 if at_m is None else at_m) - fault.position_m
            )
            if miss_m <= reach_m:
                tally.found[kind] += 1
                tally.named[kind] += candidate.kind == kind
                tally.misses_m.append(miss_m)
                reported.remove(candidate)
                break
    tally.with_extra += bool(reported)


def run(cables: int, first_seed: int = 0, one_port: bool = False, given: Given = "both") -> Tally:
    tally = Tally(cables)
    for seed in range(first_seed, first_seed + cables):
        try:
            trial(seed, tally, one_port, given)
        except StationError:
            tally.refused += 1
    return tally


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cables", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--one-port", action="store_true")
    parser.add_argument("--given", choices=get_args(Given), default="both")
    arguments = parser.parse_args()
    tally = run(**vars(arguments))
    print(f"{tally.cables} simulated cables, {tally.refused} refused")
    print(f"{tally.cables - tally.refused - len(tally.smallest)} too little resolved to search")
    print(f"False alarms: {tally.false_alarms} of {tally.cables} without a fault")
    print(f"Extra faults: on {tally.with_extra} of {tally.faulty} with one or two")
    print(f"Found: {tally.found.total()} of {tally.planted.total()}")
    for kind, count in sorted(tally.planted.items()):
        print(f"  {kind}: {tally.found[kind]} of {count}, {tally.named[kind]} named right")
    for label, values in (
        ("Stated smallest resistance in a leg (ohm)", [ohm for ohm, _ in tally.smallest]),
        ("Stated smallest soft fault (ps)", [ps for _, ps in tally.smallest]),
        ("Error of position (mm)", 1e3 * np.array(tally.misses_m)),
        ("CPU time with reading the file (ms)", 1e3 * np.array(tally.seconds)),
    ):
        median, high = np.percentile(values, [50, 99])
        print(f"{label}: median {median:.3g}, 99th percentile {high:.3g}")


if __name__ == "__main__":
    main()
