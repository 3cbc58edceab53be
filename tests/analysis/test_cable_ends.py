"""Cables seen from one end, and what lies too near an end to be searched."""

import numpy as np
import pytest

from station.analysis.cable import analyze_cable
from station.analysis.fixture import Fixture
from station.analysis.measurement import read_measurement
from station.formats.text import RawFile
from station.rf.networks.network import Sweep
from station.rf.networks.ports import two_port
from station.simulate.cable import Cable, Connector, Crush
from tests.factory import C
from tests.paper_cables import (
    COZZA,
    ZHANG_HZ,
    ZHANG_VELOCITY_FACTOR,
    cozza,
    lc_connector,
    measured,
    network,
    one_port,
    stack,
    turned,
    with_noise,
    zhang,
    zhang_connector,
    zhang_line,
)

PLUG = Connector(0.5e-9, 0.05e-12)


def ended(sweep, load=0.0):
    return measured(with_noise(one_port(sweep, load), -80))


def with_resistance(ohm, position_m, length_m=3.0, connector=lc_connector):
    hz, half = ZHANG_HZ, connector(ZHANG_HZ)
    line = zhang_line(hz, position_m) @ stack(1, ohm, 0, 1) @ zhang_line(hz, length_m - position_m)
    return network(hz, half @ line @ turned(half))


@pytest.mark.parametrize(
    ("connector", "stated"),
    [
        (zhang_connector, (3.0, None)),
        (zhang_connector, (None, ZHANG_VELOCITY_FACTOR)),
        (lc_connector, (3.0, None)),
    ],
)
def test_the_far_connector_of_a_terminated_cable_is_no_fault_and_sets_the_scale(connector, stated):
    sweep, connectors = zhang(connector)
    analysis = analyze_cable(ended(sweep), *stated, Fixture(connectors))
    [fault] = analysis.faults
    assert fault.resistance_ohm == pytest.approx(10, abs=0.05)
    assert fault.position_m == pytest.approx(1.05, abs=0.01)
    assert any("assumed to be the far connector" in text for text in analysis.warnings)


def test_a_resistance_just_ahead_of_the_far_connector_stays_listed():
    [fault] = analyze_cable(ended(with_resistance(4, 2.75)), 3.0).faults
    assert (fault.kind, fault.position_m) == ("resistive", pytest.approx(2.75, abs=0.03))


@pytest.mark.parametrize("by_length", [True, False])
@pytest.mark.parametrize("metres", [1, 2, 3, 4])
def test_real_twinax_seen_from_one_end_has_no_fault(data, metres, by_length):
    whole = read_measurement(RawFile.read(data / f"sas-twinax/cable_{metres}m.s4p"))
    pair = two_port(whole.sweep, whole.thru)
    near_end = measured(Sweep(pair.frequency_hz, pair.s[:, :1, :1], pair.reference_ohm))
    stated = (float(metres), None) if by_length else (None, 0.667)
    assert analyze_cable(near_end, *stated).faults == ()


def plugged(far, *faults):
    """3 m of lossy cable on a load, with an inductive plug at its near end."""
    cable = Cable(3.0, connectors=(PLUG, far), faults=faults)
    return ended(cable.two_port(np.arange(1, 801) * 5e6))


def test_the_velocity_alone_tells_a_lossy_cables_far_connector_from_a_crush():
    assert analyze_cable(plugged(PLUG), None, 0.7).faults == ()
    [fault] = analyze_cable(plugged(PLUG, Crush(2.0, 0.1)), None, 0.7).faults
    assert (fault.kind, fault.position_m) == ("soft", pytest.approx(2.0, abs=0.03))


@pytest.mark.parametrize("position_m", [1.0, 2.0, 2.5])
def test_a_last_echo_like_a_connectors_is_a_fault_where_the_line_goes_on(position_m):
    cable = plugged(Connector(0, 0), Crush(position_m, 0.1))
    faults = analyze_cable(cable, None, 0.7).faults
    assert faults[0].position_m == pytest.approx(position_m, abs=0.03)


def test_a_last_echo_unlike_any_connector_is_a_fault():
    analysis = analyze_cable(ended(cozza(0.19, 22.3e9, 2e9, position_m=1.8)), 2.0)
    assert [fault.kind for fault in analysis.faults] == ["soft"]


def test_a_lossy_connector_does_not_turn_a_resistance_into_a_step():
    sweep, _ = zhang(zhang_connector)
    [fault] = analyze_cable(ended(sweep, 1.0), None, ZHANG_VELOCITY_FACTOR).faults
    assert fault.kind == "resistive"


def test_an_open_behind_a_large_resistance_is_still_an_open():
    fixture = Fixture(zhang(lc_connector)[1])
    cable = ended(with_resistance(25, 0.3), 1.0)
    first, last = analyze_cable(cable, None, ZHANG_VELOCITY_FACTOR, fixture).faults
    assert (first.resistance_ohm, last.kind) == (pytest.approx(25, rel=0.01), "open")


@pytest.mark.parametrize(("gamma0", "fc_hz"), COZZA)
@pytest.mark.parametrize("load", [0.0, 1.0])
def test_cozzas_faults_are_sized_from_one_end_of_a_lossy_cable(gamma0, fc_hz, load):
    def fault_at(stop_hz):
        cable = ended(cozza(gamma0, fc_hz, stop_hz, position_m=1.3), load)
        [fault] = analyze_cable(cable, 2.0, 2e8 / C).faults
        return fault

    slope_ps = gamma0 / (1 - gamma0**2) / fc_hz * 1e12
    assert fault_at(2e9).gamma_over_fc_ps == pytest.approx(slope_ps, rel=0.1)
    wide = fault_at(20e9)
    assert wide.gamma_over_fc_ps == pytest.approx(gamma0 / fc_hz * 1e12, rel=0.1)
    if fc_hz < 40e9:
        assert (wide.gamma0, wide.fc_hz) == pytest.approx((gamma0, fc_hz), rel=0.1)


def test_an_unknown_loss_is_not_taken_for_a_width():
    [fault] = analyze_cable(ended(cozza(0.29, 22.5e9, 6e9, 3.5, 5.0)), 5.0, 2e8 / C).faults
    assert fault.fc_hz is None


def test_an_echo_left_to_the_connector_is_named():
    def notes(ohm):
        sweep = with_resistance(ohm, 0.3, connector=zhang_connector)
        analyses = analyze_cable(measured(sweep), 3.0), analyze_cable(ended(sweep), 3.0)
        return [any("too near that end" in text for text in a.warnings) for a in analyses]

    assert (notes(0), notes(15)) == ([False, False], [True, True])


def test_a_far_end_that_returns_much_is_named():
    cable = ended(with_resistance(0, 1.0), 0.5)
    warnings = analyze_cable(cable, 3.0, ZHANG_VELOCITY_FACTOR).warnings
    assert any("far end reflects 0.5" in text for text in warnings)


def test_a_line_too_short_to_search_is_bounded_by_its_echoes_or_is_blind():
    sound = measured(with_resistance(0, 0.15, 0.3))
    analysis = analyze_cable(sound, 0.3)
    assert (analysis.faults, analysis.blind) == ((), None)
    assert np.isfinite(analysis.sensitivity.resistance_ohm)
    assert any("are ruled out" in text for text in sound.checklist.remarks().notes)
    damaged = analyze_cable(measured(with_resistance(5, 0.125, 0.25)), 0.25)
    assert "could not have shown" in damaged.blind
