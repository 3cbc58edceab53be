"""Which lines are uniform: simulated ones by construction, and real ones that are known sound."""

import numpy as np
import pytest

from station.formats.sweeps import read_sweep
from station.formats.text import RawFile
from station.rf.networks.network import TwoPort
from station.rf.networks.ports import Thru, two_port
from station.rf.tdr.impedance import Zone, zone_impedance
from station.simulate.circuit import cascade, series
from tests.rf.tdr.test_impedance import HARMONIC, coupon, section

NS = 1e-9


def taper(first, last):
    return [(ohm, 0.05 * NS) for ohm in np.linspace(first, last, 40)]


@pytest.mark.parametrize(
    ("sections", "lowest", "highest"),
    [
        ([(47, NS), (52, NS)], 47, 52),
        ([(50, NS), (58, 0.2 * NS), (50, NS)], 50, 58),
        ([(47, NS), (43.5, 0.1 * NS), (47, NS)], 43.5, 47),
        (taper(40, 60), 46, 54),
        (taper(60, 40), 46, 54),
        ([(ohm, 0.15 * NS) for ohm in [42, 58] * 7], 42, 58),
    ],
    ids=["step", "neck-down", "short dip", "rising taper", "falling taper", "periodic"],
)
def test_a_flaw_inside_the_zone_makes_it_uneven(sections, lowest, highest):
    uneven = zone_impedance(coupon(HARMONIC, *sections)).uneven
    assert (uneven.lowest_ohm, uneven.highest_ohm) == pytest.approx((lowest, highest), abs=1)


def test_a_flat_zone_does_not_stand_for_a_stepped_line_unless_it_is_stated():
    network = coupon(HARMONIC, (47, 2.4 * NS), (65, 0.7 * NS))
    zone = zone_impedance(network)
    assert (zone.min_ohm, zone.max_ohm) == pytest.approx((47, 47), abs=0.3)
    assert zone.uneven.highest_ohm == pytest.approx(65, abs=1)
    assert zone_impedance(network, zone=Zone(30, 70)).uneven is None


def test_a_test_lead_at_one_end_is_no_section_of_the_line():
    network = cascade(HARMONIC, section(HARMONIC, 50, 3 * NS), section(HARMONIC, 75, 9 * NS))
    assert zone_impedance(network).uneven is None


def test_the_steady_rise_of_a_thin_trace_is_uniform():
    piece = [section(HARMONIC, 50, 0.05 * NS), series(np.full(len(HARMONIC), 0.08 + 0j))]
    zone = zone_impedance(cascade(HARMONIC, *piece * 120))
    assert zone.max_ohm - zone.min_ohm > 3.5
    assert zone.uneven is None


SOUND = {
    "fr4-c*/line_[1256]*.s2p": None,
    "fr4-microstrip/*/line_*.s2p": None,
    "oshpark-microstrip/*.s2p": None,
    "stripline-70ghz/*.s2p": None,
    "twisted-pair/pair_*.s4p": "1-3,2-4",
    "sas-twinax/*.s4p": "1-3,2-4",
    "twinax-40ghz/*.s4p": "1-2,3-4",
    "hdmi-cable/*.s4p": "1-4,2-3",
}


@pytest.mark.parametrize("pattern", SOUND)
def test_a_sound_real_line_is_uniform_from_either_end_and_in_a_narrow_sweep(data, pattern):
    paths = sorted(data.glob(pattern))
    assert paths
    for path in paths:
        sweep = read_sweep(RawFile.read(path)).sweep
        network = two_port(sweep, Thru.parse(SOUND[pattern]), None) if SOUND[pattern] else sweep
        for stop_hz in (8.5e9, np.inf):
            kept = network.frequency_hz <= stop_hz
            for s in (network.s[kept], network.s[kept, ::-1, ::-1]):
                zone = zone_impedance(TwoPort(network.frequency_hz[kept], s, network.reference_ohm))
                assert zone.uneven is None, path
