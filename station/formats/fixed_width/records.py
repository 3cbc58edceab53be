"""Stretches of a file in which every record has the same width, as many analysers write them.

A record is one frequency's lines, or one row of a table. Seen as an array, each column of such a
stretch holds one digit of one number.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

Codes = NDArray[np.uint8]

# Rows of varying width are alike by chance for a few records, but not for this many.
FEWEST_RECORDS = 12
# One frequency of a 64-port takes 1,024 lines of four pairs, or one line of a fifth of a megabyte.
MOST_LINES, WIDEST_LINE = 1100, 2**18
# A tile of this many four-byte words stays in the processor's cache.
TILE_WORDS, TILE_ROWS = 2**16, 512
# A frequency in whole hertz gains a digit in each decade, and so starts a new stretch.
MOST_HALVINGS = 6
# In a line with no point, a comma may be the decimal mark.
_SEPARATORS, _BUT_COMMAS = bytes.maketrans(b",;", b"  "), bytes.maketrans(b";", b" ")


@dataclass(frozen=True)
class Stretch:
    start: int
    width: int
    count: int

    @property
    def stop(self) -> int:
        return self.start + self.width * self.count

    def rows(self, content: bytes) -> Codes:
        codes = np.frombuffer(content, np.uint8, self.width * self.count, self.start)
        return codes.reshape(self.count, self.width)


def find_stretches(content: bytes) -> list[Stretch]:
    """Return them in order. Only their line ends are looked at, and any bytes may lie between."""
    return _between(content, 0, len(content), MOST_HALVINGS)


def _between(content: bytes, start: int, stop: int, halvings: int) -> list[Stretch]:
    if not halvings or not (found := _stretch_at_middle(content, start, stop)):
        return []
    before = _between(content, start, found.start, halvings - 1)
    return [*before, found, *_between(content, found.stop, stop, halvings - 1)]


def _stretch_at_middle(content: bytes, start: int, stop: int) -> Stretch | None:
    if not (record := _record_after(content, (start + stop) // 2, stop)):
        return None
    at, width = record.start, len(record)
    codes = np.frombuffer(content, np.uint8)
    is_end = codes[start + (at - 1 - start) % width : stop : width] == ord("\n")
    own = (at - 1 - start) // width
    others = np.flatnonzero(~is_end)
    first = int(others[others < own].max(initial=-1)) + 1
    last = int(others[others > own].min(initial=len(is_end))) - 1
    # The line end before the first record may lie outside the part that is searched.
    if first == 0 and (at - start) % width == 0:
        first = -1
    found = Stretch(at - (own - first) * width, width, last - first)
    return found if found.count >= FEWEST_RECORDS else None


def _record_after(content: bytes, at: int, stop: int) -> range | None:
    """A frequency and pairs make an odd count, so only a record's first line has one."""
    first_line, starts = None, []
    at = content.find(b"\n", at, stop) + 1
    for number in range(2 * MOST_LINES):
        if not at or not (end := content.find(b"\n", at, min(stop, at + WIDEST_LINE)) + 1):
            break
        first_line, line = first_line or range(at, end), content[at:end]
        count = len(line.translate(_SEPARATORS if b"." in line else _BUT_COMMAS).split())
        if count % 2 and b"!" not in line:
            starts.append(at)
        if len(starts) == 2:
            return range(*starts)
        # A waveform's rows have a time and a value.
        if count == 2 and not starts and number > FEWEST_RECORDS:
            break
        at = end
    return first_line


def transpose(source: Codes, target: Codes) -> None:
    """Fill `target` with the transpose.

    numpy moves single bytes slowly. So they are moved four at a time, tile by tile, and then
    shifted apart, which it does for many at once.
    """
    fours = source.shape[1] // 4
    words = source[:, : 4 * fours].view("<u4")
    target[4 * fours :] = source[:, 4 * fours :].T
    rows = max(TILE_ROWS, TILE_WORDS // max(fours, 1))
    columns = TILE_WORDS // min(rows, len(source) or 1)
    for row, column in product(range(0, len(source), rows), range(0, fours, columns)):
        tile = words[row : row + rows, column : column + columns].T.copy()
        for byte in range(4):
            target[4 * column + byte : 4 * (column + len(tile)) : 4, row : row + rows] = tile
            tile >>= 8
