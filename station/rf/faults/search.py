"""Search for faults in a line that is whole, or that ends in an open or a short."""

from dataclasses import replace

import numpy as np

from station.rf.faults.breaks import HardEcho, one_way_through
from station.rf.faults.candidates import MOST_ECHOES, ScannedLine, collect
from station.rf.faults.echoes import entry_gain
from station.rf.faults.ends import (
    EndComparison,
    Ends,
    LineType,
    compared_ends,
    echoing_s,
    end_depth_s,
    line_impedance_ohm,
    poor_contacts,
)
from station.rf.faults.events import grouped
from station.rf.faults.grid import FEWEST_POINTS, check_range
from station.rf.faults.levels import hidden_resistances
from station.rf.faults.path import EchoPath, clean_points, lag_from_transmission
from station.rf.faults.results import EchoCurve, Fault, FaultSearch, Leg
from station.rf.faults.scan import LOOKED_CELLS, View, scan_bands
from station.rf.faults.sensitivity import sensitivity, stands_out
from station.rf.faults.sizes.kinds import named
from station.rf.faults.sizes.sizing import sized
from station.rf.faults.sizes.soft_part import with_soft_part
from station.rf.networks.network import Complex, Sweep


def search_whole(
    sweep: Sweep, line: LineType, ends: Ends, *, both_ends: bool = True
) -> tuple[FaultSearch, float]:
    """Search a uniform two-port sweep that has a through path. Return its round trip as well."""
    hz, lead_s = sweep.frequency_hz, ends.removed_s or 0.0
    reflections = [sweep.s[:, port, port] for port in range(2 if both_ends else 1)]
    through = sweep.s[:, 1, 0]
    clean = slice(max(clean_points(through), FEWEST_POINTS))
    path = lag_from_transmission(hz[clean], through[clean])
    if path.round_trip_s <= 0:
        return FaultSearch((), None), path.round_trip_s
    check_range(hz, path.round_trip_s + 2 * lead_s)
    shown = (
        compared_ends(hz, reflections, line, ends, path.round_trip_s)
        if both_ends
        else EndComparison(end_depth_s(line, ends, path.round_trip_s))
    )
    end_s = shown.depth_s
    entries = [entry_gain(hz, reflection, -lead_s, end_s) for reflection in reflections]
    if shown.damaged_side is not None:
        # That echo is a fault to be sized, and not a connector that shades the others.
        entries[shown.damaged_side] = np.ones(len(hz))
    through = (through / np.sqrt(entries[0] * entries[-1]))[clean]
    path = path.with_loss_of(hz[clean], through)
    views = [
        View(hz, reflection, path, entries[side], lead_s, end_s, end_s, side == shown.damaged_side)
        for side, reflection in enumerate(reflections)
    ]
    search = _search(views, through, sweep.reference_ohm, line)
    faults = list(search.faults)
    if line.contacts and both_ends:
        for contact in poor_contacts(views, sweep.reference_ohm):
            reach_s = end_s + LOOKED_CELLS / (hz[-1] - hz[0])
            apart = [f for f in faults if abs(f.round_trip_s - contact.round_trip_s) > reach_s]
            faults = sorted([*apart, contact], key=lambda fault: fault.round_trip_s)
    search = replace(search, faults=tuple(faults))
    return search.warning(*shown.warnings).noting(*shown.notes), path.round_trip_s


def search_ahead(
    sweep: Sweep, port: int, path: EchoPath, line: LineType, ends: Ends, whole_s: float | None
) -> FaultSearch:
    """Search from one port, counted from 0, to the end of a path.

    `whole_s` is the line's likely round trip if the path ends in a connector, and None at a break.
    """
    hz, reflection, lead_s = sweep.frequency_hz, sweep.s[:, port, port], ends.removed_s or 0.0
    if path.round_trip_s <= 0:
        return FaultSearch((), None)
    # A break is taken to lie in the middle, for want of the whole length.
    near_s = end_depth_s(line, ends, whole_s or 2 * path.round_trip_s)
    far_s = end_depth_s(line, replace(ends, removed_s=None), whole_s) if whole_s else 0.0
    entry = entry_gain(hz, reflection, -lead_s, near_s)
    view = View(hz, reflection, path, entry, lead_s, near_s, far_s, to_hard_end=path.measured)
    # The echo of an open or a short has crossed the faults as well as the line.
    through = one_way_through(hz, reflection / entry, path) if path.measured else None
    search = _search([view], through, sweep.reference_ohm, line)
    # With no room between a connector and a total reflection, peaks are their sidelobes.
    return replace(search, faults=()) if path.measured and not search.sensitivity else search


def search_to_break(
    sweep: Sweep, port: int, echo: HardEcho, line: LineType, ends: Ends, leg: Leg | None = None
) -> FaultSearch:
    """Search from one port up to an open or a short, which is the last of the faults.

    A break is often in a joint or a plug, whose echoes reach as far as those of the near one.
    """
    at_s = echo.round_trip_s
    search = search_ahead(sweep, port, echo.path, line, ends, None)
    reach_s = end_depth_s(line, Ends(), 2 * max(at_s, 0.0))
    plug_s = (ends.removed_s or 0.0) + echoing_s(
        sweep.frequency_hz, sweep.s[:, port, port], line, reach_s
    )
    ahead, extent_s = [], 0.0
    for fault in search.faults:
        gap_s, half_s = at_s - fault.round_trip_s, (fault.extent_s or 0.0) / 2
        if gap_s - half_s > plug_s:
            ahead.append(fault)
        else:
            extent_s = max(extent_s, gap_s + half_s)
    return replace(
        search, faults=(*ahead, Fault(echo.kind, at_s, leg=leg, extent_s=extent_s or None))
    )


def _search(
    views: list[View], through: Complex | None, reference_ohm: float, kind: LineType
) -> FaultSearch:
    """Search between the connectors of one view, or of the views from both ends of one line."""
    smallest = kind.smallest
    line = ScannedLine(views, [scan_bands(view, smallest) for view in views])
    if not all(line.scans):
        return FaultSearch((), None)
    found = collect(line)
    events = grouped(
        line, found + hidden_resistances(line, found, kind.end_s), smallest, kind.end_s
    )
    line, kept = sized(line, events, through, kind)
    line_ohm = line_impedance_ohm(views[0], reference_ohm)
    seen = sensitivity(line, line_ohm, smallest)
    kept = [with_soft_part(line, echo, seen) for echo in kept]
    kept = [echo for echo in kept if stands_out(echo, seen)]
    faults, notes = named(line, kept, line_ohm)
    if len(found) == MOST_ECHOES:
        notes.append(f"Only the {MOST_ECHOES} clearest echoes were examined.")
    if seen and (share := (seen.stop_s - seen.start_s) / line.end_s) < 0.5:
        notes.append(
            f"Only {100 * share:.0f} % of the line could be searched for small faults. Echoes at "
            "the two ends hide the rest."
        )
    curves = tuple(_curve(line, side) for side in range(len(views)))
    return FaultSearch(tuple(faults), seen, curves, notes=tuple(notes))


def _curve(line: ScannedLine, side: int) -> EchoCurve:
    scan = line.scans[side][0]
    time_s = scan.echoes.time_s
    looked = (time_s >= scan.start_s) & (time_s <= scan.stop_s)
    place_s = line.end_s - time_s if side else time_s
    threshold = np.where(looked, scan.threshold, np.nan)
    return EchoCurve(side + 1, place_s, scan.echoes.envelope, threshold)
