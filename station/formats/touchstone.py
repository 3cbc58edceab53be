"""Touchstone versions 1 and 2, for one, two and four ports.

The text is parsed here rather than by scikit-rf, whose `Network(path)` tries to unpickle a file
first, and takes several times as long.
"""

import re
from itertools import islice

import numpy as np

from station.errors import InputError
from station.formats.numbers import parse_numbers, plain, rows
from station.formats.sweep_file import (
    Log,
    SweepFile,
    complete_one_path,
    measured_cells,
    stated_unit_hz,
    to_complex,
    usable_rows,
)
from station.formats.touchstone_header import Header, read_header
from station.formats.touchstone_modes import mode_layout
from station.rf.network import Complex, Real, Sweep

PORT_COUNTS = (1, 2, 4)
# Values in a row of frequency, S11 and S21, as one-path analysers save it. A row of noise
# parameters has as many.
ONE_PATH_WIDTH = NOISE_WIDTH = 5
# Enough rows to show how long the numbers in a column are.
ROWS_TO_COMPARE = 20
# More lines than one frequency of an eight-port takes.
SHAPE_LINES = 40


def parse_touchstone(text: str, name: str, unit_hz: float | None = None) -> SweepFile:
    """Read a Touchstone file. Its name says how many ports it has only where the data do not."""
    header = read_header(text)
    if header.parameter in "hg":
        raise InputError(f"holds {header.parameter.upper()}-parameters. Export S-parameters.")
    log = Log()
    warnings = log.warnings
    unit_hz = stated_unit_hz(unit_hz, header.unit_hz, log) if unit_hz else header.unit_hz
    if not header.has_options:
        warnings.append("has no option line, so it was read as '# GHz S MA R 50'.")

    body = _data_text(text[header.data_offset :])
    ports, width = _shape(header, body, name, warnings)
    table = _table(header, _without_noise(body) if width == 9 else body, width)
    with np.errstate(over="ignore"):
        frequency_hz = table[:, 0] * unit_hz
    values = _matrices(to_complex(table[:, 1::2], table[:, 2::2], header.form), header, ports)
    keep = usable_rows(frequency_hz, values, log)

    references = _references(header, text, len(table), ports)[keep]
    values = values[keep]
    measured = measured_cells(values) | (header.parameter != "s")
    if header.parameter != "s":
        values = _immittance_to_s(values, header, references.real)
    layout = mode_layout(header, references[0].real.tolist(), warnings) if ports == 4 else None
    if layout:
        sweep = Sweep(frequency_hz[keep], layout.to_single_ended(values), layout.reference_ohm)
        measured = measured_cells(sweep.s)
    else:
        values = complete_one_path(values, measured, log)
        sweep = _at_one_reference(frequency_hz[keep], values, references, header, warnings)
    return SweepFile(
        sweep,
        layout.thru if layout else None,
        tuple(header.comments),
        tuple(warnings),
        tuple(log.notes),
        measured,
        ports < 4 and bool(re.search(r"(?i)sdd_?[12]{2}", " ".join(header.comments))),
    )


def _data_text(body: str) -> str:
    """Return the network data alone, on the lines where it stood."""
    if "!" in body or "#" in body:
        body = re.sub(r"[!#][^\n]*", "", body)
    return plain(body.partition("[")[0])


def _shape(header: Header, body: str, name: str, warnings: list[str]) -> tuple[int, int]:
    """Return the number of ports, and of values per frequency."""
    suffix = re.search(r"\.[syz](\d{1,3})p$", name, re.IGNORECASE)
    named = int(suffix[1]) if suffix else None
    ports = header.count("number of ports")
    if ports is None:
        # A frequency and pairs make an odd count, so the next odd line starts the next frequency.
        counts = [len(words) for _, words in islice(rows(body, 0), SHAPE_LINES)]
        end = next((i for i, count in enumerate(counts) if i and count % 2), len(counts))
        width = sum(counts[:end])
        if width == ONE_PATH_WIDTH and named in (1, 2, None) and set(counts[:-1]) == {width}:
            warnings.append("has two parameters per frequency, which were read as S11 and S21.")
            return 2, width
        seen = round(np.sqrt(width // 2))
        regular = width == 1 + 2 * seen**2 and (end < len(counts) or named is None)
        ports = seen if regular else named
        if ports is None:
            raise InputError(f"has {width} values for its first frequency, which fits no network.")
        if named not in (None, ports):
            warnings.append(f"is named as a {named}-port, but holds a {ports}-port.")
    if ports not in PORT_COUNTS:
        raise InputError(f"has {ports} ports. Export the one, two or four ports of one line.")
    return ports, 1 + (2 * ports**2 if _matrix_format(header) == "full" else ports * (ports + 1))


def _matrix_format(header: Header) -> str:
    form = header.keywords.get("matrix format", "full").strip().lower()
    if form not in ("full", "lower", "upper"):
        raise InputError(f"[Matrix Format] is '{form[:30]}', not Full, Lower or Upper.")
    return form


def _without_noise(body: str) -> str:
    """Drop a two-port's noise parameters: short rows at the end, which start the sweep again."""
    if len(body[-300:].rstrip().rpartition("\n")[2].split()) != NOISE_WIDTH:
        return body
    lines = [line for line in body.split("\n") if line.strip()]
    end = len(lines)
    while end and len(lines[end - 1].split()) == NOISE_WIDTH:
        end -= 1
    try:
        restarts = end and float(lines[end].split()[0]) <= float(lines[end - 1].split()[0])
    except (ValueError, IndexError):
        return body
    return "\n".join(lines[:end]) if restarts else body


def _table(header: Header, body: str, width: int) -> Real:
    numbers = parse_numbers(body, header.data_line)
    if len(numbers) % width or not np.all(numbers[width::width] >= numbers[:-width:width]):
        _find_broken_row(body, header.data_line, width)
    table = numbers.reshape(-1, width)
    _check_last_number(body, width)
    stated = header.count("number of frequencies")
    if stated not in (None, len(table)):
        raise InputError(f"states {stated} frequencies but holds {len(table)}. Save it again.")
    return table


def _check_last_number(body: str, width: int) -> None:
    """Raise if the last number has no line end, and is shorter than any above it."""
    if body[-1:].isspace():
        return
    *above, last = [len(word) for word in body[-1000 * width :].split()[::-width][-2::-1]] or [0]
    if len(above) >= ROWS_TO_COMPARE and last < min(above) - 1:
        raise InputError("is cut short inside its last number. Save it again.")


def _find_broken_row(body: str, first_line: int, width: int) -> None:
    """Raise for the first frequency whose values do not end with a line, if there is one."""
    count, start = 0, first_line
    for number, words in rows(body, first_line):
        start = start if count else number
        count += len(words)
        if count > width:
            raise InputError(
                f"line {start}: a value is missing or extra; each frequency needs {width} numbers."
            )
        count %= width
    if count:
        raise InputError(
            f"is cut short: the frequency at line {start} has {count} of its {width} numbers. "
            "Save it again."
        )


def _matrices(values: Complex, header: Header, ports: int) -> Complex:
    form = _matrix_format(header)
    if form == "full" and values.shape[1] == ports**2:
        full = values.reshape(-1, ports, ports)
        by_rows = ports != 2 or header.keywords.get("two-port data order", "").strip() == "12_21"
        return full if by_rows else full.transpose(0, 2, 1)
    full = np.zeros((len(values), ports, ports), dtype=complex)
    if values.shape[1] == 2:
        full[:, :, 0] = values
    else:
        i, j = np.tril_indices(ports) if form == "lower" else np.triu_indices(ports)
        full[:, i, j] = full[:, j, i] = values
    return full


def _references(header: Header, text: str, points: int, ports: int) -> Complex:
    """Return each port's reference at each frequency. Field solvers put them in comments."""
    if text.find("!", header.data_offset) >= 0:
        found = re.findall(r"(?i)!\s*port impedance([^\n!]*(?:\n![ \t]+[-\d][^\n]*)*)", text)
        words = " ".join(found).replace("!", " ")
        if len(found) == points and len(words.split()) == 2 * points * ports:
            pairs = parse_numbers(words, header.data_line).reshape(points, ports, 2)
            if not np.all((pairs[..., 0] > 0) & (np.abs(pairs).max(axis=-1) < 1e6)):
                raise InputError("has a port impedance that is not positive. Export it at 50 ohm.")
            return pairs[..., 0] + 1j * pairs[..., 1]
    if len(header.references_ohm) not in (1, ports):
        raise InputError(f"has {len(header.references_ohm)} references for {ports} ports.")
    return np.broadcast_to(np.array(header.references_ohm, dtype=complex), (points, ports))


def _immittance_to_s(values: Complex, header: Header, references_ohm: Real) -> Complex:
    """Convert Z or Y, which version 1 stores normalised and version 2 in ohms or siemens."""
    sign = 1 if header.parameter == "z" else -1
    if "version" in header.keywords:
        values = values / np.sqrt(references_ohm[:, :, None] * references_ohm[:, None, :]) ** sign
    identity = np.eye(values.shape[1])
    try:
        return sign * np.linalg.solve(values + identity, values - identity)
    except np.linalg.LinAlgError as error:
        raise InputError("holds a network that has no S-parameters.") from error


def _at_one_reference(
    frequency_hz: Real, s: Complex, references: Complex, header: Header, warnings: list[str]
) -> Sweep:
    if np.all(references == references[0, 0].real):
        return Sweep(frequency_hz, s, float(references[0, 0].real))
    from skrf.network import renormalize_s

    reference_ohm = header.references_ohm[0]
    warnings.append(
        f"its ports have unequal impedances, and were referred to {reference_ohm:g} ohm."
    )
    try:
        s = renormalize_s(s, references.copy(), reference_ohm, s_def="traveling")
    except np.linalg.LinAlgError as error:
        raise InputError(f"cannot be referred to {reference_ohm:g} ohm.") from error
    return Sweep(frequency_hz, s, reference_ohm)


def format_touchstone(sweep: Sweep, comments: list[str], digits: int = 9) -> str:
    """Write version 1 text. It is many times as fast as scikit-rf, which the demo needs."""
    s = sweep.s.transpose(0, 2, 1) if sweep.ports == 2 else sweep.s
    pairs = np.stack([s.real, s.imag], axis=-1).reshape(len(s), -1)
    per_line = min(pairs.shape[1], 8)
    row = "%.15g" + (f" %.{digits}g" * per_line + "\n") * (pairs.shape[1] // per_line)
    head = "".join(f"! {line}\n" for comment in comments for line in comment.splitlines())
    data = (row * len(s)) % tuple(np.column_stack([sweep.frequency_hz, pairs]).ravel().tolist())
    return f"{head}# Hz S RI R {sweep.reference_ohm:.12g}\n{data}"
