"""What front ends hand to operations. It imports nothing heavy, so that start-up is quick."""

import os
from dataclasses import dataclass
from pathlib import Path

from station.errors import InputError
from station.formats.text import RawFile
from station.names import checked_reason

DEFAULT_DATABASE = "station.db"
PathLike = str | os.PathLike[str]
# A file on disk, or one that is in memory already.
Source = Path | RawFile


def database_target(db: PathLike | None) -> str:
    return os.fspath(db or os.environ.get("STATION_DB") or DEFAULT_DATABASE)


@dataclass(frozen=True)
class FileLength:
    file: Source
    length_m: float

    @property
    def path(self) -> Path:
        return self.file if isinstance(self.file, Path) else Path(self.file.name)


class RequestError(InputError):
    """The request is incomplete or out of range, whatever the database holds."""


def optional_reason(text: str | None) -> str | None:
    return None if text is None else checked_reason(text)
