"""What a reader makes of an analyser's file, and the tidying that every format needs."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from station.errors import InputError
from station.names import counted
from station.rf.networks.network import Complex, Mask, Real, Sweep
from station.rf.networks.ports import Thru
from station.units import FREQUENCY, format_frequency

# Five times what any analyser sweeps.
MAX_POINTS = 500_000
# An overloaded receiver loses the odd point. A sweep that lost more than this is not to be trusted.
MOST_MISSING_SHARE = 0.01
# Far above any amplifier's gain, and small enough that no product of such values overflows.
LARGEST_VALUE = 1e9
# Analysers write zero or -200 dB for a parameter that they did not measure.
NOT_MEASURED = 2e-10
_REFERENCE = re.compile(
    r"\W*(?:port|ref\w*|system)[ ._]*(?:impedance|z0?)\W*(?:ohms?\W+)?"
    r"(\d{1,4}(?:[.,]\d+)?)\W*(?:ohms?|Ω)?\W*$",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class SweepFile:
    sweep: Sweep
    thru: Thru | None
    """The port order, where the file itself fixes it, as a mixed-mode file does."""
    comments: tuple[str, ...]
    warnings: tuple[str, ...]
    """Each asks for an action."""
    notes: tuple[str, ...]
    """Details that ask for none."""
    measured: Mask
    """Ports by ports: false where the file has no column, or only a filler such as 0 or -200 dB.

    The sweep holds zero there, or a copy of the other direction. A simulator's exact zero, as
    between legs that do not couple, looks the same.
    """
    differential: bool = False
    """A one- or two-port that says it holds SDD. Its reference is then the differential one."""
    pairs: tuple[tuple[int, int], ...] = ()
    """The (positive, negative) ports of each end of a pair, where a mixed-mode file states them.

    Ports count from 1. The file does not say which of these ends are joined.
    """

    @property
    def one_path(self) -> bool:
        """Whether S22 is only a copy of S11, because the analyser drove only port 1."""
        return self.sweep.ports == 2 and bool(self.measured[1, 0] and not self.measured[1, 1])

    @cached_property
    def finished(self) -> Mask:
        """As `measured`, but also false where a path turns into a filler before the sweep's end."""
        return self.measured & measured_cells(self.sweep.s[-2:])


@dataclass(frozen=True)
class Log:
    """What a reader has to tell the user, gathered as it goes."""

    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def stated_unit_hz(stated_hz: float, in_header_hz: float | None, log: Log) -> float:
    """Return the user's frequency unit, and note it where the header has another or none."""
    if stated_hz != in_header_hz:
        names = {f: n[:-2].upper().replace("K", "k") + "Hz" for n, f in FREQUENCY.factors.items()}
        instead = f", and not in the header's {names[in_header_hz]}" if in_header_hz else ""
        unit = names.get(stated_hz, f"units of {stated_hz:g} Hz")
        log.notes.append(f"its frequencies were read in {unit}, as stated{instead}.")
    return stated_hz


def reference_in_comments(comments: Iterable[str]) -> float | None:
    """Return the impedance of a line like `Reference impedance: 75 ohm`."""
    for comment in comments:
        if found := _REFERENCE.match(comment):
            return float(found[1].replace(",", ".")) or None
    return None


def to_complex(first: Real, second: Real, form: str) -> Complex:
    """Join pairs in the form `ri`, `ma` or `db`. A value that is not finite stays so."""
    with np.errstate(all="ignore"):
        if form != "ri":
            magnitude = first if form == "ma" else np.exp(first * (np.log(10) / 20))
            angle = np.radians(second)
            first, second = magnitude * np.cos(angle), magnitude * np.sin(angle)
    values = np.empty(first.shape, dtype=complex)
    values.real, values.imag = first, second
    return values


def usable_rows(frequency_hz: Real, values: Complex, log: Log) -> NDArray[np.intp]:
    """Return the indices of the rows to keep, in order of rising frequency."""
    if len(frequency_hz) > MAX_POINTS:
        raise InputError(f"has {len(frequency_hz):,} points, and the limit is {MAX_POINTS:,}.")
    if not np.all((frequency_hz >= 0) & (frequency_hz < 1e30)):
        raise InputError("has a frequency that is negative or not a number.")
    parts = np.ascontiguousarray(values).view(float)
    rows = np.flatnonzero(np.maximum(parts.max((1, 2)), -parts.min((1, 2))) < LARGEST_VALUE)
    if missing := len(frequency_hz) - len(rows):
        if missing > max(1, MOST_MISSING_SHARE * len(frequency_hz)) or not len(rows):
            raise InputError(
                f"{missing} of its {len(frequency_hz)} points are not finite numbers. "
                "Measure again."
            )
        log.warnings.append(
            f"has {counted(missing, 'point')} with values that are not finite numbers, which "
            "were left out. Check that the analyser's receiver is not overloaded."
        )
    if unswept := _fillers_at_end(values):
        log.warnings.append(
            f"its last {unswept} points hold only zeros or -200 dB, and were left out. Let the "
            "sweep finish before it is saved."
        )
        rows = rows[rows < len(values) - unswept]
        if not len(rows):
            raise InputError("has no measured point: the sweep did not finish. Measure again.")
    if np.all(np.diff(frequency_hz[rows]) <= 0):
        rows = rows[::-1]
    steps_hz = np.diff(frequency_hz[rows])
    if np.any(steps_hz < 0):
        before, after = frequency_hz[rows][np.argmax(steps_hz < 0) :][:2]
        raise InputError(
            f"its frequency falls from {format_frequency(before)} to {format_frequency(after)}. "
            "Save one sweep per file, with segments that do not overlap."
        )
    if repeated := int(np.sum(steps_hz == 0)):
        log.notes.append(
            f"has {counted(repeated, 'repeated frequency point')}. Only the first of each is used."
        )
    return np.delete(rows, np.flatnonzero(steps_hz == 0) + 1)


def _fillers_at_end(values: Complex) -> int:
    """Return how many rows a sweep that was stopped did not reach. They would read as perfect."""
    if len(values) < 3 or measured_cells(values[-2:]).any():
        return 0
    return int(np.argmax(np.any(np.abs(values[::-1]) > NOT_MEASURED, axis=(1, 2))))


def measured_cells(values: Complex) -> Mask:
    """A filler is tiny, and the same at every frequency. A solver's perfect match is only tiny."""
    filler: Mask = np.abs(values[0]) <= NOT_MEASURED
    if filler.any():
        level = np.abs(values)
        filler &= np.all(np.isclose(level, level[0], rtol=1e-6, atol=0), axis=0)
    return ~filler


def complete_one_path(s: Complex, measured: Mask, log: Log) -> Complex:
    """Fill in the other direction of a two-port that was measured one way only."""
    if s.shape[1] != 2 or not (measured[1, 0] or measured[0, 1]):
        return s
    copies = [((0, 1), (1, 0)), ((1, 0), (0, 1))] + [((1, 1), (0, 0))] * bool(measured[1, 0])
    copies = [(cell, source) for cell, source in copies if measured[source] and not measured[cell]]
    if not copies:
        return s
    s = s.copy()
    for cell, source in copies:
        s[:, *cell] = s[:, *source]
    missing, sources = (
        " and ".join(f"S{row + 1}{column + 1}" for row, column in cells)
        for cells in zip(*copies, strict=True)
    )
    log.warnings.append(
        f"{missing} {'was' if len(copies) == 1 else 'were'} not measured, and taken to equal "
        f"{sources}. Measure both directions if the analyser can."
    )
    return s
