"""Touchstone versions 1 and 2, for up to 64 ports.

The text is parsed here rather than by scikit-rf, whose `Network(path)` tries to unpickle a file
first, and takes several times as long.
"""

import re
from dataclasses import replace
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
from station.formats.touchstone_modes import Layout, read_layout
from station.formats.touchstone_references import (
    MODE_FACTOR,
    References,
    mode_factors,
    port_reference_ohm,
    read_references,
    row_references,
    wave_definition,
)
from station.names import counted
from station.rf.networks.network import Complex, Mask, Real, Sweep, to_real_references

# Sixteen pairs with both their ends, the most that a cable has.
MAX_PORTS = 64
# Values in a row of frequency, S11 and S21, as one-path analysers save it. A row of noise
# parameters has as many.
ONE_PATH_WIDTH = NOISE_WIDTH = 5
# Enough rows to show how long the numbers in a column are.
ROWS_TO_COMPARE = 20
# More lines than one frequency takes, even with one parameter on each and twice too many ports.
SHAPE_LINES = (2 * MAX_PORTS) ** 2 + 2
# A solver writes a few at each frequency.
MOST_COMMENTS = 1_000_000


def parse_touchstone(text: str, name: str, unit_hz: float | None = None) -> SweepFile:
    """Read a Touchstone file. Its name says how many ports it has only where the data do not."""
    header = read_header(text)
    if header.parameter in "hg":
        raise InputError(f"holds {header.parameter.upper()}-parameters. Export S-parameters.")
    log = Log()
    unit_hz = stated_unit_hz(unit_hz, header.unit_hz, log) if unit_hz else header.unit_hz
    log.warnings.extend(header.warnings)

    body = _data_text(text[header.data_offset :])
    ports, width = _shape(header, body, name, log)
    table = _table(header, _without_noise(body) if width == 9 else body, width)
    with np.errstate(over="ignore"):
        frequency_hz = table[:, 0] * unit_hz
    values = _matrices(_pairs(table[:, 1:], header.form), header, ports)
    keep = usable_rows(frequency_hz, values, log)
    references = read_references(header, text, len(table), values.shape[1], log)
    references = replace(references, ohm=references.ohm[keep])
    layout = read_layout(header, references.ohm[0].real, log)
    values = layout.arranged(
        values if np.array_equal(keep, np.arange(len(values))) else values[keep]
    )
    measured = measured_cells(values) | (header.parameter != "s")
    values = complete_one_path(values, measured, log) if len(set(layout.modes)) == 1 else values
    s, port_ohm = _at_one_reference(values, header, references, layout, log)
    s, measured, mode = _as_ports(s, measured, layout, log)
    return SweepFile(
        Sweep(frequency_hz[keep], s, port_ohm * MODE_FACTOR[mode]),
        layout.thru,
        tuple(header.comments),
        tuple(log.warnings),
        tuple(log.notes),
        measured,
        differential=mode == "d",
        pairs=layout.pairs,
    )


def _data_text(body: str) -> str:
    """Return the network data alone, on the lines where it stood."""
    if "!" in body or "#" in body:
        if body.count("!") + body.count("#") > MOST_COMMENTS:
            raise InputError(f"has over {MOST_COMMENTS:,} comments among its data. Remove them.")
        body = re.sub(r"[!#][^\n]*", "", body)
    data, _, rest = body.partition("[")
    if re.search(r"(?i)(^|\[)(network data|version|reference|mixed-mode order)\]", rest):
        raise InputError("has a second header after its data. Save one sweep per file.")
    return plain(data)


def _shape(header: Header, body: str, name: str, log: Log) -> tuple[int, int]:
    """Return the number of ports, and of values per frequency."""
    suffix = re.search(r"\.[syz](\d{1,3})p$", name, re.IGNORECASE)
    named = int(suffix[1]) if suffix else None
    ports = header.count("number of ports")
    if ports is None:
        width, more = _first_width(body)
        if width == ONE_PATH_WIDTH and named in (1, 2, None) and _starts_with_rows_of(body, width):
            log.notes.append("has two parameters per frequency, which were read as S11 and S21.")
            return 2, width
        seen = round(np.sqrt(width // 2))
        regular = width == 1 + 2 * seen**2 and (more or named is None)
        ports = seen if regular else named
        if ports is None:
            raise InputError(
                f"has {counted(width, 'value')} for its first frequency, which fits no number "
                "of ports."
            )
        if named not in (None, ports):
            log.warnings.append(
                f"is named as a {named}-port, but holds a {ports}-port. Check that it is the "
                "right file."
            )
    if not 1 <= ports <= MAX_PORTS:
        raise InputError(
            f"has {ports} ports, and a file may have 1 to {MAX_PORTS}. "
            "Export only the ports that one cable uses."
        )
    return ports, 1 + (2 * ports**2 if header.matrix_format == "full" else ports * (ports + 1))


def _first_width(body: str) -> tuple[int, bool]:
    """Return how many values the first frequency has, and whether another follows."""
    width = 0
    for _, words in islice(rows(body, 0), SHAPE_LINES):
        # A frequency and pairs make an odd count, so the next odd line starts the next frequency.
        if width and len(words) % 2:
            return width, True
        width += len(words)
    return width, False


def _starts_with_rows_of(body: str, width: int) -> bool:
    """The last row is left out, since it may be cut short."""
    counts = [len(words) for _, words in islice(rows(body, 0), ROWS_TO_COMPARE)]
    return set(counts[:-1]) == {width}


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


def _pairs(numbers: Real, form: str) -> Complex:
    if form == "ri":
        return numbers.copy().view(complex)
    return to_complex(numbers[:, ::2], numbers[:, 1::2], form)


def _matrices(values: Complex, header: Header, ports: int) -> Complex:
    form = header.matrix_format
    if ports == 1 and header.holds_transmission:
        return np.pad(values[:, :, None], ((0, 0), (1, 0), (0, 1)))
    if form == "full" and values.shape[1] == ports**2:
        full = values.reshape(-1, ports, ports)
        by_rows = ports != 2 or "12_21" in header.keywords.get("two-port data order", "")
        return full if by_rows else full.transpose(0, 2, 1)
    full = np.zeros((len(values), ports, ports), dtype=complex)
    if values.shape[1] == 2:
        full[:, :, 0] = values
    else:
        i, j = np.tril_indices(ports) if form == "lower" else np.triu_indices(ports)
        full[:, i, j] = full[:, j, i] = values
    return full


def _at_one_reference(
    values: Complex, header: Header, references: References, layout: Layout, log: Log
) -> tuple[Complex, float]:
    """Return S-parameters of the file's rows, and the reference of every single-ended port."""
    rows_ohm = row_references(references, layout, log)
    port_ohm = port_reference_ohm(rows_ohm, layout, header)
    wanted_ohm = port_ohm * mode_factors(layout)
    try:
        if header.parameter != "s":
            return _immittance_to_s(values, header, references.ohm.real, wanted_ohm), port_ohm
        if np.all(rows_ohm == wanted_ohm):
            return values, port_ohm
        log.notes.append(
            f"it was renormalised from its own references to ports of {port_ohm:g} ohm."
        )
        waves = wave_definition(header, references, log)
        return to_real_references(values, rows_ohm, wanted_ohm, waves), port_ohm
    except np.linalg.LinAlgError as error:
        raise InputError(f"holds a network with no S-parameters at {port_ohm:g} ohm.") from error


def _immittance_to_s(values: Complex, header: Header, listed_ohm: Real, new_ohm: Real) -> Complex:
    """Convert Z or Y, which version 1 stores normalised and version 2 in ohms or siemens."""
    sign = 1 if header.parameter == "z" else -1
    scale = np.sqrt((1.0 if header.version >= 2 else listed_ohm) / new_ohm) ** sign
    values = values * scale[..., :, None] * scale[..., None, :]
    identity = np.eye(values.shape[1])
    return sign * np.linalg.solve(values + identity, values - identity)


def _as_ports(s: Complex, measured: Mask, layout: Layout, log: Log) -> tuple[Complex, Mask, str]:
    """Return single-ended ports in their own order, or else the one mode that there is."""
    if layout.modes in ("dc", "cd"):
        log.notes.append("it holds both modes of one end of a pair, and Sdd11 is used.")
        row = layout.modes.index("d")
        return s[:, row : row + 1, row : row + 1], measured[row : row + 1, row : row + 1], "d"
    if layout.is_plain:
        return s, measured, "s"
    if not layout.is_whole:
        if layout.modes[0] == "c":
            log.warnings.append(
                "holds Scc, so every result is the common mode's. To judge a pair, export Sdd."
            )
        return s, measured, layout.modes[0]
    matrix = layout.from_ports()
    # A pair is judged by its differential mode, so the common mode cannot stand in for that.
    judged = np.abs(matrix) * np.array([[mode != "c"] for mode in layout.modes])
    return matrix.T @ s @ matrix, judged.T @ measured @ judged > 0, "s"


def format_touchstone(
    sweep: Sweep, comments: list[str], digits: int = 9, fixed_width: bool = False
) -> str:
    """Write version 1 text. It is many times as fast as scikit-rf, which the demo needs."""
    s = sweep.s.transpose(0, 2, 1) if sweep.ports == 2 else sweep.s
    pairs = np.stack([s.real, s.imag], axis=-1).reshape(len(s), -1)
    # Above two ports, each row of the matrix starts a line, and a line has at most four pairs.
    in_row = pairs.shape[1] if sweep.ports < 3 else 2 * sweep.ports
    first, value = ("%.12E", f" % .{digits - 1}E") if fixed_width else ("%.15g", f" %.{digits}g")
    lines = "".join(value * min(8, in_row - at) + "\n" for at in range(0, in_row, 8))
    row = first + lines * (pairs.shape[1] // in_row)
    head = "".join(f"! {line}\n" for comment in comments for line in comment.splitlines())
    data = (row * len(s)) % tuple(np.column_stack([sweep.frequency_hz, pairs]).ravel().tolist())
    return f"{head}# Hz S RI R {sweep.reference_ohm:.12g}\n{data}"
