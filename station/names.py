"""The names that users give to lots, serials, probers and the like."""

import unicodedata

from station.errors import InputError

# Longer than any label, and short enough for an index on either engine.
LONGEST_NAME = 200


def checked_name(text: str, what: str) -> str:
    """Return a name trimmed, and composed so that it is the same from every file system."""
    name = unicodedata.normalize("NFC", text).replace("\xa0", " ").strip()
    if not name:
        raise InputError(f"the {what} is empty.")
    if len(name) > LONGEST_NAME:
        raise InputError(f"the {what} has {len(name)} characters, and the limit is {LONGEST_NAME}.")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        raise InputError(f"the {what} {name!a} has a control character or a byte that is not text.")
    return name


def storable(text: str) -> str:
    """Return a path or a message with the bytes that are not text spelled out."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\0")
