import numpy as np
import pytest

from station.rf.channels.cable_metrics import DecibelCurve, worst_margin
from station.rf.channels.limit_lines import LimitLine, Segment

GAPPED = LimitLine((Segment(1e9, 4e9, 10, root=-2), Segment(6e9, 10e9, 8, log=-3)), "min")


def test_a_gap_between_segments_limits_nothing():
    hz = np.arange(1, 101) * 1e8
    curve = DecibelCurve(hz, np.where(hz == 5e9, 0.0, 9.0), doubtful_hz=((4.5e9, 4.6e9),))
    margin = worst_margin(curve, GAPPED)
    assert (margin.frequency_hz, margin.value_db, margin.limit_db) == (1e9, 9, 8)
    assert margin.complete
    assert GAPPED.at([4e9, 5e9, 10e9]) == pytest.approx([6, np.nan, 5], nan_ok=True)


def test_the_outline_shows_jumps_and_gaps():
    corners = [(1e9, 0.1), (3e9, 0.7), (3e9, 4.0), (9e9, 4.3)]
    assert list(zip(*LimitLine.through(corners, "max").outline(), strict=True)) == corners
    assert np.isnan(GAPPED.outline()[1]).sum() == 1
