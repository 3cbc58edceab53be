"""`station db archive`, `restore`, `relocate` and `unpack`."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from station.cli import filters, options
from station.cli.output import complain, print_json, say, warn
from station.names import counted
from station.units import DURATION

Place = Annotated[
    str, typer.Option("--to", metavar="FOLDER|URL", help="A folder, or s3://bucket/prefix.")
]


def _size(size_bytes: int) -> str:
    return f"{size_bytes / 1e9:.1f} GB" if size_bytes >= 1e9 else f"{size_bytes / 1e6:.1f} MB"


def _end_with(problems: Sequence[str], error: str) -> None:
    if problems:
        for problem in problems:
            complain(problem)
        complain(f"Error: {error}")
        raise typer.Exit(1)


def archive(
    to: Place,
    before: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Archive the tests from before this date or time."),
    ] = None,
    age_s: Annotated[
        float | None,
        options.quantity(
            "--older-than",
            of=DURATION,
            metavar="AGE",
            help="Archive the tests older than this, like 90d.",
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how much would move, and move nothing.")
    ] = False,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Move the raw files of old tests to a folder or an S3 bucket. Stations can go on working.

    Results stay in the database, and station fetches a file from the archive when it needs it.
    For S3, set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.

    Example: `station db archive --older-than 90d --to /mnt/archive/line-3`
    """
    from station.formats.times import parse_time
    from station.operations.archive import archive_files

    if (before is None) == (age_s is None):
        raise typer.BadParameter("give either --before or --older-than.")
    if age_s is None:
        limit = options.usage(parse_time)(before)
    else:
        limit = datetime.fromtimestamp(max(0, datetime.now(UTC).timestamp() - age_s), UTC)
    done = archive_files(db, limit, to, dry_run)
    if as_json:
        print_json(done)
    elif done.files:
        say(
            f"{'Would move' if dry_run else 'Moved'} {counted(done.files, 'file')} "
            f"({_size(done.size_bytes)}) to {done.archive}, in {counted(done.packs, 'pack')}."
        )
    else:
        say(f"There is no file to archive from before {limit.astimezone():%Y-%m-%d %H:%M}.")
    _end_with(done.problems, f"{counted(len(done.problems), 'file')} could not be archived.")


def restore(
    product: filters.Product = None,
    lot: filters.Lot = None,
    serial: filters.Serial = None,
    structure: filters.Structure = None,
    since: filters.Since = None,
    until: filters.Until = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Bring archived raw files back into the database: those of the chosen tests, or all.

    It does not restore a backup. For that, stop everything and put the backup in the database's
    place.

    Example: `station db restore --lot L2041`
    """
    from station.operations.archive import restore_files

    done = restore_files(db, filters.chosen(product, lot, serial, structure, since, until))
    if as_json:
        print_json(done)
    elif done.files:
        say(f"Restored {counted(done.files, 'file')} ({_size(done.size_bytes)}) to the database.")
    elif not done.left:
        say("None of these files is in an archive.")
    _end_with(done.problems, f"{counted(done.left, 'file')} could not be restored.")


def relocate(to: Place, db: options.Database = "", as_json: options.Json = False) -> None:
    """Record an archive's new place, after you have moved or copied it. This copies nothing.

    Example: `station db relocate --to /mnt/new-server/line-3`
    """
    from station.operations.archive import relocate_archive

    done = relocate_archive(db, to)
    if as_json:
        print_json(done)
        return
    say(f"The database now reads {counted(done.packs, 'pack')} from {done.archive}.")
    say("Run `station db check --archive` before you delete the old copy.")
    warn(
        f"The new place lacks {counted(other.packs, 'pack')}, which the database still reads from "
        f"{other.location}."
        for other in done.elsewhere
    )


def unpack(
    packs: Annotated[list[Path], typer.Argument(help="Packs, or folders that hold them.")],
    folder: Annotated[Path, typer.Option("--to", metavar="FOLDER", help="A new or empty folder.")],
    as_json: options.Json = False,
) -> None:
    """Extract the raw files from an archive's packs, byte for byte. It needs no database.

    Example: `station db unpack /mnt/archive/line-3/2026/03 --to recovered`
    """
    from station.operations.archive import unpack_files

    done = unpack_files(packs, folder)
    if as_json:
        print_json(done)
    else:
        say(f"Wrote {counted(done.files, 'file')} to {folder}.")
    _end_with(done.problems, "not every file could be written.")
