"""Assemblies put together from real or simulated pairs, with each kind of miswiring."""

from functools import cache

import numpy as np

from station.analysis.assembly import Design, Pair, from_one_file
from station.analysis.measurement import FileSettings
from station.formats.sweep_file import SweepFile, measured_cells
from station.formats.sweeps import read_sweep
from station.formats.text import RawFile
from station.rf.networks.network import Sweep
from station.simulate import assembly as sim

TWINAX = tuple(f"sas-twinax/cable_{metres}m.s4p" for metres in (1, 2, 3, 4))
TWISTED = tuple(f"twisted-pair/pair_D{number}.s4p" for number in (0, 1, 3))


@cache
def real(path):
    return read_sweep(RawFile.read(path)).sweep


def bundle_of(data, names, points=slice(None)):
    """Return the frequencies, and real pairs side by side. Their files have the order 1-3,2-4."""
    sweeps = [real(data / name) for name in names]
    return sweeps[0].frequency_hz[points], sim.side_by_side([one.s[points] for one in sweeps])


def with_crosstalk(hz, bundle, level=0.003):
    """Put a connector at each end, in which any two wires of different pairs couple a little."""
    owner = np.arange(bundle.shape[1] // 2) // 2
    sizes = np.random.default_rng(1).normal(0, level, (2, len(owner), len(owner)))
    near, far = (sizes + sizes.mT) * np.not_equal.outer(owner, owner)
    connector = sim.coupler(hz, near, far / 2)
    return sim.in_series(sim.in_series(connector, bundle), connector)


def stated(order, **more):
    return Design(tuple(Pair("ABCDEFGHIJKLMNOP"[i], thru) for i, thru in enumerate(order)), **more)


def assemble(sweep: Sweep, design=None, **settings):
    """Analyse a sweep as if it had been read from a file."""
    content = SweepFile(sweep, None, (), (), (), measured_cells(sweep.s))
    file = RawFile("cable", b"")
    return from_one_file(file, FileSettings(**settings), design or Design(), content)


def miswiring(name, order, one, other, at_m):
    """Return a miswiring of two pairs, its right name, and the ports that it concerns."""
    (plus, minus), (other_plus, other_minus) = order[one].paths, order[other].paths
    far = plus + minus + other_plus + other_minus
    return {
        "open leg": (sim.Cut(one, at_m, "negative"), "open", minus),
        "open pair": (sim.Cut(one, at_m), "open", plus + minus),
        "legs touch": (
            sim.Bridge((one, "positive"), (one, "negative"), at_m),
            "short",
            plus + minus,
        ),
        "pairs touch": (
            sim.Bridge((one, "negative"), (other, "positive"), at_m),
            "short",
            minus + other_plus,
        ),
        "grounded": (sim.Bridge((one, "positive"), None, at_m), "short", plus),
        "swapped pairs": (sim.Swapped(one, other), "swapped", far),
        "swapped wires": (sim.Swapped(one, other, "negative"), "swapped", minus + other_minus),
        "reversed": (sim.Reversed(one), "reversed", plus + minus),
        "split": (sim.Split(one, other), "split", far),
    }[name]


BREAKS = ("open leg", "open pair", "legs touch", "pairs touch", "grounded")
MISWIRINGS = (*BREAKS, "swapped pairs", "swapped wires", "reversed", "split")
