"""A table's formats and widths, chosen so that a column has one form and no word is cut."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

DIGITS, MOST_DECIMALS = 4, 6
# A cell is drawn on a canvas, so its width is estimated. These are generous for its font.
LETTER_PIXELS, PADDING_PIXELS, LINE_PIXELS = 7, 24, 19
# Longer texts wrap. A longer word than MOST_LETTERS is a path or a hash.
WRAP_LETTERS, MOST_LETTERS, MOST_LINES = 60, 120, 8
# Streamlit wraps text only in rows that are higher than 64 pixels.
ROW_PIXELS, WRAPPING_ROW_PIXELS = 35, 65


@dataclass(frozen=True)
class ColumnLayout:
    pixels: int
    lines: int = 1
    decimals: int | None = None
    time: bool = False


def decimals(title: str, values: Sequence[float]) -> int:
    """Give the largest value four digits and the smallest three, but no zeros that all end in."""
    finite = [abs(value) for value in values if math.isfinite(value)]
    if "(%)" in title:
        return 1
    if not any(finite):
        return 0
    largest, smallest = (math.floor(math.log10(end(filter(None, finite)))) for end in (max, min))
    # A value that happens to be near zero must not fill its column with digits.
    most = min(max(DIGITS - 1 - largest, min(DIGITS - 2 - smallest, DIGITS), 0), MOST_DECIMALS)
    return next(
        places
        for places in range(most + 1)
        if all(round(value, places) == round(value, most) for value in finite)
    )


def _width(letter: str) -> float:
    """In usual letters. Those of East Asian scripts are twice as wide."""
    if letter in " .,:;()/-fijlrtI":
        return 0.6
    return 2 if letter > "\u2e7f" else 1.6 if letter in "mwMW%" else 1.25 if letter.isupper() else 1


def _pixels(*texts: str) -> int:
    letters = (sum(map(_width, text)) for text in texts)
    return round(min(max(letters), MOST_LETTERS) * LETTER_PIXELS) + PADDING_PIXELS


def lay_out(title: str, values: Sequence[object]) -> ColumnLayout:
    if any(isinstance(value, datetime) for value in values):
        return ColumnLayout(_pixels(title, "2000-01-01 00:00"), time=True)
    if numbers := [value for value in values if isinstance(value, float)]:
        places = decimals(title, numbers)
        ends = (f"{end:.{places}f}" for end in (min(numbers), max(numbers)))
        return ColumnLayout(_pixels(title, *ends), decimals=places)
    texts = {str(value) for value in values if value is not None}
    wrapped = [
        textwrap.wrap(text, WRAP_LETTERS, break_long_words=False, break_on_hyphens=False)
        if len(text) > WRAP_LETTERS
        else [text]
        for text in texts
    ]
    lines = min(max(map(len, wrapped), default=1), MOST_LINES)
    return ColumnLayout(_pixels(title, *(line for text in wrapped for line in text)), lines)


def row_pixels(columns: Sequence[ColumnLayout]) -> int:
    lines = max((column.lines for column in columns), default=1)
    return ROW_PIXELS if lines <= 1 else max(WRAPPING_ROW_PIXELS, lines * LINE_PIXELS + 8)
