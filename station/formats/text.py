"""Users' files as bytes and as text, however they were saved."""

import codecs
import locale
import os
import re
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Self

from station.errors import InputError

# A 64-port of 2,000 points takes 250 to 380 MiB. PostgreSQL sends a value as two characters to the
# byte, and at most 1 GiB of them, so no larger file could be fetched again unless it compressed.
MAX_FILE_BYTES = 500 * 2**20
CODE_PAGE_VARIABLE, WESTERN = "STATION_CODE_PAGE", "cp1252"
_FIX = f"Save it as UTF-8, or set {CODE_PAGE_VARIABLE} to its code page, such as cp950 or cp932."

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

# glibc hands a file's few megabytes back to the system after each one, and faulting them in again
# takes a sixth of the next file's reading. Once it has freed a block this large, it keeps them.
_ = len(bytes(12 * 2**20))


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
    assumed_code_page: str | None
    """Set where the bytes are not Unicode, so that letters outside ASCII are a guess."""

    @property
    def warnings(self) -> tuple[str, ...]:
        if not self.assumed_code_page:
            return ()
        return (
            f"is not UTF-8, so it was read as {self.assumed_code_page}. Check its names. {_FIX}",
        )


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
    encoding, assumed = _encoding(content), None
    # Windows line ends, which most analysers write, go three times as quickly from the bytes.
    if encoding == "utf-8" and b"\r" in content and not re.search(rb"\r(?!\n)", content):
        content = content.replace(b"\r", b"")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            raise InputError(f"is cut short or damaged: it is not valid {encoding}.") from error
        code_page = _code_page()
        text = content.removeprefix(codecs.BOM_UTF8).decode(code_page, errors="replace")
        stated = os.environ.get(CODE_PAGE_VARIABLE) and "\ufffd" not in text
        assumed = None if stated else code_page
    if "\0" in text:
        raise InputError("holds binary data, not text. Export it again as a text file.")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Old Windows software ends a file with Ctrl-Z.
    text = text.removesuffix("\x1a").lstrip("\ufeff")
    if not text or text.isspace():
        raise InputError("is empty.")
    return Text(text, assumed)


def _code_page() -> str:
    """Return the code page that the user has stated, or else that of this Windows computer."""
    name = os.environ.get(CODE_PAGE_VARIABLE) or (
        locale.getencoding() if os.name == "nt" else WESTERN
    )
    try:
        b"a".decode(name, errors="replace")
    except (LookupError, ValueError) as error:
        raise InputError(f"{CODE_PAGE_VARIABLE} is '{name}', which is not a code page.") from error
    return name


def decode_names(content: bytes) -> Text:
    """Decode a file whose names will be stored, refusing a guess that is plainly wrong."""
    text = decode(content)
    # Western text has no three accents in a row, and no UTF-8 among its bytes.
    if text.assumed_code_page == WESTERN and (
        odd := re.search(r"[^\0-\x7f]{3}|Ã[^\0-\x7f]", text.text)
    ):
        line = text.text.count("\n", 0, odd.start()) + 1
        raise InputError(f"line {line}: is neither UTF-8 nor Western Windows text. {_FIX}")
    return text
