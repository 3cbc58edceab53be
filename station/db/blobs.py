"""Raw files and S-parameter tables as stored bytes. Nothing here is pickled."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from sqlalchemy import bindparam, insert, select
from sqlalchemy.orm import Session

from station.db import codec
from station.db.models import LutEntry, StoredFile
from station.errors import DatabaseError
from station.formats.text import RawFile
from station.rf.networks.network import TwoPort

_STORED = select(StoredFile.sha256).where(StoredFile.sha256 == bindparam("sha256"))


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
    connection = session.connection()
    if not connection.scalar(_STORED, {"sha256": file.sha256}):
        connection.execute(
            insert(StoredFile),
            {
                "sha256": file.sha256,
                "size_bytes": file.size_bytes,
                "content_zstd": file.content_zstd,
            },
        )


def load_file(session: Session, sha256: str, name: str) -> RawFile:
    packed = session.scalar(select(StoredFile.content_zstd).where(StoredFile.sha256 == sha256))
    file = RawFile(name, _decompress(packed or b"", name))
    if file.sha256 != sha256:
        raise DatabaseError(f"{name} does not match its hash in the database. Restore a backup.")
    return file


def pack_network(network: TwoPort) -> bytes:
    """Rows of nine little-endian doubles: frequency, then re and im of S11, S12, S21 and S22."""
    values = np.ascontiguousarray(network.s, dtype="<c16").view("<f8").reshape(-1, 8)
    return codec.compress(np.column_stack([network.frequency_hz, values]).astype("<f8").tobytes())


def unpack_network(entry: LutEntry) -> TwoPort:
    content = _decompress(entry.table_zstd, f"table entry {entry.id}")
    table = np.frombuffer(content, dtype="<f8").reshape(-1, 9)
    s = np.ascontiguousarray(table[:, 1:]).view("<c16").reshape(-1, 2, 2)
    return TwoPort(table[:, 0].copy(), s, entry.reference_ohm, entry.differential)
