"""Blocks of numbers in text, converted quickly, with the line named when one is wrong."""

import re
from collections.abc import Iterator

import numpy as np

from station.errors import InputError
from station.formats.fixed_width.digits import read_digits
from station.formats.fixed_width.records import find_stretches
from station.rf.networks.network import Real

# A large file is taken in windows, since fresh memory for copies of all of it costs as much time as
# its numbers do. One holds enough records of a 64-port to show that they have one width.
WINDOW_BYTES = 4 * 2**20
# Small enough to stay in the processor's cache.
PIECE_BYTES = 2**18
# Fewer fixed-width rows than fill this are converted sooner one number at a time.
LEAST_STRETCH_BYTES = 2**17
# Most numbers take more. Room that is set aside for them and not used costs no memory.
FEW_CHARACTERS = 8
_NUMBER = re.compile(
    r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf|infinity)", re.IGNORECASE | re.ASCII
)
# What word processors and spreadsheets put in place of a minus sign or a space.
TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\ufeff": " "})


def plain(text: str) -> str:
    """Rewrite rows of numbers with decimal points, and nothing but white space between them.

    In a block that has no point and is divided by something else, a comma is the decimal mark.
    Anywhere else it divides values.
    """
    if not text.isascii():
        text = text.translate(TYPOGRAPHY)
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
        numbers, count = np.empty(len(text) // FEW_CHARACTERS), 0
        for block in _blocks(text):
            if count + len(block) > len(numbers):
                numbers = np.concatenate([numbers[:count], np.empty(count + len(block))])
            numbers[count : (count := count + len(block))] = block
        return numbers[:count]
    except ValueError as error:
        for number, row in rows(text, first_line):
            for word in row:
                if not _NUMBER.fullmatch(word):
                    raise InputError(f"line {number}: '{word[:30]}' is not a number.") from error
        raise InputError("holds something other than numbers among its data.") from error


def _blocks(text: str) -> Iterator[Real]:
    start = 0
    while start < len(text):
        stop = text.find("\n", start + WINDOW_BYTES) + 1 or len(text)
        content, done = text[start:stop].encode(), 0
        for stretch in find_stretches(content) if len(content) >= LEAST_STRETCH_BYTES else ():
            if stretch.stop - stretch.start >= LEAST_STRETCH_BYTES:
                numbers = read_digits(stretch.rows(content), _convert)
                if numbers is not None:
                    yield from _in_pieces(content, done, stretch.start)
                    yield numbers
                    done = stretch.stop
        if done and stop < len(text):
            # The window ends inside a record, so the next one starts with that record.
            start = stop - len(content[done:].decode())
        else:
            yield from _in_pieces(content, done, len(content))
            start = stop


def _in_pieces(content: bytes, start: int, stop: int) -> Iterator[Real]:
    while start < stop:
        end = content.find(b"\n", start + PIECE_BYTES, stop) + 1 or stop
        yield _convert(memoryview(content)[start:end])
        start = end


def _convert(piece: bytes | memoryview) -> Real:
    # pyarrow converts several times as fast as numpy or Python.
    import pyarrow as pa
    import pyarrow.compute as pc

    in_word = np.zeros(len(piece) + 2, dtype=bool)
    codes = np.frombuffer(piece, dtype=np.uint8)
    # White space is the blank, and the five codes from the tab on. Those below it wrap round.
    np.logical_and(codes != ord(" "), codes - np.uint8(ord("\t")) > 4, out=in_word[1:-1])
    edges = np.flatnonzero(in_word[1:] != in_word[:-1]).astype(np.int64, copy=False)
    if not len(edges):
        return np.empty(0)
    # Words and the gaps between them alternate. With the gaps marked null, no text is copied.
    every_other = bytes([0b01010101]) * (len(edges) // 8 + 1)
    buffers = [pa.py_buffer(part) for part in (every_other, edges, piece)]
    words = pa.Array.from_buffers(pa.large_string(), len(edges) - 1, buffers)
    values = pc.cast(words, pa.float64())
    return np.frombuffer(values.buffers()[1], dtype=np.float64, count=len(values))[::2].copy()
