"""`station db`."""

from pathlib import Path
from typing import Annotated

import typer

from station.cli import filters, options
from station.cli.output import complain, print_json, say
from station.names import counted


def _contents(tests: int, files: int, entries: int) -> str:
    of_lut = counted(entries, "LUT entry", "LUT entries")
    return f"{counted(tests, 'test')}, {counted(files, 'file')} and {of_lut}"


def upgrade(db: options.Database = "", as_json: options.Json = False) -> None:
    """Create the database, or migrate it to this release's format.

    Example: `station db upgrade --db line-3.db`
    """
    from station.operations.database import upgrade_database

    done = upgrade_database(db)
    if as_json:
        print_json(done)
    elif done.before == done.format:
        say(f"{done.database} is up to date (format {done.format}).")
    else:
        say(f"{'Upgraded' if done.before else 'Created'} {done.database} (format {done.format}).")


def check(
    noted_hash: Annotated[
        str | None,
        typer.Option(
            metavar="HASH",
            help="Verify that the audit trail still has this hash from an earlier check.",
        ),
    ] = None,
    with_archive: Annotated[
        bool, typer.Option("--archive", help="Also read and verify every archived file.")
    ] = False,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Verify the database, its stored files and its audit trail. Stations can go on working.

    Example: `station db check --db backup-2026-03-04.db`
    """
    from station.operations.database import check_database

    with options.misuse():
        checked = check_database(db, noted_hash, with_archive)
    if as_json:
        print_json(checked)
    elif not checked.problems:
        contents = _contents(checked.tests, checked.files, checked.table_entries)
        say(f"{checked.database} is in good order: {contents}.")
        if checked.archives:
            places = " and ".join(archive.location for archive in checked.archives)
            read = "It was verified too." if with_archive else "Add --archive to verify it."
            say(f"The archive in {places} holds {checked.archived_files:,} of the files. {read}")
        if checked.audit_hash:
            say(
                f"The audit trail ends at entry {checked.audit_entries}. "
                "Keep its hash in a safe place, for --noted-hash:"
            )
            say(checked.audit_hash)
    if checked.problems:
        for problem in checked.problems:
            complain(problem)
        if own := len(checked.problems) - checked.archive_problems:
            complain(
                f"Error: {checked.database} has {counted(own, 'problem')}. "
                "Restore a backup, unless the lines above give another cause or fix."
            )
        if checked.archive_problems:
            complain(f"Error: the archive has {counted(checked.archive_problems, 'problem')}.")
        raise typer.Exit(1)


def backup(
    file: Annotated[Path, typer.Argument(help="The new file to write.")],
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Back up an SQLite database while it is in use. The backup is a database like any other.

    Example: `station db backup backup-2026-03-04.db`
    """
    from station.operations.database import back_up_database

    done = back_up_database(db, file)
    if as_json:
        print_json(done)
    else:
        say(f"Backed up {done.database} to {file} ({done.size_bytes / 2**20:.1f} MiB).")
        for archive in done.archives:
            say(
                f"The files archived in {archive.location} are not in the backup. "
                "Back up the archive too."
            )


def copy(
    target: Annotated[str, typer.Argument(help="An empty PostgreSQL database, or a new file.")],
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Copy every record into an empty database, from SQLite to PostgreSQL or back.

    Example: `station db copy postgresql://station@server/line --db station.db`
    """
    from station.operations.database import copy_database

    done = copy_database(db, target)
    if as_json:
        print_json(done)
    else:
        contents = _contents(done.rows["tests"], done.rows["raw_files"], done.rows["lut_entries"])
        say(f"Copied {contents} from {done.database} to {done.copy}.")
        for archive in done.archives:
            say(f"The files archived in {archive.location} stay there. The copy reads them too.")


def export(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    product: filters.Product = None,
    lot: filters.Lot = None,
    serial: filters.Serial = None,
    structure: filters.Structure = None,
    since: filters.Since = None,
    until: filters.Until = None,
    db: options.Database = "",
    as_json: options.Json = False,
) -> None:
    """Write the stored raw files, byte for byte, with a manifest for each product.

    Example: `station db export for-customer --lot L2041`
    """
    from station.operations.database import export_files, holds_password

    if holds_password(str(folder)):
        raise typer.BadParameter("FOLDER is where the files go. Name the database with --db.")
    where = filters.chosen(product, lot, serial, structure, since, until)
    exported = export_files(db, folder, where)
    if as_json:
        print_json(exported)
        return
    say(f"Wrote {counted(exported.files, 'file')} to {folder}.")
    for manifest in exported.manifests:
        say(f"Manifest: {manifest}")
