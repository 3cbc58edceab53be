import re
import shlex

import pytest
from typer.main import get_command

from station import __version__
from station.cli.main import app
from station.names import visible


def commands(command, path=()):
    if not hasattr(command, "commands"):
        return {path: command}
    return {
        p: c
        for name, sub in command.commands.items()
        for p, c in commands(sub, (*path, name)).items()
    }


COMMANDS = commands(get_command(app))


@pytest.mark.parametrize("path", COMMANDS, ids=" ".join)
def test_each_commands_help_has_an_example_that_parses(station, path):
    command = COMMANDS[path]
    words = shlex.split(re.search(r"Example: `station (.*?)`", command.help, re.S)[1])
    assert tuple(words[: len(path)]) == path
    command.make_context(path[-1], words[len(path) :])
    assert "Example" in station(*path, "--help").stdout


def test_the_version_is_printed(station):
    assert station("--version").stdout == f"station {__version__}\n"


def test_a_missing_file_gets_one_line(station):
    assert station.refusal("inspect", "gone.s4p").startswith("Error: gone.s4p: cannot be read")


def test_control_characters_in_a_name_cannot_drive_the_terminal():
    assert visible("a\x1b[2J\nb é") == "a\\x1b[2J b é"


def test_the_help_groups_every_command_by_job_and_shows_no_python_type(station):
    top = station("--help").stdout
    assert "─ Release a lot ─" in top and "─ Commands ─" not in top
    for path in [("lot",), *commands(get_command(app))]:
        assert not re.findall(r"<[A-Za-z]\S*|x[<>]=", station(*path, "--help").stdout), path
    assert "[1 to 8]" in station("alarms", "--help").stdout
