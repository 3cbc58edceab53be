"""What the tests of the archive do again and again."""

from pathlib import Path
from uuid import uuid4

from tests.records import sql

OLD = ("db", "archive", "--before", "2022-01-01", "--to")


def exported(station, *more):
    station("db", "export", folder := uuid4().hex, *more)
    return {path.name: path.read_bytes() for path in Path(folder, "tests").rglob("*.s4p")}


def in_archive():
    """Return the serials whose files have no bytes in the database."""
    rows = sql(
        "SELECT serial FROM boards JOIN tests ON board_id = boards.id "
        "JOIN test_files ON test_id = tests.id JOIN raw_files USING (sha256) "
        "WHERE length(content_zstd) = 0"
    )
    return sorted(serial for (serial,) in rows)


def packs(folder="archive"):
    return sorted(Path(folder).rglob("*.tar"))
