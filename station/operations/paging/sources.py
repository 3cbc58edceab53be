"""From a row of a list to what stands behind it: a test's files, and their bytes."""

import re
from dataclasses import dataclass

from station.db.blobs import load_file
from station.db.database import Database
from station.db.pages.lists import result_of
from station.db.provenance import SourceFile, UsedLookup, base_name, name_of_file, provenances
from station.db.results import Result
from station.errors import InputError, NotFoundError
from station.formats.text import RawFile
from station.operations.paging.pages import LARGEST_ID


@dataclass(frozen=True)
class ShownResult(Result):
    files: tuple[SourceFile, ...]
    lookup: UsedLookup | None
    """The entries of the look-up table that stood for its fixture."""
    software_version: str


def show_result(db: str, test_id: int) -> ShownResult:
    with Database.open(db) as database, database.snapshot() as session:
        if not (result := 0 < test_id <= LARGEST_ID and result_of(session, test_id)):
            raise NotFoundError(f"there is no test {test_id}.")
        behind = provenances(session, [result.analysis_id])[result.analysis_id]
    return ShownResult(
        **vars(result),
        files=behind.files,
        lookup=behind.lookup,
        software_version=behind.software_version,
    )


def read_raw_file(db: str, sha256: str) -> RawFile:
    """Return a file of a test, an entry or a refusal as it came, named without its folders."""
    if not re.fullmatch(r"[0-9a-f]{64}", sha256):
        raise InputError("a file's sha256 is 64 hexadecimal digits, in lower case.")
    with Database.open(db) as database, database.reading() as session:
        if (name := name_of_file(session, sha256)) is None:
            raise NotFoundError(f"there is no file {sha256}.")
        return load_file(session, sha256, base_name(name))
