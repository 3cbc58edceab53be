"""What holds for every list of faults, whatever the cable."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks import fault_finding
from station.analysis.cable import analyze_cable
from station.analysis.fixture import Fixture
from station.analysis.measurement import read_measurement
from station.errors import MeasurementError, StationError
from station.formats.text import RawFile
from station.simulate.cable import Cable, Connector, Crimp, Crush, Open, Short, Step, random_ripple
from tests.paper_cables import measured, one_port, with_noise


def assert_possible(analysis, length_m=np.inf):
    seen, examined_m = analysis.sensitivity, analysis.examined_m
    assert analysis.faults or seen or analysis.blind
    for fault in analysis.faults:
        assert fault.round_trip_s >= 0
        assert 0 <= (fault.position_m or 0) <= length_m
        assert 0 <= (fault.extent_m or 0) <= length_m
        assert abs(fault.reflection or 0) < 1
        assert abs(fault.gamma0 or 0) < 1
        assert all(ohm > 0 for ohm in (fault.resistance_ohm, fault.leakage_ohm) if ohm is not None)
        if fault.kind == "step":
            # Γ = step / (2 Z + step) gives the impedances on both sides.
            mean_ohm = fault.step_ohm / fault.reflection / 2
            assert (
                2 < mean_ohm - abs(fault.step_ohm) / 2 < mean_ohm + abs(fault.step_ohm) / 2 < 1500
            )
        if examined_m:
            assert examined_m[0] <= fault.position_m <= examined_m[1]
        if seen:
            assert abs(fault.reflection or 1) >= seen.reflection
            for ohm in (fault.resistance_ohm, fault.step_ohm):
                assert abs(ohm or np.inf) >= seen.resistance_ohm
            assert abs(fault.gamma_over_fc_ps or np.inf) >= seen.gamma_over_fc_ps


@st.composite
def cables(draw):
    length_m = draw(st.floats(0.5, 4))
    faults = []
    for place in draw(st.sets(st.integers(0, 40), max_size=4)):
        at_m = st.just(length_m * place / 40)
        kinds = [
            st.builds(Crimp, at_m, st.floats(0.5, 300)),
            st.builds(Step, at_m, st.floats(10, 250)),
            st.builds(Open, at_m) | st.builds(Short, at_m),
        ]
        if 0 < place < 40:
            kinds.append(st.builds(Crush, at_m, st.floats(-0.8, 0.8), st.floats(0.001, 0.01)))
        faults.append(draw(st.one_of(kinds)))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    plug = Connector(draw(st.floats(0, 1e-9)), draw(st.floats(0, 0.3e-12)))
    ends, ripple = (plug.varied(0.1, rng), plug.varied(0.1, rng)), random_ripple(0.003, rng)
    return Cable(length_m, connectors=ends, faults=tuple(faults), ripple=ripple[:20]), plug


@settings(max_examples=150, deadline=None)
@given(
    cables(),
    st.sampled_from(["load", "open", 2, 4]),
    st.sampled_from([0.5e9, 2e9, 6e9]),
    st.floats(-80, -45),
    st.tuples(st.booleans(), st.booleans(), st.booleans()),
)
def test_no_fault_is_unexamined_undetectable_or_impossible(drawn, ports, stop_hz, noise_db, known):
    (cable, plug), hz = drawn, np.linspace(stop_hz / 401, stop_hz, 401)
    sweep = cable.four_port(hz) if ports == 4 else cable.two_port(hz)
    if ports in ("load", "open"):
        sweep = one_port(sweep, load=float(ports == "open"))
    facts = cable.length_m, cable.velocity_factor, Fixture(plug.pair(hz))
    stated = [fact if is_known else None for fact, is_known in zip(facts, known, strict=True)]
    try:
        analysis = analyze_cable(measured(with_noise(sweep, noise_db)), *stated)
    except MeasurementError:
        assume(False)
    longer = any("stated" in text and "Check" in text for text in analysis.warnings)
    assert_possible(analysis, cable.length_m if known[0] and not longer else np.inf)


def test_the_same_holds_for_every_real_file_that_is_not_refused(data):
    analysed = 0
    for path in sorted([*data.rglob("*.s[124]p"), *(data.parent / "cases").glob("*.s[124]p")]):
        try:
            analysis = analyze_cable(read_measurement(RawFile.read(path)), None, 0.7)
        except StationError:
            continue
        assert_possible(analysis)
        analysed += 1
    assert analysed > 40


def test_a_clear_fault_is_listed_where_a_larger_one_hides_its_like():
    cable = Cable(3.0, faults=(Crush(0.7, 0.5), Crimp(2.5, 2)))
    sweep = with_noise(
        replace(cable, faults=(*cable.faults, Open(1.9))).two_port(np.arange(1, 801) * 5e6), -70
    )
    analysis = analyze_cable(measured(sweep), 3.0, 0.7)
    assert [fault.kind for fault in analysis.faults] == ["soft", "open", "resistive"]
    assert_possible(analysis, 3.0)


@pytest.mark.parametrize("given_only", ["length", "velocity"])
def test_a_sample_of_terminated_one_ports_has_no_false_fault(given_only):
    tally = fault_finding.run(30, one_port=True, given=given_only)
    assert (tally.refused, tally.false_alarms) == (0, 0)
    assert tally.found.total() > 0.6 * tally.planted.total()
