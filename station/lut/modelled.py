"""Entries from the circuit model of a probe, a pad and a via."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from station.lut.entries import CIRCUIT_MODEL, NewEntry
from station.lut.keys import Key
from station.rf.materials.dielectric import WidebandDebye
from station.rf.networks.network import Real
from station.simulate.coupon import Launch


def modelled_entries(
    prober: str,
    launch: Launch,
    frequency_hz: Real,
    dks: Sequence[float],
    dfs: Sequence[float],
    vias_m: Sequence[tuple[float, float] | None],
    differential: bool = True,
) -> list[NewEntry]:
    """Return a grid over Dk, Df and (through, stub) lengths. None is microstrip, with no via."""
    entries = []
    for via, dk, df in product(vias_m, dks, dfs):
        through_m, stub_m = via or (None, None)
        key = Key.from_si(prober, dk, df, through_m, stub_m)
        model = replace(launch, via_through_m=through_m or 0, via_stub_m=stub_m or 0)
        thru = model.thru(frequency_hz, WidebandDebye(dk, df))
        if not differential:
            thru = replace(thru, reference_ohm=thru.reference_ohm / 2, differential=False)
        entries.append(NewEntry(key, thru, CIRCUIT_MODEL, "circuit model"))
    return list({entry.key: entry for entry in entries}.values())
