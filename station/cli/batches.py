"""What the commands that work through many tests share: progress, and a summary."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from station.checklist import Check
from station.cli.output import complain, print_json, say, warn
from station.names import counted, first_few

if TYPE_CHECKING:
    from station.operations.benches.remote import Server
    from station.operations.ingest import IngestSummary
    from station.operations.reanalysis import ChangedTest, KeptTest
    from station.recipes.overrides import Overrides

T = TypeVar("T")
# Of each verdict, so that the summary stays on the screen. Refused files are all listed.
MOST_LISTED = 8
MOST_WARNINGS = 10

THROUGH_SERVICE = "Through the service"
ServerUrl = Annotated[
    str | None,
    typer.Option(
        "--server",
        metavar="URL",
        help="Send the files to `station serve`. It needs $STATION_TOKEN, and no database.",
        rich_help_panel=THROUGH_SERVICE,
    ),
]
CaFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Also trust this certificate authority, such as the plant's own.",
        rich_help_panel=THROUGH_SERVICE,
    ),
]


def chosen_server(context: typer.Context, url: str | None, ca_file: Path | None) -> "Server | None":
    if url is None:
        if ca_file or context.params.get("spool"):
            raise typer.BadParameter(f"--{'ca-file' if ca_file else 'spool'} needs --server.")
        return None
    source = context.get_parameter_source("db")
    if context.find_root().params.get("db") or (source and source.name == "COMMANDLINE"):
        raise typer.BadParameter("give --server or --db, and not both.")
    from station.operations.benches.remote import Server

    return Server(url, ca_file)


def progress(items: Iterable[T], total: int, label: str) -> Iterable[T]:
    """Show a bar on a terminal's standard error, and nothing in a pipe."""
    if not sys.stderr.isatty():
        return items
    from rich.console import Console
    from rich.progress import track

    return track(items, label, total, console=Console(stderr=True), transient=True)


def print_warnings(warned: Mapping[str, Sequence[object]]) -> None:
    """Give each warning once, with the first of the tests that have it. The commonest lead."""
    for text in sorted(warned, key=lambda text: -max(1, len(warned[text])))[:MOST_WARNINGS]:
        warn([f"{text} ({_first_of(warned[text])})" if warned[text] else text])
    if len(warned) > MOST_WARNINGS:
        warn([f"... and {len(warned) - MOST_WARNINGS} more, which --json lists."])


def _first_of(tests: Sequence[object]) -> str:
    return str(tests[0]) + f" and {len(tests) - 1} more" * (len(tests) > 1)


def print_summary(summary: "IngestSummary", as_json: bool) -> None:
    """Exit with 1 afterwards if a file was refused."""
    if as_json:
        print_json(summary)
    else:
        for verdict in ("marginal", "fail", "error"):
            tests = sorted(test for test in summary.attention if test.verdict == verdict)
            for test in tests[:MOST_LISTED]:
                say(f"{verdict}: {test}: {test.reason}")
            if len(tests) > MOST_LISTED:
                say(f"... and {len(tests) - MOST_LISTED} more, in `station results`.")
        print_warnings(summary.warned)
    for refusal in summary.refused:
        complain(f"Refused: {refusal.reason}")
    if not as_json:
        say(_counts(summary))
    if summary.refused:
        raise typer.Exit(1)


def _counts(summary: "IngestSummary") -> str:
    counts = ", ".join(
        f"{count:,} {verdict}" for verdict, count in summary.verdicts.items() if count
    )
    parts = [f"Stored {counted(summary.stored, 'test')}{': ' * bool(counts)}{counts}."]
    if lots := summary.lots:
        parts.append(f"{'Lots' if lots[1:] else 'Lot'}: {first_few(lots, MOST_LISTED)}.")
    others = (
        (summary.reanalyzed, "of them got a new analysis."),
        (summary.unchanged, "stored already."),
        (len(summary.refused), "refused."),
    )
    parts += [f"{count:,} {what}" for count, what in others if count]
    if summary.ignored:
        parts.append(f"{counted(summary.ignored, 'other file')} ignored.")
    return " ".join(parts)


def overrides(
    accept: list[Check] | None, frequency_unit_hz: float | None, forget: bool = False
) -> "Overrides":
    from station.recipes.overrides import Overrides

    return Overrides(frozenset(accept or ()), frequency_unit_hz, forget)


def describe_change(test: "ChangedTest") -> str:
    return f"{test.before} -> {test.after}: {test}" + f": {test.reason}" * bool(test.reason)


def complain_of_kept(kept: "Sequence[KeptTest]") -> None:
    """Give each cause once, since a missing LUT entry may stop thousands of tests."""
    causes: dict[str, list[KeptTest]] = {}
    for test in kept:
        causes.setdefault(test.reason, []).append(test)
    for reason, tests in causes.items():
        complain(f"Not analysed again: {_first_of(tests)}: {reason}")
