"""What is in a folder, found by asking. Network shares send no reliable notifications."""

import os
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from station.ingest.identify import is_hidden

# With the settling time and the analysis, this leaves room in the two seconds to a verdict.
POLL_S = 0.2
# Saving over a file does not touch its folder's time. So the folders that changed last are
# listed on every look, and the others in turn for this long.
BUSY_FOLDERS = 8
TURN_S = 0.02


class Stamp(NamedTuple):
    """What tells that a file has changed, without reading it."""

    size_bytes: int
    modified_ns: int


def stamp_of(path: Path) -> Stamp | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return Stamp(status.st_size, status.st_mtime_ns)


@dataclass
class _Listing:
    real_path: str
    stamp: Stamp | None = None
    files: dict[str, Stamp] = field(default_factory=dict)
    folders: set[str] = field(default_factory=set)
    listed_in: str | None = None
    """The turn of the look that last listed it."""
    checked_in: str | None = None
    """That of the last look to find no new name in it."""


class Poller:
    def __init__(self, root: Path) -> None:
        self._problems: dict[Path, str] = {}
        # In the order in which they were last listed.
        self._listings = {root: _Listing(os.path.realpath(root))}
        self._real_paths = {self._listings[root].real_path}
        self._busy: deque[Path] = deque(maxlen=BUSY_FOLDERS)
        self._changes: dict[Path, Stamp | None] = {}
        self._turn: str | None = None
        self.unchanged_in: dict[Path, str | None] = {}
        """For each of the last changes, the turn of the last look that is sure to be before it."""

    @property
    def problems(self) -> set[str]:
        """Why the topmost folders that cannot be listed cannot. Their files count as unchanged."""
        return {text for at, text in self._problems.items() if at.parent not in self._problems}

    def changes(self, turn: str | None = None) -> dict[Path, Stamp | None]:
        """Return the files that are new or changed since the last call, and None for those gone."""
        self._changes, self.unchanged_in, self._turn = {}, {}, turn
        due = {
            folder: folder in self._busy or listing.stamp != stamp_of(folder) or not listing.stamp
            for folder, listing in self._listings.items()
        }
        for folder in filter(due.get, due):
            self._list(folder)
        deadline = time.monotonic() + TURN_S
        for folder in (folder for folder in due if not due[folder]):
            self._list(folder)
            if time.monotonic() > deadline:
                break
        for folder in due:
            if not due[folder] and folder in self._listings and folder not in self._problems:
                self._listings[folder].checked_in = turn
        return self._changes

    def _list(self, folder: Path) -> None:
        if (listing := self._listings.pop(folder, None)) is None:
            return
        self._listings[folder] = listing
        stamp = stamp_of(folder)
        try:
            files, folders = _read_folder(folder)
        except OSError as error:
            listing.stamp = None
            self._problems[folder] = f"{folder}: cannot be listed ({error.strerror})."
            return
        self._problems.pop(folder, None)
        if files != listing.files:
            for name in files.keys() | listing.files.keys():
                if files.get(name) != listing.files.get(name):
                    self._changes[folder / name] = files.get(name)
                    since = listing.listed_in if name in listing.files else listing.checked_in
                    self.unchanged_in[folder / name] = since
            if folder in self._busy:
                self._busy.remove(folder)
            self._busy.append(folder)
        for name in listing.folders - folders:
            self._forget(folder / name)
        added = sorted(folders - listing.folders)
        listing.stamp, listing.files, listing.folders = stamp, files, folders
        absent_in = listing.checked_in
        listing.listed_in = listing.checked_in = self._turn
        for name in added:
            # A link may lead back to a folder that is watched already.
            if (real_path := os.path.realpath(folder / name)) in self._real_paths:
                folders.remove(name)
                continue
            self._real_paths.add(real_path)
            self._listings[folder / name] = _Listing(real_path, checked_in=absent_in)
            self._list(folder / name)

    def _forget(self, folder: Path) -> None:
        listing = self._listings.pop(folder)
        self._real_paths.discard(listing.real_path)
        self._problems.pop(folder, None)
        self._changes |= dict.fromkeys(folder / name for name in listing.files)
        for name in listing.folders:
            self._forget(folder / name)


def _read_folder(folder: Path) -> tuple[dict[str, Stamp], set[str]]:
    files, folders = {}, set()
    with os.scandir(folder) as entries:
        for entry in (entry for entry in entries if not is_hidden(entry.name)):
            # It may be gone by now, or be a link to nowhere.
            with suppress(OSError):
                if entry.is_dir():
                    folders.add(entry.name)
                elif entry.is_file():
                    status = entry.stat()
                    files[entry.name] = Stamp(status.st_size, status.st_mtime_ns)
    return files, folders
