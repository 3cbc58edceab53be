"""Telling a probe and a launch from a flaw, in simulated waveforms and in those of real lines."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from station.formats.sweeps import read_sweep
from station.formats.text import RawFile
from station.rf.networks.network import Sweep
from station.rf.networks.ports import Thru, two_port
from station.rf.tdr.step_response import step_response
from tests import scope
from tests.factory import network, save
from tests.judging.test_traces import TDR, details, impedance, ingested
from tests.paper_cables import one_port

SIX_INCHES = f'{TDR}\nlength = "6 in"'
# In ohms and samples. The launch ends 0.9 ns into the record, and 400 samples are 6 in of FR-4.
CABLE, LAUNCH = (50, 124), (42, 6)


def coupon(*sections, probe=()):
    return scope.save("z.csv", (CABLE, *probe, LAUNCH, *sections, *scope.OPEN))


@pytest.mark.parametrize("settings", [TDR, SIX_INCHES])
@pytest.mark.parametrize("flaw", [((35, 40), (70, 40)), ((38, 80),), ((65, 40), (35, 40))])
def test_sections_in_a_matched_line_are_not_taken_for_its_launch(station, settings, flaw):
    result = ingested(station, coupon((50.3, 160), *flaw, (52.5, 160)), settings)
    assert result["verdict"] == "fail"
    line = details()["line"]
    assert (line["start_s"], line["stop_s"]) == pytest.approx((0.9e-9, 2.9e-9), abs=50e-12)


@pytest.mark.parametrize("before", [180, 250])
def test_the_length_tells_a_brief_flaw_from_a_launch(station, before):
    path = coupon((50.3, before), (30, 12), (52.5, 388 - before))
    result = ingested(station, path, SIX_INCHES)
    assert result["verdict"] == "fail"
    assert "is taken as a flaw" in result["warnings"][0]


def test_the_length_leaves_out_a_probe_of_another_impedance(station):
    result = ingested(station, coupon((51, 400), probe=[(58, 100)]), SIX_INCHES)
    assert (result["verdict"], result["warnings"]) == ("pass", [])
    assert impedance(result) == pytest.approx(51, abs=0.2)
    assert "probe's section of 58" in " ".join(result["notes"])


def test_analyze_tdr_places_the_line_by_its_length_as_ingest_does(station):
    found = station.json("analyze", "tdr", coupon((51, 400), probe=[(58, 100)]), "--length", "6in")
    assert (found["uniform"], found["warnings"]) == (True, [])
    assert found["impedance_ohm"] == pytest.approx(51, abs=0.2)


def test_an_early_section_that_the_line_is_too_short_without_fails_it(station):
    assert ingested(station, coupon((62, 100), (50, 300)), SIX_INCHES)["verdict"] == "fail"


def test_an_early_section_that_may_be_probe_or_flaw_is_warned_of(station):
    [warning] = ingested(station, coupon((62, 60), (50, 340)), SIX_INCHES)["warnings"]
    assert "is not judged" in warning


def test_the_length_finds_a_matched_line_behind_a_connector_and_its_cable(station):
    path = coupon((50.5, 400), probe=[(46, 4), (50, 900)])
    result = ingested(station, path, SIX_INCHES)
    assert (result["verdict"], result["warnings"]) == ("pass", [])
    assert impedance(result) == pytest.approx(50.5, abs=0.2)


def real(path, load, thru=None):
    sweep = read_sweep(RawFile.read(path)).sweep
    return one_port(two_port(sweep, thru and Thru.parse(thru), None), load)


def as_file(sweep: Sweep):
    return save("z.s1p", network(sweep.frequency_hz, sweep.s))


def behind_a_cable(sweep: Sweep):
    hz, time_s = sweep.frequency_hz, np.arange(1500) * 4e-12
    trace = step_response(hz, sweep.s[:, 0, 0] * np.exp(-2j * np.pi * hz * 2e-9), 50, 7e-9)
    rho = CubicSpline(trace.time_s, trace.rho)(time_s)
    rho += np.random.default_rng(0).normal(0, 1e-3, len(rho))
    np.savetxt("z.csv", np.c_[time_s, rho], delimiter=",", header="Time (s),rho", comments="")
    return "z.csv"


@pytest.mark.parametrize("settings", [TDR, f'{TDR}\nlength = "140 mm"'])
@pytest.mark.parametrize(("load", "waveform"), [(1, True), (1, False), (0, False)])
def test_the_real_stepped_line_fails_from_one_end(station, data, settings, load, waveform):
    sweep = real(data / "fr4-microstrip/2018/stepped_140mm.s2p", load)
    result = ingested(station, behind_a_cable(sweep) if waveform else as_file(sweep), settings)
    assert result["verdict"] == "fail"
    if load:
        # Twice the file's through delay, behind the cable.
        assert details()["line"]["stop_s"] == pytest.approx(1.89e-9 + 2e-9 * waveform, abs=30e-12)


@pytest.mark.parametrize(
    ("name", "thru"),
    [
        ("sas-twinax/cable_1m.s4p", "1-3,2-4"),
        ("twisted-pair/pair_D1.s4p", "1-3,2-4"),
        ("hdmi-cable/cable_with_fixtures.s4p", "1-4,2-3"),
    ],
)
def test_a_real_cables_fixture_brings_no_warning_from_one_end(station, data, name, thru):
    result = station.json("analyze", "tdr", as_file(real(data / name, 1, thru)))
    assert (result["uniform"], result["warnings"]) == (True, [])
