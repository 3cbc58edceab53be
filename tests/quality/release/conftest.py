from functools import cache

import pytest
from typer import testing
from typer.main import get_command

from station.db.database import kept_open
from tests.quality.release.plant import PASS, Plant, day
from tests.records import target

_built_once = cache(get_command)


@pytest.fixture(autouse=True)
def commands_built_once(monkeypatch):
    """Building them for each call would take half the time of these tests."""
    monkeypatch.setattr(testing, "_get_command", _built_once)


@pytest.fixture
def plant(station):
    """The lot starts with one good board, so that nothing is held for want of a test."""
    plant = Plant(station)
    with kept_open(target()):
        plant.test("1", PASS, day(0), "--station", "bench-1", "--operator", "op-1")
        yield plant
