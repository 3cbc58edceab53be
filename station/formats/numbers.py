"""Blocks of numbers in text, converted quickly, with the line named when one is wrong."""

import re
from collections.abc import Iterator

import numpy as np

from station.errors import InputError
from station.rf.networks.network import Real

# Small enough to stay in the processor's cache, and to add nothing to a large file's memory.
PIECE_CHARACTERS = 2**18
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
    try:
        return np.concatenate([np.empty(0), *map(_convert, _pieces(text))])
    except ValueError as error:
        for number, row in rows(text, first_line):
            for word in row:
                if not _NUMBER.fullmatch(word):
                    raise InputError(f"line {number}: '{word[:30]}' is not a number.") from error
        raise InputError("holds something other than numbers among its data.") from error


def _pieces(text: str) -> Iterator[bytes]:
    start = 0
    while start < len(text):
        stop = text.find("\n", start + PIECE_CHARACTERS) + 1 or len(text)
        yield text[start:stop].encode()
        start = stop


def _convert(piece: bytes) -> Real:
    # pyarrow converts several times as fast as numpy or Python.
    import pyarrow as pa
    import pyarrow.compute as pc

    in_word = np.zeros(len(piece) + 2, dtype=bool)
    codes = np.frombuffer(piece, dtype=np.uint8)
    in_word[1:-1] = (codes != ord(" ")) & ((codes < ord("\t")) | (codes > ord("\r")))
    edges = np.flatnonzero(in_word[1:] != in_word[:-1]).astype(np.int64, copy=False)
    if not len(edges):
        return np.empty(0)
    # Words and the gaps between them alternate. With the gaps marked null, no text is copied.
    every_other = bytes([0b01010101]) * (len(edges) // 8 + 1)
    buffers = [pa.py_buffer(part) for part in (every_other, edges, piece)]
    words = pa.Array.from_buffers(pa.large_string(), len(edges) - 1, buffers)
    values = pc.cast(words, pa.float64())
    return np.frombuffer(values.buffers()[1], dtype=np.float64, count=len(values))[::2].copy()
