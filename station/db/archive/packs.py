"""A pack is a plain tar file: `index.json`, and then each file's stored bytes under its SHA-256.

The same files give the same bytes, and a pack is named by its own SHA-256. So a run that is
repeated, or two that run at once, leave one pack and not two.
"""

import io
import json
import tarfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from hashlib import sha256
from pathlib import Path
from typing import Any

from station.db.blobs import opened
from station.db.export import file_name, make_empty_folder, safe_name
from station.errors import cannot_write
from station.names import counted

INDEX, FORMAT = "index.json", 1


@dataclass(frozen=True)
class Member:
    sha256: str
    stored: bytes
    uses: Sequence[dict[str, Any]]
    """The tests and refusals that it belongs to."""


@dataclass(frozen=True)
class Packed:
    name: str
    content: bytes
    places: dict[str, tuple[int, int]]
    """The offset and the length of each file's stored bytes."""


@dataclass(frozen=True)
class Unpacked:
    files: int
    problems: tuple[str, ...]


def make_pack(members: Sequence[Member], oldest: datetime) -> Packed:
    index = {"format": FORMAT, "files": {member.sha256: member.uses for member in members}}
    parts = {INDEX: json.dumps(index, indent=1, default=datetime.isoformat).encode()}
    parts |= {member.sha256: member.stored for member in members}
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w", format=tarfile.USTAR_FORMAT) as tar:
        for name, content in parts.items():
            header = tarfile.TarInfo(name)
            header.size, header.mtime = len(content), max(0, int(oldest.timestamp()))
            tar.addfile(header, io.BytesIO(content))
    buffer.seek(0)
    with tarfile.open(fileobj=buffer, mode="r:") as tar:
        places = {one.name: (one.offset_data, one.size) for one in tar if one.name != INDEX}
    content = buffer.getvalue()
    return Packed(f"{oldest:%Y/%m/%d}/{sha256(content).hexdigest()}.tar", content, places)


def is_intact(name: str, content: bytes) -> bool:
    return name.endswith(f"/{sha256(content).hexdigest()}.tar")


def unpack(packs: Sequence[Path], folder: Path) -> Unpacked:
    """Write the files where `station db export` would. A damaged one does not stop the others."""
    count, problems = 0, []
    try:
        make_empty_folder(folder)
        for pack in packs:
            for found in _files_in(pack):
                if isinstance(found, str):
                    problems.append(f"{pack}: {found}")
                else:
                    count += _write(folder / found[0], found[1])
    except OSError as error:
        raise cannot_write(error.filename or folder, error) from error
    return Unpacked(count, tuple(problems))


def _write(path: Path, content: bytes) -> bool:
    # Lengths may be told apart by their folders alone, and a file may be in two packs.
    while path.exists():
        if path.read_bytes() == content:
            return False
        path = path.with_name(f"_{path.name}")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return True


def _files_in(pack: Path) -> Iterator[tuple[Path, bytes] | str]:
    """Yield each file with its path, or what is wrong."""
    try:
        with tarfile.open(pack, "r:") as tar:
            parts = ((one.name, file.read()) for one in tar if (file := tar.extractfile(one)))
            left = json.loads(next(parts)[1])["files"]
            for name, stored in parts:
                paths = list(map(_path_of, left.pop(name)))
                if raw := opened(stored, name, name):
                    yield from ((path, raw.content) for path in paths)
                else:
                    yield f"{paths[0].as_posix()} is damaged."
            if left:
                yield f"is cut short, and lacks {counted(len(left), 'file')}."
    except OSError as error:
        yield f"cannot be read ({error.strerror})."
    except (tarfile.TarError, StopIteration, ValueError, LookupError, TypeError, AttributeError):
        yield "is not a pack, or is damaged."


def _path_of(use: dict[str, Any]) -> Path:
    name = file_name(use["name"])
    if "refusal_id" in use:
        return Path("refused", f"{int(use['refusal_id'])}_{name}")
    product, lot = safe_name(use["product"]), safe_name(use["lot"])
    return Path("tests", product, lot, f"test-{int(use['test_id'])}", name)
