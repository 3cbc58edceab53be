"""Etch defects and other faults in the trace of a PCB coupon."""

from dataclasses import replace

import numpy as np

from station.analysis.connector import without_connectors
from station.analysis.fixture import Fixture
from station.errors import InputError
from station.rf.faults.ends import COUPON, Ends
from station.rf.faults.grid import FEWEST_POINTS, check_range, uniform
from station.rf.faults.path import clean_points
from station.rf.faults.results import FaultSearch, Scale
from station.rf.faults.search import search_whole
from station.rf.networks.network import Sweep, TwoPort
from station.units import LIGHT_M_PER_S, format_frequency, format_length

# An effective permittivity of 4.5, above that of the usual laminates. Delay beyond it is launch.
SLOWEST_M_PER_S = LIGHT_M_PER_S / 4.5**0.5
# Launches that pass less than this (-20 dB) are resonating, and their ringing fills the trace.
LEAST_THROUGH = 0.1
# Where a sweep is this many times noisier than its low band, it hides more than it resolves.
NOISIER = 10.0
# Pooling points down to a range of this many round trips weakens the farthest echo by 0.4 %.
RANGE_IN_ROUND_TRIPS = 20
# A sweep of this many points is quick to search as it is.
FEWEST_POOLED = 500


def find_coupon_faults(
    network: TwoPort, length_m: float, fixture: Fixture | None = None, both_ends: bool = True
) -> FaultSearch:
    """Search a checked coupon between its launches. Positions are from the start of the trace.

    Where `sensitivity` is None the sweep could not have shown a fault, and a warning says so.
    """
    if not length_m > 0:
        raise InputError("a coupon's length must be greater than zero to look for faults in it.")
    removal = fixture and without_connectors(network, network.differential, fixture)
    sweep, removed_s = (removal.sweep, removal.round_trip_s) if removal else (network, None)
    slowest_s = 2 * length_m / SLOWEST_M_PER_S
    reach_s = slowest_s + 2 * COUPON.end_s
    sweep = _pooled(_clean_part(uniform(sweep, reach_s)), reach_s)
    check_range(sweep.frequency_hz, slowest_s)
    search, whole_s = search_whole(sweep, COUPON, Ends(removed_s, slowest_s), both_ends=both_ends)
    search = search.concluded()
    if removal:
        search = search.warning(*removal.warnings).noting(*removal.notes)
    if search.sensitivity is None:
        search = search.warning(
            f"A sweep that is valid to {format_frequency(sweep.stop_hz)} cannot show a fault "
            f"between the launches of a {format_length(length_m)} trace. Measure a wider band "
            "or a longer coupon."
        )
    if not search.faults:
        return search

    line_s = whole_s if removal else min(whole_s, slowest_s)
    scale = Scale(2 * length_m / line_s, length_m, (whole_s - line_s) / 2)
    if not removal:
        search = search.noting(
            "The launches were not removed, so positions near the ends are approximate."
        )
    return replace(search, faults=tuple(fault.placed(scale) for fault in search.faults))


def _pooled(sweep: Sweep, reach_s: float) -> Sweep:
    """Average runs of a uniform sweep's points. A fine step only adds range that is not needed."""
    hz = sweep.frequency_hz
    run = int(min(1 / (RANGE_IN_ROUND_TRIPS * reach_s * (hz[1] - hz[0])), len(hz) / FEWEST_POOLED))
    if run < 2:
        return sweep
    count = len(hz) // run * run
    s = np.einsum("ijkl->ikl", sweep.s[:count].reshape(-1, run, 2, 2)) / run
    return Sweep((hz[:count:run] + hz[run - 1 : count : run]) / 2, s, sweep.reference_ohm)


def _clean_part(sweep: Sweep) -> Sweep:
    through = sweep.s[:, 1, 0]
    count = clean_points(through, NOISIER)
    passing = np.flatnonzero(np.abs(through[:count]) >= LEAST_THROUGH)
    count = max(int(passing[-1]) + 1 if len(passing) else count, FEWEST_POINTS)
    return replace(sweep, frequency_hz=sweep.frequency_hz[:count], s=sweep.s[:count])
