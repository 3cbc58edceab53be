"""Raw files and S-parameter tables as stored bytes. Nothing here is pickled."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from sqlalchemy import bindparam, delete, insert, select, update
from sqlalchemy.orm import Session

from station.db import codec
from station.db.archive import fetching
from station.db.archive.stores import open_store
from station.db.models import ArchivedFile, LutEntry, Pack, RefusedFile, StoredFile, Test, TestFile
from station.errors import DatabaseError
from station.formats.text import RawFile
from station.rf.networks.network import TwoPort

_THIS = StoredFile.sha256 == bindparam("sha256")
_STORED = select(ArchivedFile.pack_id).select_from(StoredFile).outerjoin(ArchivedFile).where(_THIS)
# One statement, so that it finds the file in one place or the other while that is being moved.
_WHERE = _STORED.outerjoin(Pack).add_columns(
    StoredFile.content_zstd,
    Pack.location,
    Pack.name,
    ArchivedFile.offset_bytes,
    ArchivedFile.length_bytes,
)


@dataclass(frozen=True)
class PackedFile:
    """A file that is ready to store, so that no compressing is done under the write lock."""

    name: str
    sha256: str
    size_bytes: int
    content_zstd: bytes

    @classmethod
    def of(cls, file: RawFile) -> Self:
        return cls(file.name, file.sha256, len(file.content), codec.encode(file.content))


def _decompress(content_zstd: bytes, what: str) -> bytes:
    try:
        return codec.decode(content_zstd)
    except ValueError as error:
        raise DatabaseError(f"{what} is damaged in the database. Restore a backup.") from error


def store_file(session: Session, file: PackedFile) -> None:
    """One that is in an archive comes back, since something new now needs it."""
    connection = session.connection()
    if not (stored := connection.execute(_STORED, {"sha256": file.sha256}).first()):
        connection.execute(
            insert(StoredFile),
            {
                "sha256": file.sha256,
                "size_bytes": file.size_bytes,
                "content_zstd": file.content_zstd,
            },
        )
    elif stored.pack_id:
        bring_back(session, file.sha256, file.content_zstd)


def bring_back(session: Session, sha256: str, content_zstd: bytes) -> bool:
    """Put an archived file into the database again. Return False if it is there already."""
    execute = session.connection().execute
    if not execute(delete(ArchivedFile).filter_by(sha256=sha256)).rowcount:
        return False
    execute(update(StoredFile).filter_by(sha256=sha256).values(content_zstd=content_zstd))
    tests = select(TestFile.test_id).filter_by(sha256=sha256)
    execute(update(Test).where(Test.id.in_(tests)).values(archived=None))
    execute(update(RefusedFile).filter_by(sha256=sha256).values(archived=None))
    return True


def opened(content_zstd: bytes, sha256: str, name: str) -> RawFile | None:
    """Return the file that these stored bytes hold, or None if it is not the one with this hash."""
    try:
        file = RawFile(name, _decompress(content_zstd, name))
    except DatabaseError:
        return None
    return file if file.sha256 == sha256 else None


def load_file(session: Session, sha256: str, name: str) -> RawFile:
    """It may wait for an archive, or raise `ArchiveError`. So never call it as the writer."""
    row = session.execute(_WHERE, {"sha256": sha256}).first()
    if row and row.location:
        store = open_store(row.location)
        stored = fetching.fetch(store, row.name, row.offset_bytes, row.length_bytes)
        if fetched := opened(stored, sha256, name):
            return fetched
        raise fetching.damaged(row.location, row.name)
    file = RawFile(name, _decompress(row.content_zstd if row else b"", name))
    if file.sha256 != sha256:
        raise DatabaseError(f"{name} does not match its hash in the database. Restore a backup.")
    return file


def pack_network(network: TwoPort) -> bytes:
    """Rows of nine little-endian doubles: frequency, then re and im of S11, S12, S21 and S22."""
    values = np.ascontiguousarray(network.s, dtype="<c16").view("<f8").reshape(-1, 8)
    return codec.compress(np.column_stack([network.frequency_hz, values]).astype("<f8").tobytes())


def unpack_network(entry: LutEntry) -> TwoPort:
    content = _decompress(entry.table_zstd, f"LUT entry {entry.id}")
    table = np.frombuffer(content, dtype="<f8").reshape(-1, 9)
    s = np.ascontiguousarray(table[:, 1:]).view("<c16").reshape(-1, 2, 2)
    return TwoPort(table[:, 0].copy(), s, entry.reference_ohm, entry.differential)
