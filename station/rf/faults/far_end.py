"""Where a terminated line ends, seen from its other end: nothing echoes from behind the load."""

from collections.abc import Iterator

import numpy as np

from station.rf.faults.echoes import (
    LOBE_CELLS,
    TIMES_MEDIAN,
    Echoes,
    multiples,
    peaks,
    sidelobes,
    transform,
)
from station.rf.faults.ends import CABLE, UNLIKE_ENDS
from station.rf.faults.grid import FEWEST_POINTS
from station.rf.faults.scan import MOST_BANDS
from station.rf.networks.network import Sweep

# A line's own texture and its load echo this much (-60 dB). Less is left by any calibration.
FAINTEST = 1e-3
# Less than this share of the near connector's echo may have bounced off it.
LEAST_FAR_SHARE = 0.15
# Loss only weakens the far connector's echo. Spread and the load can raise it by this factor.
HIGHEST_FAR_SHARE = 1.5


def _bands(sweep: Sweep, stop_s: float) -> Iterator[Echoes]:
    """Loss takes a far echo's high frequencies first, so it is looked for in lower bands too."""
    for halvings in range(MOST_BANDS):
        if (count := len(sweep.s) >> halvings) >= FEWEST_POINTS:
            yield transform(sweep.frequency_hz[:count], sweep.s[:count, 0, 0], 0.0, stop_s)


def last_echo_s(sweep: Sweep, reach_s: float) -> float:
    """Return the round trip of the last echo within reach that is no sidelobe or multiple.

    The one-port is as measured. In some band, the loss leaves its far end nearly as high as its
    near one, which the ringing behind a real load never is.
    """
    last_s = 0.0
    for echoes in _bands(sweep, reach_s):
        time_s, near = echoes.time_s, echoes.highest(0.0, CABLE.end_s)
        found = peaks(echoes, max(TIMES_MEDIAN * echoes.noise, FAINTEST, LEAST_FAR_SHARE * near))
        lobe_s = LOBE_CELLS * echoes.cell_s
        for rank, peak in sorted(enumerate(found), key=lambda ranked: -ranked[1]):
            if not last_s + lobe_s < time_s[peak] <= reach_s:
                continue
            higher, at_s = found[:rank], time_s[[peak]]
            # The loss is unknown, and only weakens a mirror, whose echo is taken as it is.
            ghost = multiples(echoes, higher, np.ones_like(time_s), at_s)
            if echoes.envelope[peak] > (ghost + sidelobes(echoes, higher, at_s))[0]:
                last_s = float(time_s[peak])
    return last_s


def compared_with_connector(
    measured: Sweep, connector_s: float, round_trip_s: float
) -> tuple[bool, bool]:
    """Return whether an echo is low enough to be the far connector's, and whether high enough.

    The one-port is as measured, with its near connector within the first `connector_s`.
    """
    heights = [
        (echoes.highest(0.0, connector_s), echoes.highest(round_trip_s, round_trip_s))
        for index, echoes in enumerate(_bands(measured, round_trip_s))
        if index == 0 or LOBE_CELLS * echoes.cell_s < connector_s
    ]
    return (
        all(far <= HIGHEST_FAR_SHARE * near + CABLE.smallest.reflection for near, far in heights),
        any(UNLIKE_ENDS * far >= near for near, far in heights),
    )
