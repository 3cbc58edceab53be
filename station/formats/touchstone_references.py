"""The impedances that a Touchstone file's data are referred to, wherever it states them."""

import re
from dataclasses import dataclass

import numpy as np

from station.errors import InputError
from station.formats.numbers import parse_numbers
from station.formats.sweep_file import Log, reference_in_comments
from station.formats.touchstone_header import Header
from station.formats.touchstone_modes import Layout
from station.names import counted
from station.rf.networks.network import LOWEST_PAIR_OHM, Complex, Real, Waves

# A mode's reference, over that of the two single-ended ports that carry it.
MODE_FACTOR = {"s": 1.0, "d": 2.0, "c": 0.5}
# An analyser's ports have 50 ohm, or are converted to half of a pair's 85 to 120 ohm. Between
# that and a pair's own impedance lies 75 ohm, which may be either.
HIGHEST_PORT_OHM = 60.0
# A smaller part of a port's impedance changes no result by more than its last digit.
NEGLIGIBLE = 1e-3
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_SOLVER = re.compile(
    r"![ \t]*port impedance[ \t]*([-+.\d][^\n!]*(?:\n![ \t]+[-+.\d][^\n]*)*)", re.IGNORECASE
)
_ANALYSER = re.compile(rf"port-?\d+: ?({_NUMBER}) ?([-+]) ?j ?({_NUMBER})", re.IGNORECASE)
_WAVES = re.compile(r"\b(power|pseudo|travel)\w*[- ](?:wave|definition|convention)", re.IGNORECASE)
_EXPORT = "Export it renormalised to 50 ohm."


@dataclass(frozen=True, eq=False)
class References:
    ohm: Complex
    """At each frequency, one for each port, as the file lists them."""
    by_solver: bool
    """A solver's are those of the matrix's rows, even where these are modes."""


def read_references(header: Header, text: str, points: int, ports: int, log: Log) -> References:
    solver = _solvers_impedances(header, text, points, ports, log)
    ohm = solver if solver is not None else _header_references(header, ports, log)
    if not np.all((ohm.real > 0) & (np.abs(ohm) < 1e6)):
        raise InputError(f"has a port impedance that is not positive. {_EXPORT}")
    return References(np.broadcast_to(ohm, (points, ports)), solver is not None)


def _solvers_impedances(
    header: Header, text: str, points: int, ports: int, log: Log
) -> Complex | None:
    """A field solver follows each frequency with its ports' impedances, or their matrix."""
    in_data = text.find("!", header.data_offset) >= 0
    found = _SOLVER.findall(text if in_data else text[: header.data_offset])
    if not found or (len(found) == 1 and len(found[0].split()) < 2 * ports):
        if re.search(r"(?i)not renormali[sz]ed", header.remarks):
            log.warnings.append(
                "says that it is not renormalised, but lists no port impedances, so "
                f"{header.references_ohm[0]:g} ohm is assumed. {_EXPORT}"
            )
        return None
    try:
        numbers = parse_numbers(" ".join(found).replace("!", " ").replace(",", "."), 1)
    except InputError:
        numbers = np.empty(0)
    each = len(numbers) / len(found)
    if len(found) not in (1, points) or each not in (2 * ports, 2 * ports**2):
        log.warnings.append(
            f"its port impedances do not fit its {counted(points, 'frequency', 'frequencies')} and "
            f"{counted(ports, 'port')}, so "
            f"{header.references_ohm[0]:g} ohm was used in their place. {_EXPORT}"
        )
        return None
    ohm = numbers.view(complex).reshape(len(found), -1)
    if ohm.shape[1] == ports:
        return ohm
    own, mutual = ohm[:, :: ports + 1], np.delete(ohm, np.s_[:: ports + 1], axis=1)
    if np.abs(mutual).max() > NEGLIGIBLE * np.abs(own).max():
        log.warnings.append(
            f"its ports are coupled by up to {np.abs(mutual).max():.3g} ohm. That was not used, "
            f"so impedances and reflections are wrong. {_EXPORT}"
        )
    return own


def _header_references(header: Header, ports: int, log: Log) -> Complex:
    """Keysight and Rohde & Schwarz list what the option line cannot hold after `PortZ`."""
    listed = " ".join(re.findall(r"(?im)^portz\b(.*(?:\nport-?\d+:.*)*)", header.remarks))
    found = [
        complex(float(real), float(imaginary) * (-1 if sign == "-" else 1))
        for real, sign, imaginary in _ANALYSER.findall(listed)
    ]
    if len(found) == ports:
        return np.array(found)
    if len(header.references_ohm) not in (1, ports):
        raise InputError(
            f"has {len(header.references_ohm)} references for {counted(ports, 'port')}."
        )
    remarked = reference_in_comments(header.comments)
    if remarked and not header.has_reference:
        log.notes.append(f"its reference of {remarked:g} ohm was taken from a comment.")
        return np.array([remarked], dtype=complex)
    for other in (*found, remarked):
        if other and other not in header.references_ohm:
            log.warnings.append(
                f"a comment gives a reference of {other.real:g} ohm, but the option line's "
                f"{header.references_ohm[0]:g} ohm was used. If that is wrong, correct that line."
            )
            break
    return np.array(header.references_ohm, dtype=complex)


def wave_definition(header: Header, references: References, log: Log) -> Waves:
    """The three definitions differ only at a complex reference."""
    names: dict[str, Waves] = {"power": "power", "pseudo": "pseudo", "travel": "travelling"}
    stated = {names[word.lower()] for word in _WAVES.findall(header.remarks)}
    # HFSS, from which solvers have their comments, uses travelling waves and does not say so.
    usual: Waves = "travelling" if references.by_solver else "power"
    waves = next(iter(stated)) if len(stated) == 1 else usual
    if np.any(np.abs(references.ohm.imag) > NEGLIGIBLE * references.ohm.real):
        if len(stated) == 1 or (not stated and "hfss" in header.remarks.lower()):
            log.notes.append(f"its complex references were read as those of {waves} waves.")
        else:
            log.warnings.append(
                f"has complex references, but does not state one wave definition, so {waves} "
                "waves are assumed. If that is wrong, export it renormalised to 50 ohm."
            )
    return waves


def row_references(references: References, layout: Layout, log: Log) -> Complex:
    """Return the reference of each row of the matrix, which may be a mode.

    The specification asks for those of the single-ended ports. Many tools write the modes' own.
    """
    ohm, modes = references.ohm, layout.modes
    if references.by_solver or layout.is_plain:
        return ohm
    factors, listed = mode_factors(layout), ohm[0].real
    if not layout.is_whole:
        return ohm * _one_modes_factor(float(listed.max()), layout, log)
    if np.all(listed == listed[0]):
        if "d" in modes and listed[0] >= LOWEST_PAIR_OHM and not layout.names_ports:
            log.warnings.append(
                f"is mixed-mode with one reference, {listed[0]:g} ohm, which is taken as the "
                "differential mode's. If it is each port's, export the file single-ended."
            )
            factors = factors / MODE_FACTOR["d"]
        return ohm * factors
    of_ports = [ports[0] - 1 for _, ports in layout.rows]
    as_specified = layout.names_ports and all(
        listed[ports[0] - 1] == listed[ports[-1] - 1] for _, ports in layout.rows
    )
    if as_specified and "d" in modes:
        lowest_pair, highest_common = listed[factors > 1].min(), listed[factors < 1].max()
        as_specified = not (lowest_pair >= LOWEST_PAIR_OHM and lowest_pair > 2 * highest_common)
    if as_specified:
        return ohm[:, of_ports] * factors
    if listed[factors > 1].min() <= listed[factors < 1].max():
        raise InputError(
            "is mixed-mode, with references that fit neither its ports nor its modes. "
            "Export it at one reference impedance."
        )
    return ohm


def _one_modes_factor(listed_ohm: float, layout: Layout, log: Log) -> float:
    """A file of SDD alone, or of SCC, may give the mode's reference or that of each port."""
    mode = layout.modes[0]
    if mode == "d":
        of_port, plain = listed_ohm <= HIGHEST_PORT_OHM, listed_ohm >= LOWEST_PAIR_OHM
    else:
        of_port = listed_ohm > HIGHEST_PORT_OHM * MODE_FACTOR["c"]
        plain = not of_port
    factor = MODE_FACTOR[mode] if of_port else 1.0
    if not plain and not (layout.names_ports and of_port):
        log.warnings.append(
            f"holds S{mode * 2}, and its {listed_ohm:g} ohm is taken as "
            f"{'that of each port' if of_port else 'that of the mode'}, so "
            f"{listed_ohm * factor:g} ohm is assumed for the mode. Check that against the "
            "analyser, or export all four ports."
        )
    return factor


def mode_factors(layout: Layout) -> Real:
    return np.array([MODE_FACTOR[mode] for mode in layout.modes])


def port_reference_ohm(rows_ohm: Complex, layout: Layout, header: Header) -> float:
    """Return the one single-ended reference for the sweep: the file's own, where it has one."""
    of_ports = rows_ohm / mode_factors(layout)
    leading = of_ports[:, [mode != "c" or "d" not in layout.modes for mode in layout.modes]]
    if np.all(leading == leading[0, 0].real):
        return float(leading[0, 0].real)
    first_ohm = header.references_ohm[0]
    return first_ohm / 2 if "d" in layout.modes and first_ohm >= LOWEST_PAIR_OHM else first_ohm
