"""Blocks of numbers in text, converted quickly, with the line named when one is wrong."""

import re
from collections.abc import Iterator

import numpy as np

from station.errors import InputError
from station.rf.network import Real

_NUMBER = re.compile(
    r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf|infinity)", re.IGNORECASE | re.ASCII
)
# What word processors and spreadsheets put in place of a minus sign or a space.
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\ufeff": " "})


def plain(text: str) -> str:
    """Rewrite rows of numbers with decimal points, and nothing but white space between them.

    In a block that has no point and is divided by something else, a comma is the decimal mark.
    Anywhere else it divides values.
    """
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY)
    if ";" in text:
        text = text.replace(";", " ")
    if "," in text:
        decimal = "." not in text and not re.search(r",\s|,[^\s,]*,", text)
        text = text.replace(",", "." if decimal else " ")
    return text


def rows(text: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the words of each line that has any."""
    for number, match in enumerate(re.finditer(r"[^\n]*\n?", text), first_line):
        if words := match[0].split():
            yield number, words


def parse_numbers(text: str, first_line: int) -> Real:
    """Return every number in text that has been through `plain`."""
    # pyarrow does this several times as fast as numpy or Python.
    import pyarrow as pa
    import pyarrow.compute as pc

    encoded = text.encode()
    offsets = pa.py_buffer(np.array([0, len(encoded)], dtype=np.int32))
    block = pa.Array.from_buffers(pa.string(), 1, [None, offsets, pa.py_buffer(encoded)])
    try:
        words = pc.ascii_split_whitespace(block).flatten()
        # White space at either end splits off an empty word.
        words = words[int(encoded[:1].isspace()) : len(words) - encoded[-1:].isspace()]
        values = pc.cast(words, pa.float64())
    except pa.ArrowInvalid as error:
        for number, row in rows(text, first_line):
            for word in row:
                if not _NUMBER.fullmatch(word):
                    raise InputError(f"line {number}: '{word[:30]}' is not a number.") from error
        raise InputError("holds something other than numbers among its data.") from error
    return np.frombuffer(values.buffers()[1], dtype=np.float64, count=len(values))
