"""A simulated cable of two pairs, as the six four-ports that a switch matrix saves of it."""

import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np

from station.formats.touchstone import format_touchstone
from station.rf.assemblies.modes import by_end
from station.rf.networks.network import Sweep
from station.rf.networks.ports import Thru, of_ports
from station.simulate.assembly import Assembly, usual_order
from station.simulate.cable import Cable

HZ = np.linspace(25e6, 5e9, 200)
SET = """name = "board"
files = "{lot}/{serial}/{role}.s4p"
[structures.cable]
kind = "assembly"
length = "1 m"
velocity_factor = 0.7
thru = "1-3,2-4"
pairs = { A = {}, B = {} }
roles = { thru = "thru_{pair}", next = "next_{pair}_{aggressor}", fext = "fext_{pair}_{aggressor}" }
limits = [{ metric = "psnext_loss", at = "4 GHz", min = "38 dB" }]
"""
ROLES = ("thru_A", "thru_B", "fext_A_B", "fext_B_A", "next_A_B", "next_B_A")
GOOD = Assembly((Cable(1),) * 2)
LEAKY = replace(GOOD, leaks=((0, 1, 20.0),))
_SAVINGS = itertools.count()


@cache
def _sweeps(cable):
    order = usual_order(2)
    return {
        "_".join([one.kind, *("AB"[n] for n in (one.victim, one.aggressor) if n is not None)]): (
            one.sweep
        )
        for one in as_four_ports(cable.sweep(HZ, order), order)
    }


def set_bytes(role, cable=GOOD):
    """No two measurements have the same bytes."""
    return format_touchstone(_sweeps(cable)[role], [f"Simulated data {next(_SAVINGS)}"]).encode()


def save_set(folder="in/A/1", cable=GOOD, roles=ROLES):
    Path(folder).mkdir(parents=True, exist_ok=True)
    for role in roles:
        path = Path(folder, f"{role}.s4p")
        path.write_bytes(set_bytes(role, cable))
        os.utime(path, (1.7e9 + 60 * next(_SAVINGS),) * 2)


def shuffled_order(pairs: int, rng: np.random.Generator) -> tuple[Thru, ...]:
    ports = (rng.permutation(4 * pairs) + 1).reshape(-1, 4).tolist()
    return tuple(Thru(((a, b), (c, d))) for a, b, c, d in ports)


@dataclass(frozen=True, eq=False)
class FourPort:
    """One file of a set, in the order `BY_END`. In crosstalk, ports 1 and 2 are the aggressor's."""

    kind: Literal["thru", "next", "fext"]
    victim: int
    aggressor: int | None
    sweep: Sweep


def as_four_ports(sweep: Sweep, order: Sequence[Thru]) -> Iterator[FourPort]:
    """Yield what a switch matrix measures: each through, and crosstalk from each near end."""
    ports = [by_end(thru) for thru in order]
    for index, own in enumerate(ports):
        yield FourPort("thru", index, None, of_ports(sweep, own))
    for victim, aggressor in itertools.permutations(range(len(ports)), 2):
        sent = ports[aggressor][:2]
        yield FourPort("next", victim, aggressor, of_ports(sweep, sent + ports[victim][:2]))
        yield FourPort("fext", victim, aggressor, of_ports(sweep, sent + ports[victim][2:]))
