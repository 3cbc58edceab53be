"""A scope's noise and its edge, in simulated records that end in an open."""

from dataclasses import replace

import numpy as np
import pytest

from station.rf.tdr.line_ends import reflected_line
from station.rf.tdr.peeling import peel, ran_away
from station.rf.tdr.scope import waveform_trace
from station.rf.tdr.trace import Trace
from station.rf.tdr.waveform import Waveform
from tests import scope


@pytest.mark.parametrize("screen_ohm", [200, 1000, 5000])
@pytest.mark.parametrize("noise", [0.01, 0.02])
def test_a_clipped_open_hides_neither_the_noise_nor_the_lines_end(screen_ohm, noise):
    for seed in range(5):
        sections = ((50, 138), *scope.LAUNCH, (53, 400), (1e9, 500))
        time_ps, ohms = scope.record(sections, noise=noise, seed=seed)
        trace = waveform_trace(Waveform(time_ps * 1e-12, np.minimum(ohms, screen_ohm), "ohm"))
        # Averaging over half a rise time, even a slowed one, leaves more than a tenth.
        assert trace.noise > noise / 10
        assert reflected_line(trace, peel(trace), False).stop_s == pytest.approx(3e-9, abs=60e-12)


def test_peeling_that_runs_away_on_the_sharp_trace_is_done_on_the_plain_one():
    plain = Trace(np.arange(2000.0), np.zeros(2000), 50, 10)
    sharp = replace(plain, rho=np.random.default_rng(0).normal(0, 0.1, 2000), rise_time_s=4)
    assert ran_away(plain, peel(sharp))
    assert peel(replace(plain, sharp=sharp)).impedance_ohm == pytest.approx(np.full(2000, 50))


def test_the_rise_time_is_not_that_of_an_end_which_echoes_have_slowed():
    time_ps, rho = scope.record(
        ((50, 200), *((25, 12), (84, 12)) * 2, (50, 150), (1e9, 400)), "rho"
    )
    trace = waveform_trace(Waveform(time_ps * 1e-12, rho, "rho"))
    assert trace.rise_time_s == pytest.approx(
        scope.RISE_SAMPLES * scope.STEP_PS * 1e-12, rel=0.4, abs=0
    )


def test_interference_that_peeling_takes_for_an_end_is_refused(station):
    index = np.arange(3000)
    rows = np.c_[5.0 * index, 0.1 * np.sin(index / 4) * (index > 200)]
    np.savetxt("z.csv", rows, delimiter=",", header="Time (ps),rho", comments="")
    assert "where the trace shows no" in station.refusal("analyze", "tdr", "z.csv")
