"""The numbers of fixed-width records, from their columns of digits.

A whole number up to 2**53 and a power of ten up to 10**22 are both exact as doubles. So their
product or quotient is rounded once, and is the very double that any correct parser gives.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from station.formats.fixed_width.records import Codes, transpose
from station.rf.networks.network import Mask, Real

EXACT_WHOLE, EXACT_POWER = 2**53, 22
# More digits may overflow 64 bits.
MOST_DIGITS = 19
# Numbers to convert at once, which stay in the processor's cache.
BATCH = 2**16
# One letter for what each column holds: a blank, a digit, a point, an E, or `?` for anything else.
_FIELD = re.compile(rb"(?P<lead>\?*)d+(?:\.(?P<decimals>d*))?(?:e(?P<sign>\??)(?P<power>d{1,3}))?")
_KINDS = np.full(256, ord("?"), np.uint8)
_KINDS[list(b" \t\n.eE")] = list(b"   .ee")
_POWERS = np.array([float(10**power) for power in range(EXACT_POWER + 1)])


def read_digits(rows: Codes, general: Callable[[bytes], Real]) -> Real | None:
    """Return every number in order, or None unless each has the same columns in every row.

    `general` converts text, and gets the few numbers that are not exact in this way.
    """
    if not (fields := _fields(rows)):
        return None
    count, width = rows.shape
    numbers = np.empty((count, sum(map(len, fields.values()))))
    for kinds, found in fields.items():
        places, starts = np.array(found).T
        at_once = min(count, max(1, BATCH // len(found)))
        offsets = np.add.outer(np.arange(at_once) * width, starts).ravel()
        for first in range(0, count, at_once):
            batch = rows[first : first + at_once]
            text = _columns(batch, offsets[: len(batch) * len(found)], len(kinds))
            if (values := _values(text, kinds, general)) is None:
                return None
            numbers[first : first + at_once, places] = values.reshape(len(batch), -1)
    return numbers.ravel()


def _columns(rows: Codes, offsets: NDArray[np.intp], length: int) -> Codes:
    """Return the first character of the words that start at these offsets, then the second..."""
    at_any_byte = np.ndarray(rows.size - length + 1, f"V{length}", rows.data, strides=1)
    words = at_any_byte[offsets].view(np.uint8).reshape(-1, length)
    transpose(words, columns := np.empty(words.T.shape, np.uint8))
    return columns


def _fields(rows: Codes) -> dict[bytes, list[tuple[int, int]]] | None:
    """Return, for each way to write a number, the place in the row and first column of each."""
    low, high = rows.min(axis=0), rows.max(axis=0)
    kinds = np.where(low == high, _KINDS[low], np.uint8(ord("?")))
    kinds[(low >= ord("0")) & (high <= ord("9"))] = ord("d")
    fields = defaultdict(list)
    for place, field in enumerate(re.finditer(rb"\S+", kinds.tobytes())):
        fields[field[0]].append((place, field.start()))
    plain = all(
        _FIELD.fullmatch(kinds) and len(kinds.partition(b"e")[0].replace(b".", b"")) <= MOST_DIGITS
        for kinds in fields
    )
    return fields if plain else None


def _values(text: Codes, kinds: bytes, general: Callable[[bytes], Real]) -> Real | None:
    """Convert numbers that are written alike. The first axis of `text` runs along a number."""
    field = _FIELD.fullmatch(kinds)
    assert field
    digits = text - np.uint8(ord("0"))
    negative = _leading_sign(text[: field.end("lead")], digits)
    if negative is None:
        return None
    whole = _whole(
        digits[[i for i, kind in enumerate(kinds.partition(b"e")[0]) if kind != ord(".")]]
    )
    decimals, values = len(field["decimals"] or b""), whole.astype(float)
    inexact = whole > EXACT_WHOLE
    if field["power"]:
        power = _whole(digits[field.start("power") :]).astype(np.int16)
        if field["sign"]:
            sign = text[field.start("sign")]
            if not np.all((sign == ord("+")) | (sign == ord("-"))):
                return None
            # A comma stands between them in ASCII.
            power *= ord(",") - sign.astype(np.int16)
        power -= decimals
        inexact |= np.abs(power) > EXACT_POWER
        values /= _POWERS.take(np.clip(-power, 0, EXACT_POWER).astype(np.intp))
        if power.max() > 0:
            values *= _POWERS.take(np.clip(power, 0, EXACT_POWER).astype(np.intp))
    else:
        values /= _POWERS[decimals]
    values *= 1 - 2 * negative.view(np.int8)
    if inexact.any():
        words = np.pad(text[:, inexact].T, ((0, 0), (0, 1)), constant_values=ord(" "))
        values[inexact] = general(words.tobytes())
    return values


def _leading_sign(lead: Codes, digits: Codes) -> Mask | None:
    """Return where there is a minus, and make zeros of the blanks and signs among `digits`.

    Return None unless each number starts with blanks, then at most one sign, then digits.
    """
    negative = started = np.zeros(lead.shape[1:], bool)
    for codes, digit in zip(lead, digits, strict=False):
        is_digit, blank, minus = digit < 10, codes == ord(" "), codes == ord("-")
        if not np.all(is_digit | (~started & (blank | minus | (codes == ord("+"))))):
            return None
        digit *= is_digit
        negative, started = negative | minus, ~blank
    return negative


def _whole(digits: NDArray[Any]) -> NDArray[Any]:
    """Join neighbours again and again, each time in the narrowest type that holds them."""
    base = 10
    while len(digits) > 1:
        kind = np.min_scalar_type(min(base**2, 10**MOST_DIGITS) - 1)
        odd = len(digits) % 2
        joined = digits[1 - odd :: 2].astype(kind)
        high = digits[odd::2].astype(kind)
        high *= base
        joined[odd:] += high
        digits, base = joined, base**2
    return digits.reshape(digits.shape[1:])
