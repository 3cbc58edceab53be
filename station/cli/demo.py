"""`station demo`."""

import io
import shlex
import sys
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from itertools import groupby
from pathlib import Path
from typing import Annotated

import typer

from station.cli.options import FAILED_BOARD
from station.cli.output import complain, say

# Of these commands there are dozens, and only the first is shown.
_REPEATED = {("lut", "verify"): "checks", ("lot", "plan"): "plans"}


def demo(
    context: typer.Context,
    folder: Annotated[Path, typer.Option(help="Where its files and its own database go.")] = Path(
        "station-demo"
    ),
    dashboard: Annotated[
        bool, typer.Option(help="On a terminal, start the service and its dashboard afterwards.")
    ] = True,
) -> None:
    """Simulate a production line, and show its dashboard. Your own database is not used.

    Example: `station demo`
    """
    from station.simulate.demo_files import DATABASE, review_commands, write_demo

    database = ["--db", str(folder / DATABASE)]

    def run(command: list[str], quiet: bool = False) -> None:
        if not quiet:
            say()
            say(f"$ station {shlex.join(command)}")
        heard = io.StringIO()
        with ExitStack() as stack:
            if quiet:
                stack.enter_context(redirect_stdout(heard))
                stack.enter_context(redirect_stderr(heard))
            status = context.find_root().command.main([*command, *database], standalone_mode=False)
        if status and not (status == FAILED_BOARD and command[:2] == ["lot", "status"]):
            complain(heard.getvalue().strip())
            raise typer.Exit(status)

    say(f"Simulating a production line into {folder}. All of its data are SIMULATED.")
    say(f"Each command below runs with {shlex.join(database)}.")
    for name, group in groupby(write_demo(folder), key=lambda command: tuple(command[:2])):
        first, *others = group
        run(first)
        for command in others:
            run(command, quiet=name in _REPEATED)
        if name in _REPEATED:
            say(f"... and {len(others)} more {_REPEATED[name]} like it.")
    for command in (["lots"], *review_commands(folder)):
        run(command)
    say()
    say(f"These lots are simulated. The recipes in {folder} are there to copy.")
    say(f"To see them on charts: station serve {shlex.join(database)}")
    if dashboard and sys.stdin.isatty() and sys.stdout.isatty():
        command = ["serve", "--no-log-requests", *database]
        context.find_root().command.main(command, standalone_mode=False)
