"""A file as it arrived: its bytes, where it lay, and what was said about it."""

import os
import socket
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from station.errors import InputError
from station.formats.text import RawFile
from station.ingest.manifest import Manifest, absolute
from station.ingest.timing import modification_time
from station.names import storable

if TYPE_CHECKING:
    from station.judging.evaluate import Source as Parsed
    from station.recipes.structure import Part

# Keys in the facts of a file that was uploaded, and of one that came without its modification time.
UPLOADED, UNDATED = "uploaded", "undated"
# The key of the scan that said whose a file is.
SCANNED = "scan"
# Starts the `host` of an upload that names no computer. No computer's name has a space.
ACCOUNT = "account "


def this_host() -> str:
    return storable(socket.gethostname())


@dataclass(frozen=True)
class Place:
    host: str
    path: str
    """With / on every system, and absolute unless it was uploaded."""
    refusal_id: int | None = None
    """The record that the bytes came from, where they did not come from the disk."""
    uploaded: bool = False
    """The path is then only a name, and must never be looked for on this computer."""

    @property
    def origin(self) -> str | None:
        """Two uploads under one name need not be one file that was saved over."""
        return None if self.host.startswith(ACCOUNT) else f"{self.host}:{self.path}"


@dataclass(frozen=True)
class Content:
    file: RawFile
    modified_at: datetime
    parsed: "Parsed | None" = None
    """What its structure's settings read in it, where that has been done already."""


@dataclass(frozen=True)
class Sighting:
    """When a file appeared on a bench, by the turns of its scans."""

    bench: str
    before: str | None
    """The turn at a moment when it was not there yet. None where nobody saw such a moment."""
    after: str | None = None
    """The turn at a moment when it was finished. None stands for now."""
    by_hand: bool = False
    """A person chose it for this board."""


@dataclass(frozen=True)
class Claim:
    """What storing a file does to a scan. With no structure, the file is nobody's."""

    scan_id: int
    turn: int | None
    structure: str | None
    part: "Part | None"
    file_id: int | None = None
    """Its row, if it has been taken before."""
    stops: bool = False
    """It ends the scan, though it is nobody's."""


@dataclass(frozen=True)
class Arrival:
    place: Place
    content: Content | InputError
    """The error where the file cannot be read."""
    facts: dict[str, Any]
    claim: Claim | None = None

    @property
    def readable(self) -> Content | None:
        return self.content if isinstance(self.content, Content) else None

    def read(self) -> Content:
        if isinstance(self.content, InputError):
            raise self.content
        return self.content


Source = Callable[[Path], Arrival | None]
"""Gives the file at a path, or None where there is none."""


@dataclass(frozen=True)
class Disk:
    """The source of files on this computer. It notes all that identifying them again needs."""

    flags: Mapping[str, str] = field(default_factory=dict)
    manifest: Manifest = field(default_factory=Manifest)

    def __call__(self, path: Path) -> Arrival | None:
        if not os.path.isfile(path):  # noqa: PTH113
            return None
        content: Content | InputError
        try:
            content = Content(RawFile.read(path), modification_time(path))
        except InputError as error:
            content = error
        where = absolute(path)
        facts = {
            "path": where.as_posix(),
            "flags": dict(self.flags),
            "manifest": [[row.line, row.cells] for row in self.manifest.rows.get(where, ())],
        }
        return Arrival(Place(this_host(), storable(where.as_posix())), content, facts)
