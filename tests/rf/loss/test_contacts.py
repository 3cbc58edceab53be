import numpy as np
import pytest

from station.rf.loss.contacts import find_step
from station.rf.loss.propagation import Propagation
from tests.factory import HZ, INCH, loss_db_per_in

LINE_DB = 5 * loss_db_per_in(HZ)


def step(loss_db):
    return find_step(Propagation(HZ, loss_db * np.log(10) / 20 / (5 * INCH) + 0j), 5)


def test_a_few_points_of_the_wrong_sign_are_no_step():
    loss_db = LINE_DB.copy()
    loss_db[2:4] *= -1
    assert step(loss_db).size_db == pytest.approx(0, abs=0.01)


def test_a_step_counts_only_where_it_stands_clear_of_the_ripple():
    assert step(LINE_DB - 0.12).is_unusual(0)
    rippled = step(LINE_DB - 0.16 * np.cos(2 * np.pi * HZ / 1.2e9))
    assert rippled.size_db < -0.09
    assert rippled.error_db_per_in(0) == 0


def test_a_step_counts_only_beyond_the_scatter_of_the_entry():
    found = step(LINE_DB - 0.12)
    assert [found.error_db_per_in(db / 5) for db in (0.1, 0.15)] == pytest.approx([0.024, 0])
