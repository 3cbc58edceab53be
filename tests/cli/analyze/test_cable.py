import numpy as np
import pytest

from station.cli.analyze.cable import Method
from station.rf.fixtures.bisection import Bisection
from station.simulate.cable import Cable, Open
from tests.paper_cables import COZZA, ZHANG_HZ, cozza, lc_connector, saved, zhang, zhang_connector

CABLE = ("analyze", "cable")


def test_zhangs_fault_reads_about_half_until_the_connectors_are_removed(station):
    sweep, pair = zhang(zhang_connector)
    command = (*CABLE, saved(sweep), "--length", "3m")
    [before] = station.json(*command)["faults"]
    [after] = station.json(*command, "--connector-file", saved(pair, "pair"))["faults"]
    assert before["resistance_ohm"] == pytest.approx(5.327, rel=0.15)
    assert after["kind"] == "resistive"
    assert after["resistance_ohm"] == pytest.approx(10, abs=0.05)
    assert after["position_m"] == pytest.approx(1.05, abs=0.01)
    assert after["gamma_over_fc_ps"] is None


@pytest.mark.parametrize(("gamma0", "fc_hz"), COZZA)
def test_cozzas_faults_have_their_severity_once_the_width_is_stated(station, gamma0, fc_hz):
    file, width = saved(cozza(gamma0, fc_hz, 1e9)), f"{2e8 / fc_hz} m"
    [fault] = station.json(*CABLE, file, "--velocity-factor", 0.667, "--fault-width", width)[
        "faults"
    ]
    assert (fault["kind"], fault["resistance_ohm"]) == ("soft", None)
    assert fault["position_m"] == pytest.approx(0.8, abs=0.01)
    assert fault["gamma0"] == pytest.approx(gamma0, rel=0.03)


def test_a_sound_cable_says_what_could_have_been_seen(station):
    file = saved(Cable(3.0).four_port(ZHANG_HZ))
    output = station(*CABLE, file, "--length", "3m", "--at", "1GHz").stdout
    assert all(words in output for words in ("No fault found", "Smallest visible", "1.65 dB"))


def test_a_broken_cable_is_work_done(station):
    file = saved(Cable(3.0, faults=(Open(1.0, "negative"),)).four_port(ZHANG_HZ))
    assert "negative leg" in station(*CABLE, file, "--length", "3m").stdout


def test_a_connector_for_another_band_is_refused(station):
    sweep, pair = zhang(lc_connector)[0], zhang(lc_connector, np.arange(1, 101) * 1e6)[1]
    line = station.refusal(*CABLE, saved(sweep), "--connector-file", saved(pair, "pair"))
    assert "same band" in line


@pytest.mark.parametrize("option", [("--velocity-factor", "66"), ("--bisection", "halves")])
def test_an_impossible_option_is_wrong_usage(station, option):
    station.misuse(*CABLE, "cable.s2p", *option)


def test_every_bisection_is_offered():
    assert Method == Bisection


def test_the_plot_marks_the_fault(station, tmp_path):
    station(*CABLE, saved(zhang(lc_connector)[0]), "--length", "3m", "--plot", "cable.svg")
    assert "resistive" in (tmp_path / "cable.svg").read_text()
