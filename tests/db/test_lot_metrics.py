import numpy as np
import pytest
from pytest import approx

from station.db.database import Database
from station.db.lot_metrics import Series
from station.db.lot_summaries import read_summaries
from tests.history import line
from tests.records import target

LOSS = Series("L3", "loss", 4e9, "dB/in")
pytestmark = pytest.mark.usefixtures("station")


def moments(series=LOSS):
    with Database.open(target()) as database:
        [cell] = read_summaries(database, [1])[1].cells(series)
    return cell.moments


def test_a_lots_figures_take_each_boards_last_sound_test():
    with line() as made:
        for serial, value, verdict in [
            (1, 70, "fail"),
            (1, 50, "pass"),
            (2, 53, "pass"),
            (2, 99, "error"),
            (3, 99, "error"),
            (4, 62, "fail"),
        ]:
            made.test("A", serial, value, verdict)
    found = moments()
    assert (found.count, found.mean, found.sigma) == approx((3, 55, np.std([50, 53, 62], ddof=1)))


def test_the_worst_of_a_band_is_one_series_wherever_each_board_has_it():
    with line() as made:
        made.test("A", 1, 2, metric={"name": "x_margin", "frequency_hz": 1e9})
        made.test("A", 2, 4, metric={"name": "x_margin", "frequency_hz": 7e9})
    assert moments(Series("L3", "x_margin", None, "dB/in")).mean == 3
