"""Pairs, ends and the wire map, found from the data. Cables are simulated, unless called real."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import skrf
from hypothesis import given, settings
from hypothesis import strategies as st

from station.analysis.assembly import Part, from_four_ports
from station.analysis.assembly.results import Design
from station.analysis.measurement import FileSettings
from station.checklist import Check, Checklist
from station.errors import StationError
from station.formats.text import RawFile
from station.rf.assemblies.modes import by_end
from station.rf.networks.ports import Thru
from station.simulate import assembly as sim
from station.simulate.cable import Cable, Connector
from tests.assemblies import (
    BREAKS,
    MISWIRINGS,
    TWINAX,
    TWISTED,
    assemble,
    bundle_of,
    miswiring,
    stated,
    with_crosstalk,
)
from tests.cable_sets import as_four_ports, shuffled_order
from tests.paper_cables import as_touchstone

HZ = np.linspace(20e6, 4e9, 200)
PLUG = Connector(0.3e-9, 0.1e-12)
FOUR = sim.Assembly(tuple(Cable(1 + n / 200, connectors=(PLUG, PLUG)) for n in range(4)))

orders = st.permutations(range(1, 17)).map(
    lambda ports: tuple(
        Thru(((a, b), (c, d))) for a, b, c, d in np.reshape(ports, (-1, 4)).tolist()
    )
)
couples = st.permutations(range(4)).map(lambda pairs: pairs[:2])


def wires_of(thru):
    return frozenset(frozenset(path) for path in thru.paths)


def near_ports(thrus):
    return {port for thru in thrus for port in by_end(thru)[:2]}


def noisy(sweep, level=3e-4):
    noise = np.random.default_rng(2).normal(0, level, (2, *sweep.s.shape))
    return replace(sweep, s=sweep.s + noise[0] + 1j * noise[1])


@settings(max_examples=40)
@given(orders)
def test_pairs_and_their_ends_are_found_in_any_port_order(order):
    found = assemble(noisy(FOUR.sweep(HZ, order)))
    thrus = [pair.thru for pair in found.pairs]
    assert set(map(wires_of, thrus)) == set(map(wires_of, order))
    assert near_ports(thrus) in (near_ports(order), set(range(1, 17)) - near_ports(order))
    assert (found.wire_map.faults, found.warnings) == ((), ())


@pytest.mark.parametrize("name", MISWIRINGS)
@settings(max_examples=25)
@given(order=orders, couple=couples, at_m=st.floats(0.15, 0.85))
def test_each_miswiring_is_one_fault_that_names_its_pins(name, order, couple, at_m):
    fault, kind, ports = miswiring(name, order, *couple, at_m)
    sweep = noisy(replace(FOUR, faults=(fault,)).sweep(HZ, order))
    pins = {port: f"P{port}" for port in range(1, 17)}
    [found] = assemble(sweep, stated(order, pins=pins, velocity_factor=0.7)).wire_map.faults
    assert (found.kind, set(found.pins)) == (kind, {f"P{port}" for port in ports})
    if name in BREAKS:
        assert found.position_m == pytest.approx(at_m, abs=0.04)


@pytest.mark.parametrize("name", BREAKS)
@settings(max_examples=15)
@given(order=orders, couple=couples)
def test_opens_and_shorts_show_without_a_stated_wire_map(name, order, couple):
    fault, kind, ports = miswiring(name, order, *couple, 0.4)
    found = assemble(noisy(replace(FOUR, faults=(fault,)).sweep(HZ, order)))
    [fault] = found.wire_map.faults
    assert (fault.kind, set(map(int, fault.pins))) == (kind, set(ports))
    assert {frozenset(by_end(pair.thru)) for pair in found.pairs} == {
        frozenset(by_end(thru)) for thru in order
    }


@cache
def real_bundle(data, names):
    hz, bundle = bundle_of(data, names)
    return hz, with_crosstalk(hz, bundle)


@pytest.mark.parametrize("names", [TWINAX, TWISTED], ids=["twinax", "twisted"])
@pytest.mark.parametrize("name", [None, *(one for one in MISWIRINGS if one not in BREAKS)])
def test_real_pairs_that_are_miswired_are_named_rightly(data, names, name):
    hz, bundle = real_bundle(data, names)
    rng = np.random.default_rng(3)
    for _ in range(2):
        order = shuffled_order(len(names), rng)
        couple = rng.permutation(len(names))[:2].tolist()
        planted = [miswiring(name, order, *couple, 0.0)] if name else []
        sweep = sim.on_ports(hz, bundle, order, [fault for fault, _, _ in planted])
        faults = assemble(sweep, stated(order)).wire_map.faults
        assert [(f.kind, set(map(int, f.pins))) for f in faults] == [
            (kind, set(ports)) for _, kind, ports in planted
        ]


@pytest.mark.parametrize("name", BREAKS)
def test_a_break_between_real_pairs_is_named_rightly(data, name):
    hz, bundle = real_bundle(data, TWINAX)
    order = shuffled_order(4, np.random.default_rng(4))
    fault, kind, ports = miswiring(name, order, 1, 0, 0.0)
    joined = sim.in_series(sim.in_series(bundle, sim.junction(fault, 4)), bundle)
    [found] = assemble(sim.on_ports(hz, joined, order), stated(order)).wire_map.faults
    assert (found.kind, set(map(int, found.pins))) == (kind, set(ports))
    if len(found.pairs) == 1:
        # Twice the 2 m cable's delay.
        assert found.round_trip_s == pytest.approx(21.64e-9, abs=0.3e-9)


def test_two_miswirings_are_two_faults():
    order = sim.usual_order(4)
    cable = replace(FOUR, faults=(sim.Swapped(0, 2), sim.Cut(1, 0.5), sim.Reversed(3)))
    faults = assemble(cable.sweep(HZ), stated(order)).wire_map.faults
    assert {(f.kind, f.pairs) for f in faults} == {
        ("swapped", ("A", "C")),
        ("open", ("B",)),
        ("reversed", ("D",)),
    }


@pytest.mark.parametrize("reference_ohm", [100.0, 85.0])
def test_the_differential_terms_between_pairs_are_those_of_scikit_rf(reference_ohm):
    order = shuffled_order(4, np.random.default_rng(5))
    sweep = FOUR.sweep(HZ, order)
    index = np.array([by_end(thru) for thru in order]).ravel() - 1
    frequency = skrf.Frequency.from_f(HZ, unit="Hz")
    theirs = skrf.Network(frequency=frequency, s=sweep.s[:, index[:, None], index], z0=50)
    theirs.renormalize(reference_ohm / 2)
    theirs.se2gmm(p=8)
    found = assemble(sweep, stated(order), reference_ohm=reference_ohm)
    terms = [one for pair in found.pairs for one in pair.crosstalk]
    assert len(terms) == 4 * 3 * 4
    for one in terms:
        end = ("near", "far").index(one.end)
        row = 2 * "ABCD".index(one.victim) + end
        column = 2 * "ABCD".index(one.aggressor) + (end if one.kind == "next" else 1 - end)
        # At another reference, waves that cross between pairs twice are left out.
        tolerance = 1e-12 if reference_ohm == 100 else 2e-5
        assert one.sdd == pytest.approx(theirs.s[:, row, column], abs=tolerance)


def test_a_pair_that_is_stated_from_its_other_end_gets_a_warning():
    order = sim.usual_order(4)
    turned = Thru(tuple((far, near) for near, far in order[2].paths))
    [warning] = assemble(FOUR.sweep(HZ), stated((*order[:2], turned, order[3]))).warnings
    assert "near end of pair C lies with the far end" in warning


def test_pairs_that_are_stated_in_another_port_order_blame_the_bench_and_not_the_cable():
    other = [Thru(((n, n + 1), (n + 2, n + 3))) for n in range(1, 17, 4)]
    with pytest.raises(StationError, match="the data rule out the stated pairs"):
        assemble(FOUR.sweep(HZ), stated(other))


def test_a_bench_with_no_cable_on_it_is_no_open_cable():
    nothing = replace(FOUR.sweep(HZ), s=np.broadcast_to(np.eye(16) + 0j, (len(HZ), 16, 16)))
    with pytest.raises(StationError, match="Connect the cable"):
        assemble(noisy(nothing), stated(sim.usual_order(4)))


def test_a_switch_that_skipped_a_through_path_is_no_open_cable():
    sweep = FOUR.sweep(HZ)
    sweep.s[:, 4:6, 6:8] = sweep.s[:, 6:8, 4:6] = 0
    with pytest.raises(StationError, match="through paths were measured"):
        assemble(sweep, stated(sim.usual_order(4)))


def parts_of(cable):
    order = sim.usual_order(len(cable.pairs))
    for one in as_four_ports(cable.sweep(HZ), order):
        names = ["ABCD"[n] for n in (one.victim, one.aggressor) if n is not None]
        file = RawFile(f"{one.kind}{''.join(names)}.s4p", as_touchstone(one.sweep))
        yield Part(file, one.kind, *names)


@pytest.mark.parametrize("name", MISWIRINGS)
def test_a_set_of_four_ports_shows_the_same_miswirings(name):
    fault, kind, _ = miswiring(name, sim.usual_order(2), 1, 0, 0.4)
    cable = replace(FOUR, pairs=FOUR.pairs[:2], faults=(fault,))
    found = from_four_ports(list(parts_of(cable)), FileSettings(thru=sim.BY_END), Design())
    [fault] = found.wire_map.faults
    assert fault.kind == kind and "B" in fault.pairs


def test_a_through_file_under_a_crosstalk_name_is_refused():
    parts = list(parts_of(replace(FOUR, pairs=FOUR.pairs[:2])))
    parts[-1] = replace(parts[-1], file=parts[0].file)
    with pytest.raises(StationError, match="holds a through path, but its name says crosstalk"):
        from_four_ports(parts, FileSettings(), Design())
    settings = FileSettings(checklist=Checklist(frozenset({Check.CROSSTALK})))
    found = from_four_ports(parts, settings, Design())
    assert found.wire_map.faults == ()
    assert [[one.kind for one in pair.crosstalk] for pair in found.pairs] == [
        ["next", "fext"],
        ["next"],
    ]
