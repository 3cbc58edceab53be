import numpy as np
import pytest

from station.errors import InputError
from station.rf.channels.cable_metrics import DecibelCurve, worst_margin
from station.rf.channels.limit_lines import LimitLine, Segment

BENT = LimitLine((Segment(1e9, 4e9, 10, root=-2), Segment(4e9, 10e9, 8, log=-3)), "min")


def test_a_bent_line_limits_only_its_band():
    hz = np.arange(1, 121) * 1e8
    curve = DecibelCurve(hz, np.where(hz == 11e9, 0.0, 9.0), doubtful_hz=((0.5e9, 0.6e9),))
    margin = worst_margin(curve, BENT)
    assert (margin.frequency_hz, margin.value_db, margin.limit_db) == (1e9, 9, 8)
    assert margin.complete
    expected = [8 - 3 * np.log10(4), 5, np.nan]
    assert BENT.at([4e9, 10e9, 11e9]) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("start_hz", [3.9e9, 4.1e9])
def test_segments_must_join(start_hz):
    with pytest.raises(InputError, match="no gap and no overlap"):
        LimitLine((Segment(1e9, 4e9, 10), Segment(start_hz, 10e9, 8)), "min")


def test_the_outline_shows_jumps():
    corners = [(1e9, 0.1), (3e9, 0.7), (3e9, 4.0), (9e9, 4.3)]
    assert list(zip(*LimitLine.through(corners, "max").outline(), strict=True)) == corners
