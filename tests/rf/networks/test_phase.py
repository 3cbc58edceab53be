import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from station.rf.networks.phase import delay_s, phase_lag
from tests.factory import HZ


@settings(max_examples=50)
@given(st.integers(0, 2**32 - 1), st.floats(0.01e-9, 15e-9), st.integers(0, 200))
def test_the_phase_is_anchored_and_survives_bad_points(seed, delay, first):
    hz, rng = HZ[first:], np.random.default_rng(seed)
    through = np.exp(-2j * np.pi * hz * delay)
    bad = rng.choice(len(hz), 2, replace=False)
    through[bad] *= np.exp(2j * np.pi * rng.random(2))
    np.testing.assert_allclose(
        np.delete(phase_lag(hz, through), bad), np.delete(2 * np.pi * hz * delay, bad)
    )
    assert delay_s(hz, through) == pytest.approx(delay, rel=1e-6, abs=0)
