"""A fault keeps the size of each kind that is in it, and of no other."""

from dataclasses import replace

import numpy as np
import pytest

from station.analysis.cable import analyze_cable
from station.recipes.limits import FaultRule
from station.rf.faults import Fault
from station.simulate.cable import Cable, Crimp, Crush, Open, Step
from tests.analysis.test_cable_events import SAS, TWISTED, analysed, joined, through, turned
from tests.factory import C
from tests.paper_cables import measured, with_noise

CRUSH = Crush(1.0, -0.15, 0.01)
# Γ₀ over the critical frequency, which is the speed over the width.
CRUSH_PS = -0.15 * 0.01 / (0.7 * C) * 1e12


def found(*faults, stop_hz=6e9, start_hz=None):
    cable = Cable(3.0, faults=tuple(sorted(faults, key=lambda fault: fault.position_m)))
    sweep = with_noise(cable.two_port(np.linspace(start_hz or stop_hz / 1200, stop_hz, 1200)), -70)
    return analyze_cable(measured(sweep), 3.0, 0.7).faults


def fails(fault, kind, above=None):
    return FaultRule(kind=kind, above=above).fails(fault)


@pytest.mark.parametrize("stop_hz", [2e9, 6e9])
@pytest.mark.parametrize("at_m", [0.95, 1.006, 1.02])
@pytest.mark.parametrize("ohm", [4, 8])
def test_a_crush_and_a_resistance_in_one_fault_keep_their_sizes(ohm, at_m, stop_hz):
    [fault] = found(CRUSH, Crimp(at_m, ohm), stop_hz=stop_hz)
    assert (fault.kind, fault.step_ohm) == ("resistive", None)
    assert fault.resistance_ohm == pytest.approx(ohm, rel=0.05)
    assert fault.gamma_over_fc_ps == pytest.approx(CRUSH_PS, rel=0.1)


@pytest.mark.parametrize("at_m", [0.95, 1.006, 1.02])
def test_a_crush_and_a_step_in_one_fault_keep_their_sizes(at_m):
    [fault] = found(CRUSH, Step(at_m, 56))
    assert (fault.kind, fault.resistance_ohm) == ("step", None)
    assert fault.step_ohm == pytest.approx(6, rel=0.05)
    assert fault.gamma_over_fc_ps == pytest.approx(CRUSH_PS, rel=0.15)


@pytest.mark.parametrize("at_m", [0.95, 1.001, 1.02])
def test_a_resistance_and_a_step_in_one_fault_keep_their_sizes(at_m):
    [fault] = found(Crimp(1.0, 8), Step(at_m, 56))
    assert fault.sizes == pytest.approx({"resistive": 8, "step": 6}, rel=0.1)


@pytest.mark.parametrize("ohm", [4, 8, 30])
def test_a_sweep_with_no_step_response_keeps_the_sizes_of_two_echoes_that_it_resolves(ohm):
    [fault] = found(CRUSH, Crimp(0.93, ohm), start_hz=500e6)
    assert fault.sizes == pytest.approx({"resistive": ohm, "soft": CRUSH_PS}, rel=0.25)


def test_a_crush_beside_a_resistance_keeps_its_size_behind_a_break():
    *_, fault = found(Open(0.4), CRUSH, Crimp(1.02, 8))
    assert fault.kind == "resistive"
    assert fails(fault, "soft", "3 ps")


@pytest.mark.parametrize("stop_hz", [2e9, 6e9, 20e9])
@pytest.mark.parametrize(
    ("planted", "kind"),
    [
        ([Crimp(1.0, 3)], "resistive"),
        ([Crimp(1.0, 100)], "resistive"),
        ([Crimp(1.0, 5), Crimp(1.03, 5)], "resistive"),
        ([Step(1.0, 35)], "step"),
        ([Step(1.0, 75)], "step"),
        ([CRUSH], "soft"),
        ([Crush(1.0, -0.57, 0.019)], "soft"),
    ],
)
def test_faults_of_one_kind_have_no_size_of_another(planted, kind, stop_hz):
    assert {part for fault in found(*planted, stop_hz=stop_hz) for part in fault.sizes} == {kind}


def test_each_rule_judges_the_size_of_its_own_kind():
    fault = Fault("resistive", 1e-9, resistance_ohm=4, gamma_over_fc_ps=-7.5)
    assert fails(fault, "soft") and fails(fault, "soft", "3 ps") and fails(fault, "resistive")
    assert not fails(fault, "soft", "8 ps")
    assert not fails(fault, "resistive", "5 ohm")
    assert not fails(fault, "step")
    assert fails(Fault("resistive", 1e-9, leakage_ohm=200), "resistive", "5 ohm")


def test_a_resistance_does_not_hide_the_soft_size_of_a_real_joint(data):
    first, second = through(data / SAS[0]), through(data / SAS[1])
    [sound], [poor] = (analysed(joined(first, ohm, second)).faults for ohm in (0, 8))
    assert poor.kind == "resistive"
    assert poor.gamma_over_fc_ps == pytest.approx(sound.gamma_over_fc_ps, rel=0.2)


@pytest.mark.parametrize("ohm", [0, 16, 40])
@pytest.mark.parametrize(("name", "at_ns"), list(zip(TWISTED, (5.16, 5.26, 4.58), strict=True)))
def test_a_joint_of_two_like_twisted_pairs_is_no_step(data, name, at_ns, ohm):
    pair = through(data / name)
    [joint] = analysed(joined(pair, ohm, pair)).faults
    assert (joint.kind, joint.step_ohm) == ("resistive" if ohm else "soft", None)
    assert abs(joint.round_trip_s * 1e9 - at_ns) < 0.25
    assert (joint.resistance_ohm or 0) == pytest.approx(ohm, abs=4)


@pytest.mark.parametrize("name", [*SAS[:2], *TWISTED])
def test_a_sound_real_joint_is_only_soft_in_a_sweep_with_no_step_response(data, name):
    cable = joined(through(data / name), 0, through(data / name))
    high = cable.frequency_hz > 500e6
    [joint] = analysed(
        replace(cable, frequency_hz=cable.frequency_hz[high], s=cable.s[high])
    ).faults
    assert list(joint.sizes) == ["soft"]


def test_a_resistance_is_found_in_a_joint_whose_echoes_pass_for_multiples(data):
    pair = through(data / TWISTED[0])
    [joint] = analysed(joined(pair, 16, turned(pair))).faults
    assert joint.resistance_ohm == pytest.approx(16, abs=4)


def with_resistance_in_the_middle(cable, ohm):
    """To first order: from the middle, an echo is as late and as weak as the through path."""
    echo, s = ohm / (ohm + 2 * cable.reference_ohm), cable.s.copy()
    for port in (0, 1):
        s[:, port, port] += echo * cable.s[:, 1, 0]
        s[:, port, 1 - port] *= 1 - echo
    return replace(cable, s=s)


@pytest.mark.parametrize("ohm", [10, 20])
@pytest.mark.parametrize("name", TWISTED)
def test_a_resistance_that_a_twisted_pairs_texture_hides_is_found_from_both_ends(data, name, ohm):
    pair = through(data / name)
    assert analysed(pair).sensitivity.resistance_ohm > ohm
    [fault] = analysed(with_resistance_in_the_middle(pair, ohm)).faults
    assert (fault.kind, fault.step_ohm) == ("resistive", None)
    assert fault.resistance_ohm == pytest.approx(ohm, abs=4)
