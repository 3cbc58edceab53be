"""An analyser's CSV export: a frequency column, and two columns for each S-parameter."""

import re
from dataclasses import dataclass
from itertools import islice

import numpy as np

from station.errors import InputError
from station.formats.numbers import parse_numbers
from station.formats.sweep_file import (
    MAX_POINTS,
    Log,
    SweepFile,
    complete_one_path,
    measured_cells,
    stated_unit_hz,
    to_complex,
    usable_rows,
)
from station.formats.tables import DELIMITERS, split_rows
from station.rf.network import Complex, Real, Sweep
from station.units import FREQUENCY

HEADER_WITHIN_LINES = 200
# No line is tested below 100 kHz, and no analyser reaches 100,000 GHz.
PLAINLY_HZ = 1e5
_FREQUENCY = re.compile(r"freq|stimulus|^f\b", re.IGNORECASE)
_PARAMETER = re.compile(r"s(dd)?_?[\[(]?([1-4]),?([1-4])(?!\d)")
# The first that a title has decides. `dB` comes before `mag`, for `Log Mag (dB)`.
_PARTS = (
    ("re", {"re", "real"}),
    ("im", {"im", "imag", "imaginary"}),
    ("db", {"db", "log", "logmag"}),
    ("rad", {"rad", "radians"}),
    ("deg", {"deg", "degree", "degrees", "phase", "ang", "angle", "arg"}),
    ("ma", {"mag", "magnitude", "lin", "linmag", "abs"}),
)


@dataclass(frozen=True)
class CsvHeader:
    line: int
    delimiter: str
    titles: list[str]


def find_csv_header(text: str) -> CsvHeader | None:
    """Return the row of column titles, or None for a file that is no such table."""
    found = None
    for number, match in enumerate(islice(re.finditer(r"[^\n]*\n?", text), HEADER_WITHIN_LINES), 1):
        line = match[0][:20_000]
        if found and re.match(r'[\s"]*[-+]?[.,]?\d', line):
            break
        if found and number == found.line + 1 and not re.search(r"\d", line):
            units = next(split_rows(line, found.delimiter), [])
            if len(units) == len(found.titles) and not re.search(r"(?i)time", line):
                titles = [f"{t} {unit}" for t, unit in zip(found.titles, units, strict=True)]
                return CsvHeader(number, found.delimiter, titles)
        # A scope may list a frequency among its settings, above its own titles.
        if found and re.search(r"\w", line) and not line.lstrip().startswith("!"):
            found = found if _PARAMETER.search(" ".join(found.titles).lower()) else None
        if line.lstrip().startswith(("!", "[")) or not re.search(r"(?i)freq|stimulus|hz", line):
            continue
        splits = [(next(split_rows(line.lstrip("#% "), d), []), d) for d in DELIMITERS]
        titles, delimiter = max(splits, key=lambda split: len(split[0]))
        titles = [title.strip() for title in titles]
        if len(titles) > 1 and any(_FREQUENCY.search(title) for title in titles):
            found = CsvHeader(number, delimiter, titles)
    return found


def parse_sweep_csv(text: str, header: CsvHeader, unit_hz: float | None = None) -> SweepFile:
    log = Log()
    at = next(index for index, title in enumerate(header.titles) if _FREQUENCY.search(title))
    columns, differential = _parameter_columns(header.titles)
    lines = text.split("\n", 2 * MAX_POINTS)
    table = _table(lines, header, [at, *(i for parts in columns.values() for i in parts.values())])
    with np.errstate(over="ignore"):
        frequency_hz = table[at] * _unit_hz(header.titles[at], table[at], unit_hz, log)

    ports = max(max(cell) for cell in columns) + 1
    if (
        (0, 0) not in columns
        or (ports > 2 and len(columns) < 16)
        or (ports == 2 and (1, 0) not in columns)
    ):
        held = ", ".join(f"S{row + 1}{column + 1}" for row, column in sorted(columns))
        raise InputError(f"has only {held}. Export S11, S11 and S21, or the whole matrix.")
    s = np.zeros((len(frequency_hz), ports, ports), dtype=complex)
    for (row, column), parts in columns.items():
        s[:, row, column] = _values({part: table[i] for part, i in parts.items()}, row, column)
    keep = usable_rows(frequency_hz, s, log)
    measured = measured_cells(s[keep])
    reference_ohm = 100.0 if differential else 50.0
    log.warnings.append(f"states no reference impedance, so {reference_ohm:g} ohm is assumed.")
    sweep = Sweep(frequency_hz[keep], complete_one_path(s[keep], measured, log), reference_ohm)
    return SweepFile(
        sweep,
        None,
        tuple(lines[: header.line - 1]),
        tuple(log.warnings),
        tuple(log.notes),
        measured,
        differential and ports < 4,
    )


def _parameter_columns(titles: list[str]) -> tuple[dict[tuple[int, int], dict[str, int]], bool]:
    """Return the column of each part of each parameter, and whether they are SDD."""
    columns: dict[bool, dict[tuple[int, int], dict[str, int]]] = {False: {}, True: {}}
    for index, title in enumerate(titles):
        if not (match := _PARAMETER.search(title.lower())):
            continue
        words = set(
            re.findall(r"[a-z]+", title.lower().replace(match[0], " ").replace("°", " deg"))
        )
        if part := next((name for name, spellings in _PARTS if words & spellings), None):
            parts = columns[bool(match[1])].setdefault((int(match[2]) - 1, int(match[3]) - 1), {})
            if part in parts:
                raise InputError(f"has two columns like '{title[:30]}'. Export one trace of each.")
            parts[part] = index
    if not any(columns.values()):
        raise InputError(
            f"has no S-parameter among its columns ({', '.join(titles)[:80]}). "
            "Export S-parameters, titled like S21(REAL) and S21(IMAG), or save a Touchstone file."
        )
    return columns[False] or columns[True], not columns[False]


def _values(parts: dict[str, Real], row: int, column: int) -> Complex:
    if "re" in parts and "im" in parts:
        return to_complex(parts["re"], parts["im"], "ri")
    degrees = np.degrees(parts["rad"]) if "rad" in parts else parts.get("deg")
    name = f"S{row + 1}{column + 1}"
    for form in ("db", "ma"):
        if form in parts and degrees is not None:
            if form == "ma" and np.any(parts[form] < 0):
                raise InputError(
                    f"has a negative magnitude of {name}. If it is in dB, title it so."
                )
            return to_complex(parts[form], degrees, form)
    raise InputError(f"has only half of {name}. Export real and imaginary, or level and phase.")


def _unit_hz(title: str, values: Real, stated_hz: float | None, log: Log) -> float:
    unit = re.search(r"(?<![a-z])[kmgt]?hz", title.lower())
    if stated_hz:
        return stated_unit_hz(stated_hz, FREQUENCY.factors[unit[0]] if unit else None, log)
    if unit:
        return FREQUENCY.factors[unit[0]]
    if not values.max() >= PLAINLY_HZ:
        raise InputError(
            f"has no unit for its frequencies. Title them like '{title[:20]} (GHz)', "
            "or state it with --frequency-unit."
        )
    log.warnings.append(
        "has no unit for its frequencies, so they were read as Hz. State it with --frequency-unit."
    )
    return 1.0


def _table(lines: list[str], header: CsvHeader, wanted: list[int]) -> dict[int, Real]:
    width = max(index for index, title in enumerate(header.titles) if title) + 1
    kept, ended = [], False
    for number, row in enumerate(
        split_rows("\n".join(lines[header.line :]), header.delimiter), header.line + 1
    ):
        cells = [cell.strip() for cell in row]
        if not any(cells) or cells[0].startswith("!"):
            kept.append("")
        elif cells[0].upper() == "END":
            ended = True
        elif ended:
            raise InputError(f"line {number}: a second block of data starts. Export one channel.")
        elif any(cells[width:]):
            raise InputError(
                f"line {number}: has more values than titles. If its commas are decimal marks, "
                "save it with semicolons or tabs between the columns."
            )
        elif len(cells) < width or not all(len(cells[index].split()) == 1 for index in wanted):
            raise InputError(
                f"line {number}: a value is missing or is not a number. Save it again."
            )
        else:
            kept.append(" ".join(cells[index] for index in wanted))
    if not ended and any(line.upper().startswith("BEGIN") for line in lines[: header.line]):
        raise InputError("is cut short: it has BEGIN, but no END. Save it again.")
    body = "\n".join(kept).replace("−", "-")
    if not body.strip():
        raise InputError("holds no data: it ends after its header.")
    if "," in body and "." in body:
        raise InputError(
            "has both points and commas in its numbers. Save it without thousands marks."
        )
    numbers = parse_numbers(body.replace(",", "."), header.line + 1).reshape(-1, len(wanted))
    return dict(zip(wanted, numbers.T, strict=True))
