import pytest

from station.db.database import kept_open
from tests.quality.release.plant import PASS, Plant, day
from tests.records import target


@pytest.fixture
def plant(station):
    """The lot starts with one good board, so that nothing is held for want of a test."""
    plant = Plant(station)
    with kept_open(target()):
        plant.test("1", PASS, day(0), "--station", "bench-1", "--operator", "op-1")
        yield plant
