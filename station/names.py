"""The names that users give to lots, serials and the like, and how a message lists them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from station.errors import InputError

# Longer than any label, and short enough for an index on either engine.
LONGEST_NAME = 200
LONGEST_REASON = 2000
# What a terminal obeys, what turns the text after it around, and bytes that are not text.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
# A fact's name is stored in lower case. Plants write these words otherwise.
_ABBREVIATIONS = {word.lower(): word for word in ("ID", "IPC", "PCB", "PN", "PO", "RoHS", "UL")}


def checked_name(text: str, what: str, longest: int = LONGEST_NAME) -> str:
    """Return a name trimmed, and composed so that it is the same from every file system."""
    name = unicodedata.normalize("NFC", text).replace("\xa0", " ").strip()
    if not name:
        raise InputError(f"the {what} is empty.")
    if len(name) > longest:
        raise InputError(f"the {what} has {len(name)} characters, and the limit is {longest}.")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise InputError(f"the {what} {name!a} has a control character or a byte that is not text.")
    return name


def checked_reason(text: str) -> str:
    if not text.strip():
        raise InputError("a reason is needed, for the record.")
    return checked_name(" ".join(text.split()), "reason", LONGEST_REASON)


def visible(text: str) -> str:
    """Return text on one line, with its control characters spelled out, like \\x1b."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], re.sub(r"[\t\r\n]+", " ", text))


def storable(text: str) -> str:
    """Return a path or a message with the bytes that are not text spelled out."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\0")


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Return `1 board` or `2,400 boards`. `plural` is for a noun that takes more than an s."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def some_of(names: Iterable[str], most: int = 12) -> str:
    """Return a list that stays readable: `1, 2 and 3`, or the first ones `and 20 more`."""
    *first, last = names
    if len(first) >= most:
        first, last = first[: most - 1], f"{len(first) - most + 2} more"
    return f"{', '.join(first)} and {last}" if first else last


def first_few(names: Sequence[str], most: int = 4, comma: str = ", ") -> str:
    """Return a plain list, `1, 2, 3`, or the first `most` of it `and 20 more`."""
    more = len(names) - most
    return comma.join(names[:most]) + f" and {more} more" * (more > 0)


def fact_title(name: str) -> str:
    first, *rest = name.split("_")
    start = _ABBREVIATIONS.get(first, first.capitalize())
    return " ".join([start, *(_ABBREVIATIONS.get(word, word) for word in rest)])
