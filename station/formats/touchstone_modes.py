"""Four-port Touchstone files that hold mixed-mode parameters, turned back into single-ended."""

import re
from dataclasses import dataclass

import numpy as np

from station.errors import InputError
from station.formats.touchstone_header import Header
from station.rf.network import Complex
from station.rf.ports import FOUR_PORT_ORDERS, Thru, single_ended

_MODES = ("d1", "d2", "c1", "c2")


@dataclass(frozen=True)
class ModeLayout:
    cells: tuple[int, ...]
    """For each element of [[SDD, SDC], [SCD, SCC]], row by row, its place in the file's matrix."""
    thru: Thru
    reference_ohm: float
    """Of the single-ended ports."""

    def to_single_ended(self, s: Complex) -> Complex:
        modes = s.reshape(len(s), 16)[:, list(self.cells)].reshape(-1, 4, 4)
        return single_ended(modes, self.thru)


def _cells(order: list[str]) -> tuple[int, ...]:
    return tuple(4 * order.index(row) + order.index(column) for row in _MODES for column in _MODES)


def mode_layout(
    header: Header, references_ohm: list[float], warnings: list[str]
) -> ModeLayout | None:
    """Recognise mixed-mode data by its keyword, its column labels or its reference impedances."""
    if "mixed-mode order" in header.keywords:
        return _from_keyword(header.keywords["mixed-mode order"], references_ohm)

    high, low = max(references_ohm), min(references_ohm)
    by_reference = np.allclose(sorted(references_ohm), [low, low, 4 * low, 4 * low], rtol=1e-3)
    reference_ohm = high / 2 if by_reference else high
    found = re.findall(r"s_?([dc])([dc])_?([12]),?([12])", " ".join(header.comments).lower())
    labels = list(dict.fromkeys((a + i, b + j) for a, b, i, j in found))
    if len(labels) == 16:
        warnings.append("its comments label the columns as mixed-mode, so it was read that way.")
        cells = tuple(labels.index((row, column)) for row in _MODES for column in _MODES)
        return ModeLayout(cells, FOUR_PORT_ORDERS[0], reference_ohm)
    if by_reference:
        warnings.append(f"its ports are {high:g} and {low:g} ohm, so it was read as mixed-mode.")
        names = {True: iter(_MODES[:2]), False: iter(_MODES[2:])}
        order = [next(names[ohm > 2 * low]) for ohm in references_ohm]
        return ModeLayout(_cells(order), FOUR_PORT_ORDERS[0], reference_ohm)
    return None


def _from_keyword(text: str, references_ohm: list[float]) -> ModeLayout | None:
    if text.lower().split() == ["s1", "s2", "s3", "s4"]:
        return None
    found = re.findall(r"([dc])([1-4]),([1-4])", text.lower())
    pairs = sorted(((int(p), int(n)) for mode, p, n in found if mode == "d"), key=min)
    ends = {frozenset(pair): end for end, pair in enumerate(pairs, 1)}
    order = [f"{mode}{ends.get(frozenset((int(p), int(n))))}" for mode, p, n in found]
    if sorted(order) != sorted(_MODES) or len({*pairs[0], *pairs[1]}) != 4:
        raise InputError(
            f"[Mixed-Mode Order] is '{' '.join(text.split())[:40]}', and only two differential "
            "pairs can be used, such as 'D1,3 D2,4 C1,3 C2,4'."
        )
    high, low = max(references_ohm), min(references_ohm)
    # The specification asks for the single-ended references. Some tools write those of the modes.
    if high != low and not np.isclose(high, 4 * low, rtol=1e-3):
        raise InputError("is mixed-mode with unequal reference impedances. Export it at one.")
    thru = Thru(tuple(zip(*pairs, strict=True)))
    return ModeLayout(_cells(order), thru, high if high == low else high / 2)
