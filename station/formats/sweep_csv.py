"""An analyser's CSV export: a frequency column, and two columns for each S-parameter."""

import re
from dataclasses import dataclass
from itertools import islice

import numpy as np

from station.errors import InputError
from station.formats.labels import Label, find_labels, without_labels
from station.formats.numbers import parse_numbers
from station.formats.sweep_file import (
    MAX_POINTS,
    Log,
    SweepFile,
    complete_one_path,
    measured_cells,
    reference_in_comments,
    stated_unit_hz,
    to_complex,
    usable_rows,
)
from station.formats.tables import DELIMITERS, split_rows
from station.formats.touchstone_header import LONGEST_COMMENT
from station.rf.networks.network import LOWEST_PAIR_OHM, Complex, Real, Sweep
from station.units import FREQUENCY

HEADER_WITHIN_LINES = 200
# No line is tested below 100 kHz, and no analyser reaches 100,000 GHz.
PLAINLY_HZ = 1e5
_FREQUENCY = re.compile(r"freq|stimulus|^f\b", re.IGNORECASE)
# The first that a title has decides.
_PARTS = (
    ("re", {"re", "real"}),
    ("im", {"im", "imag", "imaginary"}),
    ("db", {"db", "log", "logmag"}),
    ("rad", {"rad", "radians"}),
    ("deg", {"deg", "degree", "degrees"}),
    ("ma", {"lin", "linear", "linmag", "abs"}),
    # These two do not say their unit.
    ("angle", {"phase", "ang", "angle", "arg"}),
    ("level", {"mag", "magnitude"}),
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
            found = found if find_labels(" ".join(found.titles)) else None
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
    columns = _parameter_columns(header.titles, log)
    differential = next(iter(columns)).modes == "dd"
    cells = _cells(list(columns))
    lines = text.split("\n", 2 * MAX_POINTS)
    table = _table(lines, header, [at, *(i for parts in columns.values() for i in parts.values())])
    with np.errstate(over="ignore"):
        frequency_hz = table[at] * _unit_hz(header.titles[at], table[at], unit_hz, log)

    traces = [{part: table[i] for part, i in parts.items()} for parts in columns.values()]
    units = _unstated_units(traces, log)
    ports = max(map(max, cells)) + 1
    s = np.zeros((len(frequency_hz), ports, ports), dtype=complex)
    for label, cell, parts in zip(columns, cells, traces, strict=True):
        s[:, *cell] = _values({units.get(part, part): v for part, v in parts.items()}, label)
    keep = usable_rows(frequency_hz, s, log)
    measured = measured_cells(s[keep])
    s = complete_one_path(s[keep], measured, log)
    comments = tuple(line[:LONGEST_COMMENT] for line in lines[: header.line - 1])
    sweep = Sweep(frequency_hz[keep], s, _reference_ohm(comments, differential, log))
    return SweepFile(
        sweep, None, comments, tuple(log.warnings), tuple(log.notes), measured, differential
    )


def _reference_ohm(comments: tuple[str, ...], differential: bool, log: Log) -> float:
    stated_ohm = reference_in_comments(comments)
    if stated_ohm and not (differential and stated_ohm < LOWEST_PAIR_OHM):
        return stated_ohm
    assumed_ohm = (stated_ohm or 50.0) * (2 if differential else 1)
    log.warnings.append(
        f"states no {'differential ' * differential}reference impedance, so {assumed_ohm:g} ohm is "
        f"assumed. To state it, add a first line like '! Reference impedance: {assumed_ohm:g} ohm'."
    )
    return assumed_ohm


def _parameter_columns(titles: list[str], log: Log) -> dict[Label, dict[str, int]]:
    """Return the column of each part of each parameter that is used."""
    columns: dict[Label, dict[str, int]] = {}
    for index, title in enumerate(titles):
        # A bare Z11 or Y11 is no S-parameter.
        labels = find_labels(re.sub(r"(?i)[yz]", "", title))
        rest = re.sub(r"trc|mem", " ", without_labels(title).lower().replace("°", " deg"))
        words = set(re.findall(r"[a-z]+", rest))
        if labels and (part := next((name for name, known in _PARTS if words & known), None)):
            if part in columns.setdefault(labels[0], {}):
                raise InputError(f"has two columns like '{title[:30]}'. Export one trace of each.")
            columns[labels[0]][part] = index
    single, pair = ({k: v for k, v in columns.items() if k.modes == m} for m in ("ss", "dd"))
    if not (used := single if len(single) == 16 else pair or single):
        what = "only common-mode or conversion terms" if columns else "no S-parameter"
        raise InputError(
            f"has {what} among its columns ({', '.join(titles)[:80]}). "
            "Export S-parameters, titled like S21(REAL) and S21(IMAG), or save a Touchstone file."
        )
    if unused := [str(label) for label in columns if label not in used]:
        log.notes.append(f"its columns of {', '.join(unused)} are not used.")
    return used


def _cells(labels: list[Label]) -> list[tuple[int, int]]:
    """Return each parameter's place in the matrix. A line on ports 1 and 3 is a two-port."""
    ports = sorted({port.number for label in labels for port in label})
    through = any(label.row != label.column for label in labels)
    if not (
        len(ports) == 1 or (len(ports) == 2 and through) or len(labels) == 16 == len(ports) ** 2
    ):
        held = ", ".join(sorted(map(str, labels)))
        raise InputError(f"has only {held[:80]}. Export S11, S11 and S21, or the whole matrix.")
    return [(ports.index(row.number), ports.index(column.number)) for row, column in labels]


def _unstated_units(traces: list[dict[str, Real]], log: Log) -> dict[str, str]:
    """Decide once for the file what a bare `Magnitude` and a bare `Phase` are."""
    units = {"level": "ma", "angle": "deg"}
    # A magnitude is never negative, and a passive line's level in dB is.
    if any(np.any(parts["level"] < 0) for parts in traces if "level" in parts):
        units["level"] = "db"
        log.notes.append("its magnitudes are negative, so they were read as dB.")
    angles = [parts["angle"] for parts in traces if "angle" in parts]
    # A phase that jumps by more than half a turn of radians, and never leaves one, has wrapped.
    if not any(np.any(np.abs(angle) > 2 * np.pi) for angle in angles) and any(
        np.any(np.abs(np.diff(angle)) > np.pi) for angle in angles
    ):
        units["angle"] = "rad"
        log.warnings.append(
            "its phases have no unit, and were read as radians. Title them like 'S21 Phase (rad)'."
        )
    return units


def _values(parts: dict[str, Real], label: Label) -> Complex:
    if "re" in parts and "im" in parts:
        return to_complex(parts["re"], parts["im"], "ri")
    degrees = np.degrees(parts["rad"]) if "rad" in parts else parts.get("deg")
    for form in ("db", "ma"):
        if form in parts and degrees is not None:
            if form == "ma" and np.any(parts[form] < 0):
                raise InputError(
                    f"has a negative magnitude of {label}. If it is in dB, put dB in its title."
                )
            return to_complex(parts[form], degrees, form)
    raise InputError(f"has only half of {label}. Export real and imaginary, or level and phase.")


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
            "has both points and commas in its numbers. Save it without thousands separators."
        )
    numbers = parse_numbers(body.replace(",", "."), header.line + 1).reshape(-1, len(wanted))
    return dict(zip(wanted, numbers.T, strict=True))
