"""Which port or mode each row of a Touchstone file's matrix stands for."""

import re
from dataclasses import dataclass

import numpy as np

from station.errors import InputError
from station.formats.labels import Port, find_labels
from station.formats.sweep_file import Log
from station.formats.touchstone_header import Header
from station.names import counted
from station.rf.networks.network import Complex, Real
from station.rf.networks.ports import Thru

Row = tuple[str, tuple[int, ...]]
"""A mode (s, d or c), and the single-ended ports that carry it, the positive one first."""

# Both ends of one pair. A file with more is an assembly's.
PAIR_PORTS = 4
# A label like S21 has one digit for each port.
MOST_LABELLED_PORTS = 9
_EXPORT = "Export it single-ended, or with both modes of every pair and a [Mixed-Mode Order]."


@dataclass(frozen=True)
class Layout:
    rows: tuple[Row, ...]
    names_ports: bool = False
    """The file names the single-ended ports of each mode, as [Mixed-Mode Order] does."""
    cells: tuple[int, ...] | None = None
    """Where each element stands in the file, if column labels say so."""

    @property
    def modes(self) -> str:
        return "".join(mode for mode, _ in self.rows)

    @property
    def is_plain(self) -> bool:
        """Whether the rows are the single-ended ports, in their own order."""
        return all(row == ("s", (port,)) for port, row in enumerate(self.rows, 1))

    @property
    def pairs(self) -> tuple[tuple[int, int], ...]:
        """A file of one or two rows is kept as its mode, so it has no such ports."""
        found = ((ports[0], ports[1]) for mode, ports in self.rows if mode == "d")
        return tuple(sorted(found, key=min)) if len(self.rows) > 2 else ()

    @property
    def thru(self) -> Thru | None:
        one_pair = len(self.rows) == 2 * len(self.pairs) == PAIR_PORTS
        return Thru(tuple(zip(*self.pairs, strict=True))) if one_pair else None

    def arranged(self, values: Complex) -> Complex:
        if self.cells is None:
            return values
        return values.reshape(len(values), -1)[:, list(self.cells)].reshape(values.shape)

    def from_ports(self) -> Real:
        """The map from the waves at the single-ended ports to the rows. It must be orthogonal."""
        numbers = sorted({port for _, ports in self.rows for port in ports})
        matrix = np.zeros((len(self.rows), len(numbers)))
        for row, (mode, ports) in zip(matrix, self.rows, strict=True):
            signs = [1, -1 if mode == "d" else 1][: len(ports)]
            row[[numbers.index(port) for port in ports]] = signs / np.sqrt(len(ports))
        return matrix

    @property
    def is_whole(self) -> bool:
        """Whether the rows determine the single-ended parameters."""
        matrix = self.from_ports()
        square = matrix.shape[0] == matrix.shape[1]
        return square and np.allclose(matrix @ matrix.T, np.eye(len(matrix)))


def read_layout(header: Header, references_ohm: Real, log: Log) -> Layout:
    """Go by the keyword, else by the comments, else by the ratio of the reference impedances."""
    count = len(references_ohm)
    if stated := header.keywords.get("mixed-mode order") or _order_in_comments(header.remarks):
        return _from_order(stated, count)
    layout = _from_port_names(header.remarks, count) or _from_labels(header, count, log)
    if layout:
        log.notes.append(f"its comments say that it holds {_described(layout)}.")
        return layout
    low, high = min(references_ohm), max(references_ohm)
    ends = count // 2 if count >= PAIR_PORTS and count % 2 == 0 else 0
    if ends and np.allclose(sorted(references_ohm), np.repeat([low, 4 * low], ends), rtol=1e-3):
        log.warnings.append(
            f"its ports are {high:g} and {low:g} ohm, so it was read as mixed-mode. "
            "If it is single-ended, export it at one reference impedance."
        )
        modes = ["d" if ohm > 2 * low else "c" for ohm in references_ohm]
        return _of_ends([Port(mode, modes[: i + 1].count(mode)) for i, mode in enumerate(modes)])
    if ends and re.search(r"(?im)^\W*mixed[- ]?mode\W*$", header.remarks):
        if count > PAIR_PORTS:
            raise InputError(f"is marked as mixed-mode, with no order. {_EXPORT}")
        log.warnings.append(
            "is marked as mixed-mode, with no order, so D1, D2, C1, C2 is assumed. "
            "If it has another, export it single-ended."
        )
        return _of_ends([Port(mode, end) for mode in "dc" for end in (1, 2)])
    return Layout(tuple(("s", (port,)) for port in range(1, count + 1)))


def _described(layout: Layout) -> str:
    names = {"d": "the differential mode", "c": "the common mode"}
    if len(layout.rows) > PAIR_PORTS:
        return "mixed-mode data, whose pairs are given the ports 1 and 2, 3 and 4, and so on"
    return "mixed-mode data" if len(set(layout.modes)) > 1 else names[layout.modes[0]]


def _order_in_comments(remarks: str) -> str | None:
    """Version 1 has no keywords. Simbeor comments them out, and Rohde & Schwarz has a table."""
    if keyword := re.search(r"(?i)\[mixed-mode order\]((?:\s+[dcs]\d[\d,]*)+)", remarks):
        return keyword[1]
    table = re.findall(r"(?im)^\d+ *-> *([dcs]?\d[\d,]*)$", remarks)
    if any("," in entry for entry in table):
        return " ".join("s" * entry.isdigit() + entry for entry in table)
    return None


def _from_order(text: str, count: int) -> Layout:
    words = re.sub(r"\s*,\s*", ",", text.lower()).split()
    if len(words) == count and all(
        re.fullmatch(r"s[0-9]{1,3}|[dc]([0-9]{1,3}),(?!\1$)[0-9]{1,3}", word) for word in words
    ):
        numbers = [[int(number) for number in word[1:].split(",")] for word in words]
        known = sorted({number for ports in numbers for number in ports})
        rows = tuple(
            (word[0], tuple(known.index(number) + 1 for number in ports))
            for word, ports in zip(words, numbers, strict=True)
        )
        layout = Layout(rows, names_ports=True)
        if layout.is_whole or (layout.modes in ("d", "dd", "c", "cc") and len(known) == 2 * count):
            return layout
        if len(known) == 2 * count:
            raise InputError(f"holds only one mode of each pair. {_EXPORT}")
    raise InputError(
        f"[Mixed-Mode Order] is '{' '.join(text.split())[:40]}', which does not describe its "
        f"{counted(count, 'port')}. It should read like 'D1,3 D2,4 C1,3 C2,4'."
    )


def _of_ends(ports: list[Port], cells: tuple[int, ...] | None = None) -> Layout:
    """One pair's ends get the ports 1 and 3, and 2 and 4. An assembly's are numbered in turn."""
    ends = sorted({port.number for port in ports})
    legs = {
        end: (2 * i + 1, 2 * i + 2) if len(ends) > 2 else (i + 1, i + 1 + len(ends))
        for i, end in enumerate(ends)
    }
    return Layout(tuple((port.mode, legs[port.number]) for port in ports), cells=cells)


def _from_port_names(remarks: str, count: int) -> Layout | None:
    """LeCroy lists `D1,D2,C1,C2`, and HFSS has a line like `Port[1] = Diff1` for each."""
    listed = re.search(r"(?i)UserPortDefinitions(.*)", remarks)
    if listed and not re.search(r"(?im)^SingleEnded", remarks):
        found = re.findall(r"(?i)\b([dc])([1-9]\d?)\b", listed[1])
    else:
        found = re.findall(r"(?im)^port ?\[\d+\] *= *([dc])(?:iff|omm)_?([1-9]\d?)$", remarks)
    ports = [Port(mode.lower(), int(number)) for mode, number in found]
    if len(set(ports)) == len(ports) == count:
        layout = _of_ends(ports)
        if layout.is_whole or (count < 3 and len(set(layout.modes)) == 1):
            return layout
    if ports and count > PAIR_PORTS:
        raise InputError(f"its comments name modes, but not both modes of every pair. {_EXPORT}")
    return None


def _from_labels(header: Header, count: int, log: Log) -> Layout | None:
    labels = find_labels(header.remarks)
    modal = [label for label in labels if label.modes != "ss"]
    if not modal:
        return None
    # However the elements are listed, those of the diagonal come in the order of the rows.
    ports = [label.row for label in modal if label.row == label.column]
    kinds = {label.modes for label in modal}
    if len(ports) == count and len(modal) >= count * (count + 1) // 2:
        cells = [(row, column) for row in ports for column in ports]
        listed = count > 2 and header.matrix_format == "full" and set(cells) == set(modal)
        places = {label[:]: place for place, label in enumerate(modal)}
        layout = _of_ends(ports, tuple(places[cell] for cell in cells) if listed else None)
        if layout.is_whole or (count < 3 and len(kinds) == 1):
            return layout
    if count < 3 and len(modal) == len(labels):
        if kinds <= {"dc", "cd"}:
            raise InputError(
                f"holds only the mode conversion {modal[0]}. Export Sdd, or all four ports."
            )
        if len(kinds) == 1:
            return _of_ends([Port(modal[0].row.mode, end + 1) for end in range(count)])
    single, all_cells = len(labels) - len(modal), min(count, MOST_LABELLED_PORTS) ** 2
    if count > PAIR_PORTS and len(modal) >= max(count, single):
        raise InputError(
            f"its comments name {modal[0]} and other modes, but not what each column holds. "
            + _EXPORT
        )
    if single < all_cells or len(modal) >= all_cells:
        advice = "state the port order `mixed`" if count == 4 else "label each column, like Sdd11"
        log.warnings.append(
            f"its comments name {modal[0]}, but do not say what each column holds, so they were "
            f"not used. If the data are not single-ended, {advice}."
        )
    return None
