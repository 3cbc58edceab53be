"""The raw files back on a disk, byte for byte, with manifests that `station ingest` reads."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePosixPath

from sqlalchemy import select
from sqlalchemy.orm import Session

from station.db.blobs import load_file
from station.db.models import (
    Analysis,
    Board,
    Lot,
    LutSource,
    ProberCheck,
    RefusedFile,
    Test,
    TestFile,
)
from station.db.provenance import base_name
from station.db.refusals import STORED
from station.db.results import Filter, current
from station.errors import InputError, cannot_write
from station.formats.csv_text import format_csv
from station.names import visible

MANIFEST = "manifest.csv"
# Windows allows 260 characters in a whole path, unless it is set up for more.
LONGEST_PART = 60
_FORBIDDEN = re.compile(r'[\x00-\x1f<>:"/\\|?*]|^[. ]|[. ]$|^(?=~\$)')
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)


@dataclass(frozen=True)
class Exported:
    files: int
    manifests: tuple[str, ...]


@dataclass(frozen=True)
class _File:
    row: dict[str, object]
    """Its line of the manifest."""
    sha256: str
    tested_at: datetime
    of_copy: bool


def safe_name(name: str) -> str:
    """Return a user's text as one file name on any system. The manifest has the text itself."""
    name = _FORBIDDEN.sub("_", name[-LONGEST_PART:]) or "_"
    return f"_{name}" if _DEVICE.match(name) else name


def file_name(stored_name: str) -> str:
    return safe_name(base_name(stored_name))


def make_empty_folder(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise InputError(f"{folder}: is not empty. Give a new or empty folder.")


def export_files(session: Session, folder: Path, where: Filter) -> Exported:
    """Write the chosen tests' files. With no filter, write the other raw files too."""
    try:
        make_empty_folder(folder)
        count, manifests = 0, []
        for product, files in _test_files(session, where).items():
            home = folder / "tests" / safe_name(product)
            while home.exists():
                home = home.with_name(f"{home.name}_")
            for file in files:
                _write(session, home / str(file.row["file"]), file.sha256, file.tested_at)
            # Elsewhere, a copy might come first and be taken for the original.
            rows = [file.row for file in files if not file.of_copy]
            header = list(dict.fromkeys(name for file in files for name in file.row))
            table = format_csv(header, ([row.get(name) for name in header] for row in rows))
            (home / MANIFEST).write_text(table, encoding="utf-8-sig")
            count += len(files)
            manifests.append(str(home / MANIFEST))
        if not where.conditions():
            for name, sha256 in _other_files(session):
                _write(session, folder / name, sha256)
                count += 1
    except OSError as error:
        raise cannot_write(error.filename or folder, error) from error
    return Exported(count, tuple(manifests))


def _test_files(session: Session, where: Filter) -> dict[str, list[_File]]:
    """Return the files of each product's tests."""
    query = (
        current(Lot.product, Lot.name.label("lot"), Board.serial, Analysis.details, Test, TestFile)
        .join(TestFile, TestFile.test_id == Test.id)
        .where(*where.conditions())
        .order_by(Test.id, TestFile.position)
    )
    products: dict[str, list[_File]] = {}
    taken: set[str] = set()
    for found in session.execute(query):
        product, lot, test, file = found.product, found.lot, found.Test, found.TestFile
        path = PurePosixPath(safe_name(lot), f"test-{test.id}", file_name(file.name))
        if str(path).casefold() in taken:
            # Lengths and roles may be told apart by their folders alone.
            path = path.with_name(f"{file.position}_{path.name}")
        taken.add(str(path).casefold())
        row = {
            "file": path,
            "lot": lot,
            "serial": found.serial,
            "structure": test.structure,
            "length": None if file.length_m is None else f"{file.length_m:.12g} m",
            **({"role": file.role} if file.role else {}),
            "tested_at": test.tested_at,
            "station": test.station,
            "operator": test.operator,
        }
        conditions = {name: visible(str(value)) for name, value in test.conditions.items()}
        products.setdefault(product, []).append(
            _File(row | conditions, file.sha256, test.tested_at, "copy" in found.details)
        )
    return products


def _other_files(session: Session) -> Iterator[tuple[str, str]]:
    for file in session.scalars(current(TestFile, withdrawn=True).join(Test.files)).all():
        yield f"withdrawn/{file.test_id}_{file.position}_{file_name(file.name)}", file.sha256
    for source in session.scalars(select(LutSource)).all():
        name = f"table/entry-{source.entry_id}/{source.position}_{file_name(source.name)}"
        yield name, source.sha256
    for check in session.scalars(select(ProberCheck)).all():
        yield f"checks/{check.id}_{safe_name(check.coupon)}", check.sha256
    for refused in session.scalars(select(RefusedFile)).all():
        if refused.sha256 and refused.resolution != STORED:
            yield f"refused/{refused.id}_{file_name(refused.path)}", refused.sha256


def _write(session: Session, path: Path, sha256: str, at: datetime | None = None) -> None:
    content = load_file(session, sha256, path.name).content
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    if at:
        os.utime(path, (at.timestamp(), at.timestamp()))
