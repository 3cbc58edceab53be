"""The differential terms between all the ends of an assembly's pairs."""

from collections.abc import Sequence

import numpy as np

from station.rf.networks.network import Complex, Sweep
from station.rf.networks.ports import Thru, of_ports

# From the ports near +, near -, far + and far - to the differential mode at each end.
_TO_MODE = np.array([[1, -1, 0, 0], [0, 0, 1, -1]]) / np.sqrt(2)


def by_end(thru: Thru) -> tuple[int, ...]:
    """Return a pair's ports as near +, near -, far + and far -."""
    return tuple(port for end in zip(*thru.paths, strict=True) for port in end)


def of_mode(sweep: Sweep, thrus: Sequence[Thru]) -> Complex:
    """Return SDD. Row and column 2n are the near end of pair n, and 2n + 1 its far end."""
    positive, negative = (np.array([by_end(thru) for thru in thrus]).reshape(-1, 2) - 1).T
    rows = sweep.s.take(positive, axis=1) - sweep.s.take(negative, axis=1)
    sdd: Complex = (rows.take(positive, axis=2) - rows.take(negative, axis=2)) / 2
    return sdd


def crosstalk_terms(sweep: Sweep, thrus: Sequence[Thru], reference_ohm: float) -> Complex:
    """Return `of_mode` at a differential reference.

    Each pair is renormalised alone. That leaves out only waves that cross between pairs twice,
    and takes a time in proportion to the sweep's size.
    """
    if reference_ohm == 2 * sweep.reference_ohm:
        return of_mode(sweep, thrus)
    step = (reference_ohm / 2 - sweep.reference_ohm) / (reference_ohm / 2 + sweep.reference_ohm)
    ports = np.array([by_end(thru) for thru in thrus]) - 1
    owns = [of_ports(sweep, four + 1).s for four in ports]
    loops = [np.linalg.inv(np.eye(4) - step * own) for own in owns]
    parts = list(zip(loops, ports, strict=True))
    rows = np.concatenate([_TO_MODE @ loop @ sweep.s[:, four] for loop, four in parts], axis=1)
    sdd = np.concatenate([rows[:, :, four] @ (loop @ _TO_MODE.T) for loop, four in parts], axis=2)
    sdd *= 1 - step**2
    for n, (loop, own) in enumerate(zip(loops, owns, strict=True)):
        ends = slice(2 * n, 2 * n + 2)
        sdd[:, ends, ends] = _TO_MODE @ loop @ (own - step * np.eye(4)) @ _TO_MODE.T
    return sdd
