from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from station.formats.sweeps import read_sweep
from station.formats.text import RawFile
from station.rf.checks.port_order import PortOrder
from station.rf.networks.network import Sweep
from station.rf.networks.ports import Thru, two_port
from tests.factory import HZ, INCH, four_port, gamma, line, network, save, shunt, with_noise

GRIDS = {
    "linear": HZ,
    "narrow": np.linspace(10e6, 3e9, 300),
    "from DC": np.linspace(0, 10e9, 401),
    "logarithmic": np.geomspace(10e6, 20e9, 801),
    "segmented": np.concatenate([np.arange(10e6, 1e9, 10e6), np.arange(1e9, 20e9, 80e6)]),
}
TRUE = Thru.parse("1-2,3-4")


def series(hz, ohm):
    s11, s21 = ohm / (ohm + 100), 100 / (ohm + 100)
    return network(hz, np.array([[s11, s21], [s21, s11]]).transpose(2, 0, 1))


def simulated_pair(hz, inches, ohm, coupling, even_dk, ground_h, far_pad_f=80e-15):
    """Inductance in the ground blocks only the common mode."""
    near, far = (shunt(hz, 2j * np.pi * hz * farad) for farad in (50e-15, far_pad_f))
    ground = series(hz, 2j * np.pi * hz * ground_h)
    odd = near ** line(hz, gamma(hz), ohm, inches * INCH) ** far
    trace = line(hz, gamma(hz, dk=even_dk), ohm * coupling, inches * INCH)
    return four_port(odd, ground**near**trace**far**ground)


def renumbered(sweep, order):
    """Port `order[i]` becomes port i."""
    return replace(sweep, s=sweep.s[:, list(order)][:, :, list(order)])


def assert_one_answer(sweep, thru, atol):
    expected = two_port(sweep, thru)
    near_ports = [near - 1 for near, _ in thru.paths]
    for order in permutations(range(4)):
        other = renumbered(sweep, order)
        found = PortOrder(other)
        assert found.rival is None
        seen = expected if order[0] in near_ports else expected.flipped()
        np.testing.assert_allclose(two_port(other, found.thru).s, seen.s, atol=atol)
        true = Thru(tuple((order.index(a - 1) + 1, order.index(b - 1) + 1) for a, b in thru.paths))
        assert not found.rules_out(true)


@pytest.mark.parametrize(
    ("name", "thru"),
    [
        *((f"sas-twinax/cable_{metres}m", "1-3,2-4") for metres in (1, 2, 3, 4)),
        *((f"twisted-pair/pair_{name}", "1-3,2-4") for name in ("D0", "D1", "D3")),
        ("twisted-pair/uneven", "1-2,3-4"),
        ("twinax-40ghz/pair", "1-2,3-4"),
        ("backplane-crosstalk/thru", "1-2,3-4"),
        ("hdmi-cable/cable_with_fixtures", "1-4,2-3"),
        ("port-order/qucs_short_pair_swapped", "1-3,4-2"),
        ("port-order/lecroy_mixed_mode", None),
    ],
)
def test_a_real_pair_gives_one_answer_under_all_24_orders(data, name, thru):
    content = read_sweep(RawFile.read(data / f"{name}.s4p"))
    assert_one_answer(content.sweep, Thru.parse(thru) if thru else content.thru or TRUE, 1e-12)


@settings(max_examples=40)
@given(
    grid=st.sampled_from(list(GRIDS)),
    inches=st.floats(3, 12),
    ohm=st.floats(36, 55),
    coupling=st.floats(1.05, 1.6),
    even_dk=st.floats(3.6, 4.2),
    ground_h=st.sampled_from([0, 5e-9, 50e-9, 1e-3]),
    noise=st.sampled_from([0, 1e-3]),
)
def test_a_coupled_pair_gives_one_answer_with_or_without_a_ground(grid, noise, **design):
    pair = simulated_pair(GRIDS[grid], **design)
    assert_one_answer(Sweep(pair.f, with_noise(pair, noise, 1).s, 50.0), TRUE, 1e-12)


@settings(max_examples=25)
@given(
    grid=st.sampled_from(list(GRIDS)),
    inches=st.floats(2, 12),
    ohm=st.floats(36, 55),
    ground_h=st.sampled_from([0, 50e-9, 1e-3]),
    far_pad_f=st.sampled_from([50e-15, 1e-12]),
)
def test_legs_that_do_not_couple_give_one_answer(grid, **design):
    pair = simulated_pair(GRIDS[grid], coupling=1, even_dk=3.6, **design)
    # Ends that are all but alike may be taken either way, which moves SDD11 a little.
    assert_one_answer(Sweep(pair.f, pair.s, 50.0), TRUE, 0.05)


@pytest.mark.parametrize("ground_h", [0, 1e-3])
@pytest.mark.parametrize("stated", ["1-2,4-3", "1-3,2-4", "1-4,3-2"])
def test_a_wrong_order_of_a_coupled_pair_is_ruled_out(stated, ground_h):
    pair = simulated_pair(HZ, 4, 43, 1.2, 3.6, ground_h)
    assert PortOrder(Sweep(HZ, pair.s, 50.0)).rules_out(Thru.parse(stated))


def test_a_short_coupon_behind_long_uncoupled_probes_gives_one_answer():
    probe = line(HZ, 2j * np.pi * HZ, 50, 0.7e-9)
    legs = (probe ** line(HZ, gamma(HZ), ohm, 2 * INCH) ** probe for ohm in (43, 55))
    assert_one_answer(Sweep(HZ, four_port(*legs).s, 50.0), TRUE, 1e-12)


def uncoupled(first, second):
    s = np.zeros((len(HZ), 4, 4), dtype=complex)
    s[:, :2, :2], s[:, 2:, 2:] = first.s, second.s
    return network(HZ, s)


def test_an_open_order_gets_a_warning_only_where_it_changes_a_result(station):
    short, long = (line(HZ, gamma(HZ), 50, inches * INCH) for inches in (1, 3))
    plain, dented = short**long, short ** shunt(HZ, 2j * np.pi * HZ * 0.5e-12) ** long
    save("alike.s4p", with_noise(uncoupled(plain, plain), 1e-3, 1))
    save("unlike.s4p", with_noise(uncoupled(plain, dented), 1e-3, 1))
    assert station.json("inspect", "alike.s4p")["warnings"] == []
    assert station.json("inspect", "unlike.s4p")["warnings"] != []
    for name in ("alike.s4p", "unlike.s4p"):
        for stated in ("1-2,3-4", "1-2,4-3"):
            assert station.json("inspect", name, "--thru", stated)["warnings"] == []
    assert PortOrder(Sweep(HZ, uncoupled(plain, dented).s, 50.0)).rival == Thru.parse("1-2,4-3")
