"""What an upload holds. Its names are text to match a pattern against, and never paths here."""

import posixpath
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from station.errors import InputError
from station.formats.tables import Row
from station.formats.text import MAX_FILE_BYTES, RawFile
from station.ingest.arrivals import ACCOUNT, UNDATED, UPLOADED, Arrival, Content, Place, Sighting
from station.ingest.identify import Identifier
from station.ingest.manifest import Manifest
from station.names import checked_name, storable
from station.recipes.overrides import NO_OVERRIDES, Overrides
from station.recipes.recipe import Recipe

# PostgreSQL indexes a refused file's path, and takes about 2,700 bytes there.
LONGEST_PATH_BYTES = 2000
# Stands for a byte that is not text. As a control character, it can be part of no lot or serial.
NOT_TEXT = "\x1a"


@dataclass(frozen=True)
class SentFile:
    name: str
    """With or without its folders, by / or by backslashes."""
    content: bytes = field(repr=False)
    modified_at: datetime | None = None
    path: str | None = None
    """Its whole path on its own computer, where the name is only a part of that."""
    manifest: Sequence[Row] = ()
    """The rows of a manifest that list it."""
    problem: str | None = None
    """Why its bytes could not be sent. It is refused for that, and so still holds its lot."""
    seen: Sighting | None = None
    """With it, the file may be that of a scan."""


@dataclass(frozen=True)
class Upload:
    recipe: str
    files: Sequence[SentFile]
    facts: Mapping[str, str] = field(default_factory=dict)
    """From `stated_facts`."""
    overrides: Overrides = NO_OVERRIDES
    host: str | None = None
    """The computer that has the files. With it, a file that was saved over is known as such."""
    only_finished: bool = False
    """Pass over a file that looks as if its writer had only paused. It will be sent again."""

    @property
    def sightings(self) -> dict[Path, Sighting]:
        return {clean_name(file.name): file.seen for file in self.files if file.seen}


def clean_name(name: str) -> Path:
    text = re.sub(r"[\0\ud800-\udfff]", NOT_TEXT, name)
    text = posixpath.normpath(re.sub(r"(?<=.)\\+|\\", "/", text))
    text = re.sub(r"^(\.\.(/|$))+", "", text)
    if not text.strip("./ "):
        raise InputError("a file has no name.")
    if len(text.encode()) > LONGEST_PATH_BYTES:
        raise InputError(f"{text[:60]}...: its name is longer than {LONGEST_PATH_BYTES} bytes.")
    return Path(text)


def host_of(host: str | None, account: str) -> str:
    return ACCOUNT + account if host is None else checked_name(host, "host")


def unpack(
    upload: Upload, recipe: Recipe, account: str, arrived_at: datetime
) -> tuple[Identifier, dict[Path, Arrival]]:
    """Return what says whose each file is, and the files by their names."""
    if not upload.files:
        raise InputError("the upload has no files.")
    host = host_of(upload.host, account)
    sent: dict[Path, SentFile] = {}
    for file in upload.files:
        if sent.setdefault(name := clean_name(file.name), file).content != file.content:
            raise InputError(f"{name}: two files have this name. Send them one after the other.")
    whole = {name: clean_name(file.path) if file.path else name for name, file in sent.items()}
    arrivals = {}
    for name, file in sent.items():
        facts: dict[str, Any] = {
            "path": whole[name].as_posix(),
            "flags": dict(upload.facts),
            "manifest": [[row.line, row.cells] for row in file.manifest],
            UPLOADED: True,
        }
        if file.modified_at is None:
            facts[UNDATED] = True
        place = Place(host, facts["path"], uploaded=True)
        arrivals[name] = Arrival(place, _content(name, file, arrived_at), facts)
    manifest = Manifest(rows={whole[name]: list(file.manifest) for name, file in sent.items()})
    return Identifier(recipe, upload.facts, manifest, lambda name: whole.get(name, name)), arrivals


def _content(name: Path, file: SentFile, arrived_at: datetime) -> Content | InputError:
    if file.problem:
        return InputError(storable(file.problem))
    if len(file.content) > MAX_FILE_BYTES:
        return InputError(f"{name}: is over the limit of {MAX_FILE_BYTES // 2**20} MiB.")
    return Content(RawFile(str(name), file.content), file.modified_at or arrived_at)
