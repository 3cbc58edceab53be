"""A scikit-rf network as a Touchstone file in memory, so that it meets every check on a file.

scikit-rf's own writer refuses some references, and writes comments that may no longer be true.
"""

from typing import TYPE_CHECKING

import numpy as np

from station.errors import InputError, about
from station.formats.text import RawFile
from station.formats.touchstone_references import MODE_FACTOR
from station.rf.networks.network import Complex

if TYPE_CHECKING:
    from skrf import Network

USUAL_PORT_OHM = 50.0


def network_file(network: "Network") -> RawFile:
    """Nothing is rounded. The frequencies stay in their unit, so that it can be overruled."""
    name = str(network.name or "the network")
    with about(name):
        if not len(network.f) or network.s.shape[:2] != (len(network.f), network.nports):
            raise InputError("needs S-parameters at each of its frequencies.")
        ohm = np.ascontiguousarray(network.z0, dtype=complex)
        if not (np.isfinite(ohm).all() and np.isfinite(network.f).all()):
            raise InputError("has a frequency or a z0 that is not a number.")
        modes = "".join(network.port_modes).lower() or "s"
        order = _mixed_mode_order(modes, ohm)
    first = ohm[:, 0] / MODE_FACTOR[modes[0]]
    port_ohm = float(first[0].real) if np.all(first == abs(first[0])) else USUAL_PORT_OHM
    head = (
        f"[Version] 2.0\n! {network.s_def} wave definition\n"
        f"# {network.frequency.unit} S RI R {port_ohm or USUAL_PORT_OHM!r}\n"
        f"[Number of Ports] {network.nports}\n[Two-Port Data Order] 12_21\n{order}[Network Data]\n"
    )
    s = np.ascontiguousarray(network.s, dtype=complex).reshape(len(ohm), -1).view(float)
    row = "%r" + " %r" * s.shape[1] + "\n! Port Impedance" + " %r %r" * ohm.shape[1] + "\n"
    table = np.column_stack([network.frequency.f_scaled, s, ohm.view(float)])
    return RawFile(name, (head + (row * len(s)) % tuple(table.ravel().tolist())).encode())


def _mixed_mode_order(modes: str, ohm: Complex) -> str:
    """As in `Network.se2gmm`, the first pair has ports 1 and 2, and the second 3 and 4."""
    if set(modes) == {"s"}:
        return ""
    pairs = max(modes.count("d"), modes.count("c"))
    whole = modes.count("d") == modes.count("c")
    if (
        set(modes) - set(MODE_FACTOR)
        or len(modes) != ohm.shape[1]
        or not (whole or pairs == len(modes) < 3)
    ):
        raise InputError(f"its port_modes, {modes.upper()}, are not those of one line or pair.")
    kinds = np.array(list(modes))
    if whole and ohm[0, kinds == "c"].real.max() > ohm[0, kinds == "d"].real.min():
        raise InputError(
            f"its port_modes, {modes.upper()}, do not fit its z0. "
            "Set them again after Network.renumber, which does not move them."
        )
    words = []
    for row, mode in enumerate(modes):
        nth = modes[:row].count(mode)
        words.append(
            f"s{2 * pairs + nth + 1}" if mode == "s" else f"{mode}{2 * nth + 1},{2 * nth + 2}"
        )
    return f"[Mixed-Mode Order] {' '.join(words)}\n"
