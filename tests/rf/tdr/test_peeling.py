import numpy as np
import pytest
from scipy.special import ndtr

from benchmarks.stepped_line import reflected_wave
from station.rf.tdr.clustering import Clustering, best_centres
from station.rf.tdr.peeling import peel
from station.rf.tdr.scope import waveform_trace
from station.rf.tdr.segments import find_segments
from station.rf.tdr.trace import Trace
from station.rf.tdr.waveform import Waveform
from tests.references import reference

# Rinehart's board, simulated: seven sections of 1 in, each a round trip of 300 ps.
SECTIONS_OHM = [50, 30, 80, 50, 80, 30, 50]
STEP_S = 2e-12
TIME_S = np.arange(-200, 1250) * STEP_S
LAYERS_OHM = np.repeat(np.array(SECTIONS_OHM, dtype=float), 150)


def gaussian_edge(rise_s):
    return ndtr(TIME_S / (rise_s / 2.563))


def sections(profile, trace):
    return [s.impedance_ohm for s in find_segments(profile, trace, 0, 2.1e-9)]


def test_peeling_undoes_the_closed_form_echoes_of_three_planes():
    a, b, c = -0.25, 50 / 110, -30 / 130
    echoes = [a, (1 - a**2) * b, (1 - a**2) * ((1 - b**2) * c - a * b**2)]
    profile = peel(Trace(np.arange(3.0), np.cumsum(echoes), 50, 1))
    assert profile.impedance_ohm == pytest.approx([30, 80, 50])
    assert reflected_wave(np.array([30.0, 80, 50]), np.ones(3)) == pytest.approx(np.cumsum(echoes))


@pytest.mark.parametrize(("end_ohm", "kind"), [(1e12, "open"), (1e-9, "short")])
def test_peeling_stops_at_a_total_reflection(end_ohm, kind):
    rho = reflected_wave(np.array([60.0] * 40 + [end_ohm]), np.ones(200))
    profile = peel(Trace(np.arange(200.0), rho, 50, 1))
    assert profile.stopped_by == kind
    assert profile.impedance_ohm == pytest.approx([60] * 40)


STIMULI = {
    "gaussian edge": gaussian_edge(35e-12),
    "slow gaussian edge": gaussian_edge(70e-12),
    "ringing edge": gaussian_edge(25e-12)
    * (1 + 0.2 * np.exp(-np.abs(TIME_S) / 2e-10) * np.sin(TIME_S / 2e-11)),
    "gaussian pulse": np.exp(-((TIME_S / 20e-12) ** 2) / 2),
    "falling edge": -gaussian_edge(35e-12),
}


@pytest.mark.parametrize("with_incident", [0, 1])
@pytest.mark.parametrize("shape", STIMULI)
def test_rineharts_line_peels_within_half_an_ohm_for_any_stimulus(shape, with_incident):
    volts = 0.25 * STIMULI[shape]
    seen = reflected_wave(LAYERS_OHM, volts) + with_incident * volts
    trace = waveform_trace(Waveform(TIME_S, seen, "volt"), Waveform(TIME_S, volts, "volt"))
    assert sections(peel(trace), trace) == reference(
        f"Simulated, stepped line after Rinehart, {shape}: each section, Ω", SECTIONS_OHM, abs=0.5
    )


@pytest.mark.parametrize("rise_s", [20e-12, 35e-12, 70e-12])
@pytest.mark.parametrize("quantity", ["volt", "rho", "ohm", "ohm with the incident edge"])
def test_rineharts_line_peels_within_half_an_ohm_without_its_stimulus(quantity, rise_s):
    edge = gaussian_edge(rise_s)
    rho = reflected_wave(LAYERS_OHM, edge)
    values = {
        "volt": 0.01 + 0.2 * (edge + rho),
        "rho": rho,
        "ohm": 50 * (1 + rho) / (1 - rho),
        "ohm with the incident edge": 50 * (edge + rho) / (2 - edge - rho),
    }[quantity]
    trace = waveform_trace(Waveform(TIME_S, values, quantity.split()[0]))
    segments = find_segments(peel(trace), trace, 0, 2.1e-9)
    assert [s.impedance_ohm for s in segments] == pytest.approx(SECTIONS_OHM, abs=0.5)
    assert [s.start_s for s in segments] == pytest.approx(np.arange(7) * 3e-10, abs=15e-12)


@pytest.mark.parametrize("noise", [0.002, 0.01])
def test_kmeans_peeling_reads_rineharts_noisy_line_within_two_ohms(noise):
    clean = reflected_wave(LAYERS_OHM, gaussian_edge(35e-12))
    for seed in range(20):
        rho = clean + np.random.default_rng(seed).normal(0, noise, len(clean))
        trace = waveform_trace(Waveform(TIME_S, rho, "rho"))
        clustering = Clustering(trace)
        profile = clustering.profile(clustering.chosen_k())
        assert sections(profile, trace) == pytest.approx(SECTIONS_OHM, abs=2)


def test_kmeans_centres_are_the_means_of_the_best_partition():
    fits = best_centres(np.array([0, 0.02, 0.5, 0.52, 0.54, 1.0]), 3)
    assert fits[2][0] == pytest.approx([0.01, 0.52, 1.0])
    assert fits[2][1] == pytest.approx(np.sqrt((2 * 0.01**2 + 2 * 0.02**2) / 6))
