"""A program that was written against a release keeps working."""

from pathlib import Path

from tests.surface import tour
from tests.surface.record import commands, surface

RELEASED = sorted(Path(__file__).with_name("released").glob("*.txt"))


def test_nothing_that_a_release_offered_has_gone(station, demo):
    today = surface(demo)
    gone = {
        release.stem: sorted(set(release.read_text("utf-8").splitlines()) - today)
        for release in RELEASED
    }
    assert gone["0.1.0"] == []
    assert not any(gone.values())


def test_the_tour_runs_every_command_that_ends_by_itself():
    missing = [
        name
        for name, command in commands()
        if not hasattr(command, "commands")
        and f"\n{name.removeprefix('station ')}" not in tour.COMMANDS
    ]
    assert sorted(missing) == [
        f"station {name}" for name in ("dashboard", "demo", "serve", "watch", "worker")
    ]
