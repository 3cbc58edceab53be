"""The names that instruments and solvers give to parameters: S21, Sdd21, SD2D1, S(Diff2,Diff1)."""

import re
from typing import NamedTuple

_LABEL = re.compile(
    r"[syz]t?_?(?:"
    r"(?P<modes>[dc]{2})?_?[\[(]?(?P<numbers>(?<=[\[(])[1-9]\d?,[1-9]\d?|[1-9][,_]?[1-9])"
    r"|[\[(]?(?P<each>(?:d|c|diff|comm)[1-9]\d?,?(?:d|c|diff|comm)[1-9]\d?)"
    r")(?!\d)",
    re.IGNORECASE,
)


class Port(NamedTuple):
    mode: str
    """`s` for single-ended, `d` for differential or `c` for common."""
    number: int


class Label(NamedTuple):
    row: Port
    column: Port

    @property
    def modes(self) -> str:
        return self.row.mode + self.column.mode

    def __str__(self) -> str:
        return f"S{self.modes.replace('s', '')}{self.row.number}{self.column.number}"


def find_labels(text: str) -> list[Label]:
    """Return each parameter that the text names, once, in order."""
    labels = []
    for match in _LABEL.finditer(text.lower()):
        modes = re.findall(r"([dc])\D*\d", match["each"]) if match["each"] else match["modes"]
        digits = re.findall(r"\d+", match[0])
        numbers = map(int, digits if len(digits) == 2 else digits[0])
        labels.append(Label(*map(Port, modes or "ss", numbers)))
    return list(dict.fromkeys(labels))


def without_labels(text: str) -> str:
    return _LABEL.sub(" ", text)
