"""An archive in a folder, on a disk or a share."""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

from station.db.durable import sync_folder
from station.errors import ArchiveError

# No pack takes this long to write, so its run was killed.
ABANDONED_AFTER_S = 3600
_PARTIAL = ".pack-{}.partial"
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@dataclass(frozen=True)
class Folder:
    location: str

    def size_of(self, name: str) -> int | None:
        with self._explained("reached"), suppress(FileNotFoundError):
            return Path(self.location, name).stat().st_size
        return None

    def read(self, name: str, offset_bytes: int, length_bytes: int) -> bytes | None:
        with self._explained("reached"):
            with suppress(FileNotFoundError), Path(self.location, name).open("rb") as file:
                file.seek(offset_bytes)
                return file.read(length_bytes)
            Path(self.location).stat()
        return None

    def write(self, name: str, content: bytes) -> None:
        root = Path(self.location)
        path, partial = root / name, root / _PARTIAL.format(uuid4().hex)
        with self._explained("written"):
            new = [folder for folder in root.parents if not folder.exists()]
            path.parent.mkdir(parents=True, exist_ok=True)
            self._remove_abandoned()
            try:
                _write_through(partial, content)
                if partial.read_bytes() != content:
                    raise OSError(errno.EIO, "a pack was read back with other bytes")
                partial.replace(path)
            finally:
                with suppress(OSError):
                    partial.unlink()
            # A name is durable only once its folder is, and so on upwards.
            for folder in (*(root / part for part in Path(name).parents), root.parent):
                sync_folder(folder)
            for folder in new:
                sync_folder(folder.parent)

    def _remove_abandoned(self) -> None:
        for path in Path(self.location).glob(_PARTIAL.format("*")):
            with suppress(OSError):
                if time.time() - path.stat().st_mtime > ABANDONED_AFTER_S:
                    path.unlink()

    @contextmanager
    def _explained(self, done: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            advice = "Check that it is mounted, and that this account may use it."
            if error.errno in _FULL:
                advice = "Free some space there, or archive to another place."
            elif error.errno == errno.ENOENT:
                advice = "Mount it. If it has moved, run `station db relocate`."
            raise ArchiveError(
                f"the archive {self.location} cannot be {done} ({error.strerror}). {advice}"
            ) from error


def _write_through(path: Path, content: bytes) -> None:
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
        if sys.platform == "linux":
            # So that it is read back from the disk, and not from memory.
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
