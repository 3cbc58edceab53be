"""Users' files as bytes and as text, however they were saved."""

import codecs
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Self

from station.errors import InputError

# A four-port sweep of 100,001 points, the most that analysers take, is about 60 MB.
MAX_FILE_BYTES = 128 * 2**20

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class RawFile:
    """The bytes of a file, and the name that messages call it by."""

    name: str
    content: bytes

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            if path.exists() and not path.is_file():
                raise InputError(f"{path}: is not a file.")
            if (size := path.stat().st_size) > MAX_FILE_BYTES:
                raise InputError(
                    f"{path}: has {size / 2**20:.0f} MiB, "
                    f"and the limit is {MAX_FILE_BYTES // 2**20} MiB."
                )
            return cls(str(path), path.read_bytes())
        except (OSError, ValueError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise InputError(f"{path}: cannot be read ({cause}).") from error

    @cached_property
    def sha256(self) -> str:
        return sha256(self.content).hexdigest()


@dataclass(frozen=True)
class Text:
    """Decoded text, with `\\n` line ends."""

    text: str
    code_page_assumed: bool
    """The bytes are not Unicode, so letters outside ASCII are a guess (Windows-1252)."""

    @property
    def warnings(self) -> tuple[str, ...]:
        if not self.code_page_assumed:
            return ()
        return ("is not UTF-8, so it was read as Windows-1252. Check any accented names.",)


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of mostly ASCII text.
    head = content[:256]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 3 and head[1 - offset :: 2].count(0) < 3:
            return encoding
    return "utf-8"


def decode(content: bytes) -> Text:
    encoding, assumed = _encoding(content), False
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise InputError(f"is cut short or damaged: it is not valid {encoding}.") from error
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        assumed = True
    if "\0" in text:
        raise InputError("holds binary data, not text. Export it again as a text file.")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Old Windows software ends a file with Ctrl-Z.
    text = text.removesuffix("\x1a").lstrip("\ufeff")
    if not text or text.isspace():
        raise InputError("is empty.")
    return Text(text, assumed)
