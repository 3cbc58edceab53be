import pytest

from tests.quality.release.plant import PASS, Plant, day


@pytest.fixture
def plant(station):
    """The lot starts with one good board, so that nothing is held for want of a test."""
    plant = Plant(station)
    plant.test("1", PASS, day(0), "--station", "bench-1", "--operator", "op-1")
    return plant
