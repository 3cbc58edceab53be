"""A specification's text, by its built-in name or from a user's file."""

import os
from dataclasses import dataclass
from pathlib import Path

from station.errors import NotFoundError, about
from station.formats.text import RawFile, decode_names

_BUILT_IN = Path(__file__).with_name("built_in")


@dataclass(frozen=True)
class SpecText:
    origin: str
    """The built-in name, or the file's path."""
    text: str


def built_in_names() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def find_spec(name_or_path: str, folder: Path | None = Path()) -> SpecText:
    """A path is relative to `folder`. With no folder, only the built-in names are known."""
    name, names = name_or_path.strip().lower(), built_in_names()
    if name in names:
        return SpecText(name, (_BUILT_IN / f"{name}.toml").read_text("utf-8"))
    path = folder and folder / name_or_path.replace("\\", "/")
    if path is None or not (name.endswith(".toml") or os.path.isfile(path)):  # noqa: PTH113
        raise NotFoundError(
            f"'{name_or_path}' is {'neither a file nor' if folder else 'not'} a built-in "
            f"specification. Those are: {', '.join(names)}."
        )
    file = RawFile.read(path)
    with about(file.name):
        return SpecText(file.name, decode_names(file.content).text)
