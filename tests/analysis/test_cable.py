from dataclasses import replace

import numpy as np
import pytest

from benchmarks import fault_finding
from station.analysis.cable import analyze_cable
from station.analysis.fixture import Fixture
from station.analysis.measurement import FileSettings, checked_two_port, read_measurement
from station.checklist import Check, Checklist
from station.errors import MeasurementError
from station.formats.text import RawFile
from station.rf.networks.network import Sweep, TwoPort
from station.rf.networks.ports import FOUR_PORT_ORDERS, two_port
from station.simulate.cable import Cable, Connector, Crimp, Crush, Open, Short, Step
from station.simulate.circuit import pair
from tests.factory import C
from tests.paper_cables import (
    COZZA,
    cozza,
    lc_connector,
    measured,
    one_port,
    stack,
    with_noise,
    zhang,
    zhang_connector,
)
from tests.references import reference

HZ = np.arange(1, 801) * 5e6
PLUG = Connector(1e-9, 0.25e-12)
FIXTURE = Fixture(PLUG.pair(HZ))


def soft_fault(gamma0, fc_hz):
    return f"Simulated, soft fault after Cozza (Γ₀ {gamma0}, f_c {fc_hz / 1e9:g} GHz)"


def cable(*faults, **changes):
    return replace(Cable(3.0, connectors=(PLUG, PLUG), faults=faults), **changes)


def analysed(sweep, length_m=3.0, velocity_factor=0.7, fixture=FIXTURE, **more):
    return analyze_cable(
        measured(with_noise(sweep, -70)), length_m, velocity_factor, fixture, **more
    )


def found(analysis):
    return [(fault.kind, pytest.approx(fault.position_m, abs=0.01)) for fault in analysis.faults]


def real(path):
    return read_measurement(RawFile.read(path))


@pytest.mark.parametrize("method", ["auto", "symmetric", "a1", "frobenius"])
def test_zhangs_example_is_10_ohm_at_1_05_m_after_removal(method):
    sweep, connectors = zhang(zhang_connector)
    [fault] = analyze_cable(measured(sweep), 3.0, None, Fixture(connectors), method).faults
    assert fault.kind == "resistive"
    assert fault.resistance_ohm == reference(
        f"Simulated, resistive fault after Zhang, bisection {method}: resistance, Ω", 10, abs=0.05
    )
    assert fault.position_m == pytest.approx(1.05, abs=0.01)


def test_the_resistance_profile_has_a_spike_with_the_area_of_the_fault():
    sweep, connectors = zhang(zhang_connector)
    profile = analyze_cable(measured(sweep), 3.0, None, Fixture(connectors)).resistance_profile
    near = np.abs(profile.position_m - 1.05) < 0.25
    area_ohm = np.trapezoid(profile.ohm_per_m[near], profile.position_m[near])
    assert area_ohm == pytest.approx(10, abs=0.1)


@pytest.mark.parametrize("connector", [zhang_connector, lc_connector])
@pytest.mark.parametrize("seed", range(5))
def test_the_default_bisection_stays_within_3_percent_in_noise(connector, seed):
    sweep, connectors = zhang(connector)
    fixture = Fixture(with_noise(connectors, -60, seed + 100))
    [fault] = analyze_cable(measured(with_noise(sweep, -60, seed)), 3.0, None, fixture).faults
    assert fault.resistance_ohm == pytest.approx(10, rel=0.03)


@pytest.mark.parametrize(("gamma0", "fc_hz"), COZZA)
@pytest.mark.parametrize("stop_hz", [0.3e9, 1e9, 2.5e9])
def test_a_narrow_sweep_gives_each_of_cozzas_faults_as_one_ratio(gamma0, fc_hz, stop_hz):
    [fault] = analyze_cable(measured(cozza(gamma0, fc_hz, stop_hz)), 2.0).faults
    assert fault.kind == "soft"
    assert fault.position_m == pytest.approx(0.8, abs=0.01)
    case = f"{soft_fault(gamma0, fc_hz)}, narrow sweep: size Γ₀/f_c, ps"
    assert fault.gamma_over_fc_ps == reference(
        case, 1e12 * gamma0 / (1 - gamma0**2) / fc_hz, rel=0.1
    )
    assert fault.gamma0 is None
    assert abs(fault.gamma0_range[0]) < abs(gamma0) < abs(fault.gamma0_range[1])


@pytest.mark.parametrize(("gamma0", "fc_hz"), COZZA)
def test_a_sweep_to_20_ghz_gives_severity_and_width_apart(gamma0, fc_hz):
    [fault] = analyze_cable(measured(with_noise(cozza(gamma0, fc_hz, 20e9), -70)), 2.0).faults
    case = f"{soft_fault(gamma0, fc_hz)}, to 20 GHz: shape Γ₀ and f_c, GHz"
    assert (fault.gamma0, fault.fc_hz / 1e9) == reference(case, (gamma0, fc_hz / 1e9), rel=0.1)
    assert fault.position_m == pytest.approx(0.8, abs=0.01)


def test_faults_behind_other_faults_keep_their_kind_and_size():
    analysis = analysed(cable(Crush(0.7, 0.4), Step(1.2, 60), Crimp(1.9, 5)).two_port(HZ))
    assert found(analysis) == [("soft", 0.7), ("step", 1.2), ("resistive", 1.9)]
    assert analysis.faults[1].step_ohm == pytest.approx(10, rel=0.03)
    assert analysis.faults[2].resistance_ohm == pytest.approx(5, rel=0.03)


def test_waves_that_bounce_between_two_faults_are_not_a_third():
    analysis = analysed(cable(Crimp(0.6, 50), Crimp(1.1, 50)).two_port(HZ))
    assert found(analysis) == [("resistive", 0.6), ("resistive", 1.1)]


def test_a_resistance_is_scaled_by_the_cables_own_impedance():
    [fault] = analysed(cable(Crimp(1, 10), impedance_ohm=75.0).two_port(HZ)).faults
    assert fault.resistance_ohm == pytest.approx(10, rel=0.03)


@pytest.mark.parametrize("position_m", [0.0, 3.0])
@pytest.mark.parametrize("fixture", [FIXTURE, None])
def test_a_bad_crimp_in_the_connector_itself_is_found(position_m, fixture):
    analysis = analysed(cable(Crimp(position_m, 5)).two_port(HZ), fixture=fixture)
    assert found(analysis) == [("resistive", position_m)]
    assert analysis.faults[0].resistance_ohm == pytest.approx(5, rel=0.05)


@pytest.mark.parametrize("position_m", [0.03, 0.06, 2.97])
def test_a_crush_by_a_connector_is_a_fault_after_removal_and_a_warning_before(position_m):
    sweep = cable(Crush(position_m, -0.2)).two_port(HZ)
    assert found(analysed(sweep)) == [("soft", position_m)]
    assert any("One end reflects" in text for text in analysed(sweep, fixture=None).warnings)


@pytest.mark.parametrize(("fault", "kind"), [(Open(1.2), "open"), (Short(1.2), "short")])
def test_a_break_is_placed_by_the_length_alone(fault, kind):
    assert found(analysed(cable(fault).two_port(HZ), velocity_factor=None)) == [(kind, 1.2)]


def test_both_sides_of_a_break_are_searched():
    analysis = analysed(cable(Crush(0.7, 0.2), Open(1.9), Crimp(2.5, 5)).two_port(HZ))
    assert found(analysis) == [("soft", 0.7), ("open", 1.9), ("resistive", 2.5)]


def test_no_resistance_profile_is_drawn_through_a_break_next_to_port_1():
    assert analysed(cable(Open(0.05)).two_port(HZ)).resistance_profile is None


def test_two_breaks_are_both_reported():
    analysis = analysed(cable(Open(0.7), Open(1.9)).two_port(HZ))
    assert found(analysis) == [("open", 0.7), ("open", 1.9)]


@pytest.mark.parametrize("thru", FOUR_PORT_ORDERS, ids=str)
@pytest.mark.parametrize(
    ("fault", "kind"),
    [(Open(1), "open"), (Open(1, "negative"), "open"), (Short(1, "positive"), "short")],
)
def test_a_broken_pair_is_a_located_fault_in_every_port_order(thru, fault, kind):
    analysis = analysed(cable(fault).four_port(HZ, thru))
    assert found(analysis) == [(kind, 1.0)]
    assert analysis.faults[0].leg == fault.leg


@pytest.mark.parametrize("thru", FOUR_PORT_ORDERS, ids=str)
def test_a_short_between_the_legs_is_located(thru):
    sweep = pair(cable(Short(1)).two_port(HZ), cable().two_port(HZ), thru)
    assert found(analysed(sweep)) == [("short", 1.0)]


def test_an_open_at_the_stated_length_is_the_end_of_a_one_port():
    analysis = analysed(one_port(cable().two_port(HZ), load=1))
    assert (analysis.faults, analysis.far_end) == ((), "open")
    assert found(analysed(one_port(cable(Open(2.4)).two_port(HZ)))) == [("open", 2.4)]


def test_an_open_that_may_be_the_end_or_a_break_does_not_pass():
    analysis = analysed(one_port(cable(Open(2.6)).two_port(HZ)), velocity_factor=None)
    assert [fault.kind for fault in analysis.faults] == ["open"]
    assert any("velocity factor" in text for text in analysis.warnings)


def test_a_one_path_analyser_does_not_see_its_fault_twice():
    sweep = cable(Crimp(1, 10)).two_port(HZ)
    forward = replace(sweep, s=sweep.s * [1, 0])
    assert found(analyze_cable(measured(forward), 3.0, 0.7, FIXTURE)) == [("resistive", 1.0)]


@pytest.mark.parametrize("hz", [np.geomspace(1e5, 4e9, 1601), np.linspace(1e9, 3e9, 801)])
def test_logarithmic_and_band_pass_sweeps_locate_a_fault(hz):
    analysis = analysed(cable(Crimp(1.5, 10)).two_port(hz), fixture=None)
    assert found(analysis) == [("resistive", 1.5)]


def test_a_pair_has_its_delay_skew_and_length():
    metrics = analysed(cable(skew_s=20e-12).four_port(HZ)).metrics
    assert metrics.skew_s * 1e12 == pytest.approx(20, abs=0.5)
    assert metrics.length_m == pytest.approx(3.0, abs=0.01)
    assert metrics.insertion_loss.at(1e9) == pytest.approx(3 * 0.55, abs=0.05)


def test_more_noise_raises_the_stated_smallest_fault():
    quiet, loud = (
        analyze_cable(measured(with_noise(cable().two_port(HZ), level_db)), 3.0).sensitivity
        for level_db in (-70, -30)
    )
    assert loud.resistance_ohm > quiet.resistance_ohm
    assert loud.gamma_over_fc_ps > 1.5 * quiet.gamma_over_fc_ps


ONES = np.ones(len(HZ))
SOUND = cable().two_port(HZ)


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        (TwoPort(HZ, stack(ONES, 0, 0, 1), 50.0), "instrument's reference plane"),
        (Sweep(HZ, ONES[:, None, None] + 0j, 50.0), "instrument's reference plane"),
        (TwoPort(HZ, stack(1e-3 * ONES, 0, 0, 0), 50.0), "nothing passes"),
        (replace(SOUND, s=1.2 * SOUND.s), "shows gain"),
        (replace(SOUND, frequency_hz=1e9 * HZ), "frequency unit"),
        (cable().two_port(np.arange(1, 101) * 60e6), "step under"),
        (one_port(cable(Open(2)).two_port(np.arange(1, 101) * 60e6)), "step under"),
        (cable().two_port(np.linspace(2.4e9, 2.5e9, 201)), "too narrow"),
        (cable().two_port(HZ[:8]), "too few"),
        (cable(length_m=1.0).two_port(HZ), "does not fit 3 m"),
    ],
)
def test_a_bad_measurement_is_an_error_and_never_an_empty_list(sweep, message):
    with pytest.raises(MeasurementError, match=message):
        analysed(sweep, velocity_factor=None, fixture=None)


def test_a_wrong_stated_port_order_is_an_error():
    wrong = measured(cable().four_port(HZ, FOUR_PORT_ORDERS[1]), FileSettings(FOUR_PORT_ORDERS[0]))
    with pytest.raises(MeasurementError, match="stated port order"):
        analyze_cable(wrong, 3.0)


def test_a_fault_without_length_or_velocity_has_its_round_trip():
    analysis = analysed(cable(Crimp(1, 10)).two_port(HZ), None, None)
    [fault] = analysis.faults
    assert (fault.position_m, fault.round_trip_s) == (None, pytest.approx(2 / 0.7 / C, rel=0.01))
    assert any("length or its velocity factor" in text for text in analysis.warnings)


def test_a_sweep_too_narrow_to_search_says_so_and_still_gives_the_delay():
    analysis = analysed(cable().two_port(np.linspace(1e6, 50e6, 201)), fixture=None)
    assert (analysis.faults, analysis.sensitivity) == ((), None)
    assert "could not have shown" in analysis.blind
    assert analysis.metrics.length_m == pytest.approx(3, rel=0.05)


def test_a_length_that_does_not_fit_can_be_accepted():
    checklist = Checklist(frozenset({Check.LENGTH}))
    short = measured(cable(length_m=1.0).two_port(HZ), FileSettings(checklist=checklist))
    assert analyze_cable(short, 3.0).metrics.delay_s == pytest.approx(1 / 0.7 / C, rel=0.03)
    assert checklist.remarks().accepted == (Check.LENGTH,)


@pytest.mark.parametrize(
    ("metres", "loss_db", "delay_ns"),
    [(1, 4.64, 5.86), (2, 6.66, 10.82), (3, 9.18, 15.87), (4, 10.41, 20.90)],
)
def test_real_twinax_has_no_fault(data, metres, loss_db, delay_ns):
    analysis = analyze_cable(real(data / f"sas-twinax/cable_{metres}m.s4p"), metres)
    assert analysis.faults == ()
    assert analysis.sensitivity.resistance_ohm < 5
    assert analysis.metrics.insertion_loss.at(6e9) == pytest.approx(loss_db, abs=0.05)
    assert analysis.metrics.delay_s * 1e9 == pytest.approx(delay_ns, abs=0.05)


def test_a_simulated_drop_of_water_shows_in_real_twinax(data):
    measurement = real(data / "sas-twinax/cable_3m.s4p")
    sound = two_port(measurement.sweep, measurement.thru)
    # In the middle, an echo travels as far as the through wave does.
    echo = -0.98e-12 * 4j * np.pi * sound.frequency_hz * sound.s21
    [fault] = analyze_cable(measured(replace(sound, s=sound.s + stack(echo, 0, 0, echo))), 3).faults
    assert (fault.kind, fault.position_m) == ("soft", pytest.approx(1.5, abs=0.01))
    assert fault.gamma_over_fc_ps == pytest.approx(-0.98, rel=0.15)


def test_the_real_hdmi_cable_has_no_fault_with_or_without_its_fixture(data):
    measurement = real(data / "hdmi-cable/cable_with_fixtures.s4p")
    fixture = Fixture(checked_two_port(real(data / "hdmi-cable/fixture_2xthru.s2p")).network)
    assert analyze_cable(measurement).faults == ()
    for method in ("auto", "ieee370"):
        assert analyze_cable(measurement, None, 0.7, fixture, method).faults == ()


@pytest.mark.parametrize(
    ("name", "length_m"),
    [
        ("fr4-microstrip/2017/line_100mm.s2p", 0.1),
        ("fr4-microstrip/2018/line_200mm.s2p", 0.2),
        ("fr4-coplanar/line_50mm.s2p", 0.05),
        ("fr4-coplanar/line_69.8mm.s2p", 0.0698),
    ],
)
def test_real_fr4_lines_have_no_fault(data, name, length_m):
    assert analyze_cable(real(data / name), length_m).faults == ()


@pytest.mark.parametrize(
    ("name", "kind", "round_trip_ns"),
    [
        ("fr4-microstrip/2018/open_50mm.s1p", "open", 0.69),
        ("fr4-microstrip/2018/short_50mm.s1p", "short", 0.69),
        ("tdr/coax_290mm.s1p", "open", 2.78),
    ],
)
def test_real_opens_and_shorts_are_located(data, name, kind, round_trip_ns):
    [fault] = analyze_cable(real(data / name), None, 0.6).faults
    assert fault.kind == kind
    assert fault.position_m == pytest.approx(0.6 * C * round_trip_ns / 2e9, abs=0.001)


@pytest.mark.parametrize("stated", [(None, 0.55), (0.05, None), (0.05, 0.55)])
def test_a_real_load_has_no_fault_and_says_how_little_was_seen(data, stated):
    load = real(data / "fr4-microstrip/2018/load_50mm.s1p")
    analysis = analyze_cable(load, *stated)
    assert analysis.faults == ()
    said = analysis.warnings + load.checklist.remarks().notes
    assert any("are ruled out" in text or "Only opens" in text for text in said)


def test_a_sample_of_the_benchmark_finds_its_faults_without_false_alarms():
    tally = fault_finding.run(30)
    assert (tally.refused, tally.false_alarms, tally.with_extra) == (0, 0, 0)
    assert tally.faulty == 15
    assert tally.found == tally.planted
