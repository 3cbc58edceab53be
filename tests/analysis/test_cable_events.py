"""One physical event is one fault: real cables and coupons, alone and joined to one another."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from station.analysis.cable import analyze_cable
from station.analysis.coupon_faults import find_coupon_faults
from station.analysis.fixture import Fixture
from station.analysis.measurement import read_measurement
from station.formats.text import RawFile
from station.rf.loss.propagation import Line, fixture_thru
from station.rf.networks.network import TwoPort
from station.rf.networks.ports import two_port
from station.simulate.cable import Cable, Crimp, Crush
from tests.analysis.test_cable_properties import assert_possible
from tests.factory import C
from tests.paper_cables import measured, one_port, stack, with_noise
from tests.references import reference

SAS = [f"sas-twinax/cable_{metres}m.s4p" for metres in (1, 2, 3, 4)]
HDMI, TWINAX = "hdmi-cable/cable_with_fixtures.s4p", "twinax-40ghz/pair.s4p"
TWISTED = [f"twisted-pair/pair_D{number}.s4p" for number in (0, 1, 3)]
OSHPARK = [f"oshpark-microstrip/width_0.{width}mm.s2p" for width in (34, 36, 38, 40)]
COUPONS_MM = {
    "fr4-microstrip/2017": (100, 200),
    "fr4-microstrip/2018": (100, 200),
    "fr4-cpwg": (100, 200),
    "fr4-coplanar": (0, 8, 50, 69.8),
    "fr4-coplanar-sma": (0, 8, 50, 69.8),
    "stripline-70ghz": (119, 238),
}


def real(path):
    return read_measurement(RawFile.read(path))


def through(path):
    measurement = real(path)
    return two_port(measurement.sweep, measurement.thru)


def joined(first, ohm, second):
    """Two cables with a resistance between them."""
    echo = np.full(len(first.s), ohm / (ohm + 2 * first.reference_ohm))
    a = first.s
    for b in (stack(echo, 1 - echo, 1 - echo, echo), second.s):
        loop = 1 - a[:, 1, 1] * b[:, 0, 0]
        a = stack(
            a[:, 0, 0] + a[:, 0, 1] * a[:, 1, 0] * b[:, 0, 0] / loop,
            a[:, 0, 1] * b[:, 0, 1] / loop,
            a[:, 1, 0] * b[:, 1, 0] / loop,
            b[:, 1, 1] + b[:, 0, 1] * b[:, 1, 0] * a[:, 1, 1] / loop,
        )
    return TwoPort(first.frequency_hz, a, first.reference_ohm)


def turned(network):
    return replace(network, s=network.s[:, ::-1, ::-1])


def analysed(network, share=1.0):
    """Analyse the lowest share of a sweep, and check what holds for every result."""
    count = int(share * len(network.s))
    lower = replace(network, frequency_hz=network.frequency_hz[:count], s=network.s[:count])
    analysis = analyze_cable(measured(lower), None, 0.7)
    assert_possible(analysis)
    return analysis


@pytest.mark.parametrize("share", [1, 0.5, 0.25])
def test_the_joint_of_two_real_coaxial_cables_is_one_fault(data, share):
    [joint] = analysed(through(data / "joined-coax/two_cables.s2p"), share).faults
    assert joint.kind == "soft"
    case = f"Real joined coax, {share:.0%} of its band: round trip, ns"
    assert joint.round_trip_s * 1e9 == reference(case, 14.4, abs=0.2)


@pytest.mark.parametrize("share", [1, 0.5, 0.25])
def test_a_joint_of_real_twinax_with_a_resistance_is_one_resistive_fault(data, share):
    cable = joined(through(data / SAS[0]), 16, through(data / SAS[1]))
    [joint] = analysed(cable, share).faults
    assert joint.kind == "resistive"
    case = f"Real twinax joined by 16 Ω, {share:.0%} of its band"
    assert joint.round_trip_s * 1e9 == reference(f"{case}: round trip, ns", 11.7, abs=0.2)
    # The plugs and their test boards add some of their own.
    assert joint.resistance_ohm == reference(f"{case}: resistance, Ω", 16, abs=2.5)


@pytest.mark.parametrize(("ohm", "kind"), [(0, "soft"), (10, "resistive"), (1e7, "open")])
@pytest.mark.parametrize(
    ("first", "second", "at_ns"), [(SAS[1], SAS[3], 21.64), (SAS[2], SAS[0], 31.74)]
)
def test_a_joint_is_of_the_kind_that_matters_most(data, first, second, at_ns, ohm, kind):
    cable = joined(through(data / first), ohm, turned(through(data / second)))
    [joint] = analysed(cable).faults
    assert joint.kind == kind
    assert abs(joint.round_trip_s * 1e9 - at_ns) < joint.extent_s * 1e9 / 2 < 1.5
    assert joint.extent_m == pytest.approx(0.7 * C * joint.extent_s / 2)


@pytest.mark.parametrize("share", [1, 0.5])
@pytest.mark.parametrize("name", [HDMI, TWINAX])
def test_a_joint_with_test_boards_in_it_is_still_one_fault(data, name, share):
    cable = through(data / name)
    assert [f.kind for f in analysed(joined(cable, 16, cable), share).faults] == ["resistive"]


def test_two_joints_are_two_faults(data):
    cable = through(data / SAS[0])
    faults = analysed(joined(joined(cable, 16, cable), 0, cable)).faults
    assert [fault.kind for fault in faults] == ["resistive", "soft"]


def test_faults_with_plain_cable_between_them_stay_apart():
    cable = Cable(3.0, faults=(Crimp(1.0, 5), Crush(1.12, 0.1)))
    faults = analysed(with_noise(cable.two_port(np.arange(1, 1001) * 10e6), -70)).faults
    assert [(fault.kind, fault.extent_m) for fault in faults] == [
        ("resistive", None),
        ("soft", None),
    ]


@pytest.mark.parametrize("name", [*SAS, HDMI, TWINAX, *TWISTED, *OSHPARK])
def test_a_real_cables_own_texture_is_no_fault(data, name):
    cable = through(data / name)
    assert analyze_cable(real(data / name)).faults == ()
    for share in (1, 0.5, 0.25):
        assert analysed(turned(cable), share).faults == ()


@pytest.mark.parametrize("name", [*SAS, HDMI, TWINAX])
def test_the_ringing_behind_a_real_load_does_not_make_the_far_plug_a_fault(data, name):
    cable = through(data / name)
    for near_end in (one_port(cable), one_port(turned(cable))):
        assert analysed(near_end).faults == analysed(near_end, 0.3).faults == ()


def test_the_plug_of_an_open_end_is_part_of_the_open(data):
    [end] = analysed(one_port(through(data / SAS[0]), load=1)).faults
    assert (end.kind, end.round_trip_s * 1e9) == ("open", pytest.approx(11.72, abs=0.1))


def test_an_open_at_the_stated_length_is_the_far_end_in_a_narrow_sweep(data):
    analysis = analyze_cable(real(data / "tdr/coax_290mm.s1p"), 0.29, 0.7)
    assert (analysis.faults, analysis.far_end) == ((), "open")
    assert "could not have shown" in analysis.blind


def test_a_sweep_that_may_have_folded_a_cable_says_from_which_length(data):
    analysis = analyze_cable(real(data.parent / "cases/folded_15m.s1p"), None, 0.66)
    assert any("too coarse for lengths beyond 11 m" in text for text in analysis.warnings)


@pytest.mark.parametrize("name", [*SAS, HDMI, TWINAX, "tdr/coax_290mm.s1p", *OSHPARK])
def test_a_cable_that_loses_too_little_to_be_longer_is_not_said_to_fold(data, name):
    assert not any("too coarse" in text for text in analyze_cable(real(data / name)).warnings)


@pytest.mark.parametrize(("folder", "lengths_mm"), COUPONS_MM.items())
def test_a_good_real_coupon_has_no_fault_and_no_warning(data, folder, lengths_mm):
    lines = {mm: Line(through(data / folder / f"line_{mm}mm.s2p"), mm / 1e3) for mm in lengths_mm}
    for mm, other_mm in permutations(lengths_mm, 2):
        if mm >= 50:
            entry = Fixture(fixture_thru([lines[mm], lines[other_mm]]))
            for fixture in (None, entry):
                search = find_coupon_faults(lines[mm].network, mm / 1e3, fixture)
                assert (search.faults, search.warnings) == ((), ())


@pytest.mark.parametrize("name", OSHPARK)
def test_poor_launches_are_no_faults_of_a_coupon(data, name):
    assert find_coupon_faults(through(data / name), 0.05).faults == ()
