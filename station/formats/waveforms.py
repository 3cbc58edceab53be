"""A sampling scope's waveform, from a CSV file or a Keysight or LeCroy text export."""

import csv
import re
from dataclasses import dataclass
from itertools import islice

import numpy as np

from station.errors import InputError, about
from station.formats.numbers import TYPOGRAPHY
from station.formats.sweeps import holds_sweep
from station.formats.text import RawFile, decode
from station.names import counted
from station.rf.networks.network import Real
from station.rf.tdr.waveform import FEWEST_SAMPLES, Quantity, Waveform
from station.units import TIME

# Sampling scopes record up to about 130,000 points.
MAX_WAVEFORM_BYTES, MAX_SAMPLES = 32 * 2**20, 500_000
# A millisecond is 100 km of cable, and no sampler steps by less than a femtosecond.
LONGEST_RECORD_S, SHORTEST_STEP_S = 1e-3, 1e-15
# Scopes write 9.9e37 for a value that is off their scale, as an open is in ohms.
OFF_SCALE = 1e9
# With no unit stated, a trace that starts in this range can only be in ohms.
PLAINLY_OHMS = (20.0, 120.0)

_DELIMITERS = ("\t", ";", ",", "|", " ")
_NUMBER = re.compile(r"[-+]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|inf|infinity)", re.I | re.ASCII)
_TIME_WORDS = {"time", "t", "x", "delay", "zeit", "temps"}
_TIME_UNITS = TIME.factors | {
    prefix + name: factor
    for prefix, factor in (("", 1.0), ("nano", 1e-9), ("pico", 1e-12), ("n", 1e-9), ("p", 1e-12))
    for name in ("sec", "second", "seconds")
}
# Units come before the names of quantities, so that `rho (mrho)` is scaled.
_VALUE_WORDS: tuple[tuple[set[str], Quantity, float], ...] = (
    ({"mv", "millivolt", "millivolts"}, "volt", 1e-3),
    ({"mrho", "mρ", "millirho"}, "rho", 1e-3),
    ({"kohm", "kohms", "kω"}, "ohm", 1e3),
    ({"ohm", "ohms", "ω"}, "ohm", 1.0),
    ({"v", "volt", "volts"}, "volt", 1.0),
    ({"rho", "ρ", "reflect", "reflection", "gamma"}, "rho", 1.0),
    ({"impedance", "z", "zdiff"}, "ohm", 1.0),
    ({"voltage", "ampl", "amplitude"}, "volt", 1.0),
)


@dataclass(frozen=True)
class Columns:
    """What the user states about a file's columns. What is left out is taken from its header."""

    name: str | None = None
    quantity: Quantity | None = None
    time_unit_s: float | None = None


@dataclass(frozen=True, eq=False)
class WaveformFile:
    waveform: Waveform
    warnings: tuple[str, ...]
    comments: tuple[str, ...]
    """The lines above the samples."""


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split() if delimiter == " " else line.split(delimiter)
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_number(cell: str) -> bool:
    return len(cell) < 50 and bool(_NUMBER.fullmatch(cell))


def _is_sample(cells: list[str]) -> bool:
    """A row of numbers, perhaps with a remark beside them. `Segments,1,Size,202` is not one."""
    numbers = [_is_number(cell) for cell in cells if cell]
    return sum(numbers) > 1 and (numbers[0] or 2 * sum(numbers) > len(numbers))


def _is_comment(cells: list[str]) -> bool:
    """A spreadsheet's `#DIV/0!` beside a number is a spoilt sample, not a comment."""
    return bool(cells) and cells[0].startswith("#") and not re.match(r"#[A-Z/0]+[!?]?$", cells[0])


def _is_text(cells: list[str]) -> bool:
    return not any(map(_is_number, cells))


def _words(title: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+|%", title.lower()))


def _has_time(title: str) -> bool:
    return bool(_words(title) & {*_TIME_WORDS, *_TIME_UNITS})


def _titles(head: list[str], delimiter: str, width: int) -> list[str]:
    """Return each column's title, joined with its unit if that has a row of its own."""
    stated = dict(re.findall(r"^\W*([xy]) units\W+(\w+)", "\n".join(head).lower(), re.M))
    if len(stated) == 2:
        return [f"time {stated['x']}", *[stated["y"]] * (width - 1)]
    rows = [_cells(line.lstrip("#%! "), delimiter) for line in head[-2:]]
    if delimiter == " ":
        rows = [re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+", " ".join(r)) for r in rows]
    if not rows or len(rows[-1]) < 2:
        return [""] * width
    units_only = any(cell.strip("()[] ").lower() in _TIME_UNITS for cell in rows[-1])
    if len(rows) == 2 and (units_only or not _has_time(head[-1])) and len(rows[0]) == len(rows[1]):
        rows = [[f"{name} ({unit})" for name, unit in zip(*rows, strict=True)]]
    if len(rows[-1]) < width and delimiter == ",":
        raise InputError(
            f"has {len(rows[-1])} column titles over {width} values. If the commas are decimal "
            "marks, save it with semicolons or tabs between the columns."
        )
    return (rows[-1] + [""] * width)[: max(width, len(rows[-1]))]


def _unit(title: str) -> tuple[Quantity, float] | None:
    words = _words(title)
    for names, quantity, factor in _VALUE_WORDS:
        if words & names:
            return quantity, 0.01 if quantity == "rho" and words & {"%", "percent"} else factor
    return None


def _choose(titles: list[str], name: str | None, warnings: list[str]) -> tuple[int, int]:
    """Return the positions of the time column and of the value column."""
    timed = [i for i, title in enumerate(titles) if _has_time(title)]
    timed.sort(key=lambda i: _unit(titles[i]) is not None)
    if not timed and any(titles):
        raise InputError(
            f"has no time column among '{', '.join(titles)[:80]}'. Title it like 'Time (ns)'."
        )
    time = timed[0] if timed else 0
    others = [i for i in range(len(titles)) if i != time]
    if name:
        named = [i for i in others if name.strip().lower() in titles[i].lower()]
        named = [i for i in named if titles[i].lower() == name.strip().lower()] or named
        if len(named) != 1:
            raise InputError(f"'{name}' does not name one column of '{', '.join(titles)[:80]}'.")
        return time, named[0]
    likely = [i for i in others if _unit(titles[i])] or [i for i in others if i > time] or others
    if len(likely) > 1:
        label = titles[likely[0]][:30] or f"column {likely[0] + 1}"
        warnings.append(f"has several traces, and '{label}' is used. --column picks another.")
    return time, likely[0]


def _column(rows: list[tuple[int, list[str]]], position: int) -> Real:
    values = []
    for number, cells in rows:
        cell = cells[position] if position < len(cells) else ""
        if not _is_number(cell):
            what = f"'{cell[:30]}' is not a number" if cell else "a value is missing"
            raise InputError(f"line {number}: {what}. Save one whole waveform per file.")
        values.append(float(cell.replace(",", ".")))
    return np.clip(values, -OFF_SCALE, OFF_SCALE)


def _evenly_spaced(time_s: Real, values: Real, warnings: list[str]) -> tuple[Real, Real]:
    if time_s[0] > time_s[-1]:
        time_s, values = time_s[::-1], values[::-1]
    steps_s = np.diff(time_s)
    if np.any(steps_s < 0):
        turn_s = time_s[np.argmax(steps_s < 0)]
        raise InputError(f"its times do not rise after {turn_s:.4g} s. Save one waveform per file.")
    span_s = time_s[-1] - time_s[0]
    if not SHORTEST_STEP_S * len(steps_s) <= span_s <= LONGEST_RECORD_S:
        raise InputError(
            f"its times span {span_s:.3g} s, which is not plausible for a TDR record. State their "
            "unit in the header, like 'Time (ns)', or with --time-unit."
        )
    even_s = np.linspace(time_s[0], time_s[-1], len(time_s))
    # Times that are merely rounded stay within half of their last digit of the even grid.
    if np.abs(time_s - even_s).max() <= 0.25 * span_s / len(steps_s):
        return even_s, values
    if np.mean(steps_s == 0) > 0.01:
        raise InputError(
            "its times repeat, as they have too few digits. Export it with more digits."
        )
    warnings.append(
        "its samples are not evenly spaced, so they were interpolated. Check that none is missing."
    )
    count = min(round(span_s / np.median(steps_s)) + 1, MAX_SAMPLES)
    even_s = np.linspace(time_s[0], time_s[-1], max(count, len(time_s)))
    return even_s, np.interp(even_s, time_s, values)


def _parse(text: str, columns: Columns) -> WaveformFile:
    if text.count("\n") > 2 * MAX_SAMPLES + 1000:
        raise InputError(f"has too many lines: the limit is {MAX_SAMPLES:,} samples.")
    lines = [
        (number, line)
        for number, line in enumerate(text.translate(TYPOGRAPHY).split("\n"), 1)
        if line.strip(' \t,;|"')
    ]
    tried = [line for _, line in islice(lines, 0, None, len(lines) // 200 + 1)]

    def score(delimiter: str) -> int:
        return sum(_is_sample(_cells(line, delimiter)) for line in tried)

    scores = [score(delimiter) for delimiter in _DELIMITERS]
    delimiter = _DELIMITERS[scores.index(max(scores))]
    rows = [(number, _cells(line, delimiter)) for number, line in lines]
    samples = [index for index, (_, cells) in enumerate(rows) if _is_sample(cells)]
    if not FEWEST_SAMPLES <= len(samples) <= MAX_SAMPLES:
        raise InputError(
            f"has {counted(len(samples), 'row')} of a time and a value, and a waveform needs "
            f"{FEWEST_SAMPLES} to {MAX_SAMPLES:,}. Save it as CSV, or a sweep as Touchstone."
        )
    last, warnings = samples[-1], []
    # A line of numbers among the titles, such as a date, is followed by more titles.
    first = next((i for i in samples[:5] if not _is_text(rows[i + 1][1])), samples[0])
    width = len(rows[first][1])
    # A row with a number between the titles and the samples is a spoilt sample, to be named.
    top = first
    while top and len(rows[top - 1][1]) <= width and not _is_text(rows[top - 1][1]):
        top -= 1
    if top and len(rows[top - 1][1]) == width and _has_time(" ".join(rows[top - 1][1])):
        first = top
    head = [line for _, line in lines[:first]]
    body = [row for row in rows[first : last + 1] if not _is_comment(row[1])]
    if last + 1 < len(rows):
        warnings.append(
            f"line {rows[last + 1][0]} and any after it hold no samples. Check that the file is "
            "complete."
        )
    promised = re.search(r"(?:points|segmentsize)\W+(\d{1,9})\b", "\n".join(head), re.I)
    if promised and int(promised[1]) > len(body):
        warnings.append(
            f"has {len(body)} of the {promised[1]} samples that its header states. Save it again."
        )

    titles = _titles(head, delimiter, width)
    time, value = _choose(titles, columns.name, warnings)
    stated = sorted(_TIME_UNITS[word] for word in _words(titles[time]) & _TIME_UNITS.keys())
    if np.any(off_scale := np.abs(times := _column(body, time)) >= OFF_SCALE):
        raise InputError(f"line {body[np.argmax(off_scale)][0]}: its time is not a finite number.")
    time_s = times * (columns.time_unit_s or (stated[0] if stated else 1.0))
    time_s, values = _evenly_spaced(time_s, _column(body, value), warnings)
    quantity, factor = _unit(titles[value]) or (None, 1.0)
    if columns.quantity and columns.quantity != quantity:
        quantity, factor = columns.quantity, 1.0
    if quantity is None:
        if not PLAINLY_OHMS[0] < np.median(values[:5]) < PLAINLY_OHMS[1]:
            raise InputError(
                "does not say whether it holds ohms, rho or volts. Title the column like "
                "'Voltage (V)', or state it with --quantity."
            )
        quantity = "ohm"
        warnings.append(
            "does not state the unit of its values, so they are taken as ohms. "
            "State it with --quantity."
        )
    return WaveformFile(Waveform(time_s, values * factor, quantity), tuple(warnings), tuple(head))


def read_waveform(file: RawFile, columns: Columns | None = None) -> WaveformFile:
    if holds_sweep(file):
        raise InputError(f"{file.name}: is an analyser's sweep, and not a scope's waveform.")
    with about(file.name):
        if len(file.content) > MAX_WAVEFORM_BYTES:
            raise InputError(
                f"is over the limit of {MAX_WAVEFORM_BYTES // 2**20} MiB for a waveform."
            )
        return _parse(decode(file.content).text, columns or Columns())
