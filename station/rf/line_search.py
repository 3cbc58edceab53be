"""Set up the search for faults in a line that is whole, or that ends in an open or a short."""

from dataclasses import dataclass, replace

import numpy as np

from station.errors import MeasurementError
from station.rf.echo_path import EchoPath, path_from_transmission, sound_points
from station.rf.echo_scan import Smallest, View
from station.rf.echoes import Trace, entry_gain, trace
from station.rf.fault_search import line_impedance_ohm, search_faults
from station.rf.faults import Fault, FaultSearch
from station.rf.network import Complex, Real, Sweep
from station.rf.resistance import net_step
from station.units import format_frequency

# Fewer points than this leave no room to tell an echo from the noise.
FEWEST_POINTS = 16
# Frequencies rounded by less than this share of a step still make a uniform grid.
UNIFORM = 0.02
# The round trip must leave this much of the alias-free range for the ends' own echoes.
FULLEST_RANGE = 0.9
# A spline follows a phasor closely up to this many turns from point to point.
SPLINE_TURNS = 0.2
# Connectors take no more than this share of the round trip at each end, unless that is known.
LONGEST_END_SHARE = 0.25
# An echo of this size at the same depth behind both ends is a connector that was not removed.
LEFT_OVER = 0.02
# Connectors of one type reflect alike within this factor.
UNLIKE_ENDS = 4.0
# Sound contacts and the skin effect make the step across a connector up to half of this.
SMALLEST_CONTACT = 0.02


@dataclass(frozen=True)
class LineType:
    """What a sound line of one type may show."""

    smallest: Smallest
    end_s: float
    """The longest round trip through a connector or launch, with the fixture that it mates."""
    removed_end_s: float
    """The same, once a nominal one has been removed."""
    contacts: bool
    """Whether resistance at an end is a fault of the part, and not of the probe."""


# Cable is held to about 2 % (1 ohm in 50) from point to point. A plug on its test board reaches
# 25 cm of cable. The mildest fault of Cozza and Pichon, a drop of water, is 0.98 ps.
CABLE = LineType(Smallest(0.01, 0.25e-12), end_s=2.5e-9, removed_end_s=0.0, contacts=True)
# Glass weave and etching move a sound trace by up to 5 %. 0.4 ps is 12 % of impedance over 1 mm.
# A probe, its pads and a via take up to 0.5 ns, and a via rings for longer than its nominal one.
COUPON = LineType(Smallest(0.025, 0.4e-12), end_s=0.5e-9, removed_end_s=0.05e-9, contacts=False)


@dataclass(frozen=True)
class Ends:
    """What is known of the connectors of one measurement."""

    removed_s: float | None = None
    """The round trip through the connector that was removed, if one was."""
    longest_line_s: float = np.inf
    """The most that the line itself can take of the round trip. The rest is connector."""


def uniform(sweep: Sweep, round_trip_s: float | None) -> Sweep:
    """Return the sweep above DC in equal steps, as far up as its own steps allow that."""
    sweep = sweep.select(sweep.frequency_hz > 0) if sweep.start_hz <= 0 else sweep
    hz = sweep.frequency_hz
    if len(hz) < FEWEST_POINTS:
        raise MeasurementError(
            f"{len(hz)} frequencies are too few to look for faults. Measure 200 points or more."
        )
    even_hz = np.linspace(hz[0], hz[-1], len(hz))
    if np.abs(hz - even_hz).max() <= UNIFORM * (even_hz[1] - even_hz[0]):
        return replace(sweep, frequency_hz=even_hz)
    from scipy.interpolate import CubicSpline

    steps_hz = np.diff(hz)
    longest_hz = SPLINE_TURNS / round_trip_s if round_trip_s else 4 * float(np.median(steps_hz))
    coarse = np.flatnonzero(steps_hz > longest_hz)
    count = int(coarse[0]) + 1 if len(coarse) else len(hz)
    if count < FEWEST_POINTS:
        raise MeasurementError(
            "the frequency steps are uneven, and too coarse for this length. Measure a linear "
            f"sweep with a step under {format_frequency(longest_hz)}."
        )
    points = max(int(np.ceil((hz[count - 1] - hz[0]) / steps_hz[: count - 1].max())) + 1, count)
    even_hz = np.linspace(hz[0], hz[count - 1], points)
    return replace(sweep, frequency_hz=even_hz, s=CubicSpline(hz[:count], sweep.s[:count])(even_hz))


def check_range(step_hz: float, round_trip_s: float) -> None:
    if round_trip_s * step_hz > FULLEST_RANGE:
        raise MeasurementError(
            f"a step of {format_frequency(step_hz)} is too coarse for this length: echoes from a "
            f"round trip of up to {round_trip_s * 1e9:.3g} ns would fold back. Measure with a "
            f"step under {format_frequency(0.5 / round_trip_s)}."
        )


def _known_end_s(line: LineType, ends: Ends, round_trip_s: float) -> float:
    """The delay that the line cannot account for, but not so much that a long line hides in it."""
    return min(0.6 * (round_trip_s - ends.longest_line_s), 2 * line.end_s)


def _end_s(line: LineType, ends: Ends, round_trip_s: float) -> float:
    if ends.removed_s is not None:
        return line.removed_end_s
    usual_s = min(line.end_s, LONGEST_END_SHARE * round_trip_s)
    return max(usual_s, _known_end_s(line, ends, round_trip_s))


def _shown_end_s(
    hz: Real, reflections: list[Complex], line: LineType, ends: Ends, round_trip_s: float
) -> tuple[float, list[str]]:
    """Return the depth of the connectors as both ends show it, with warnings.

    A fault lies near one end, and a connector at both.
    """
    reach_s = _end_s(line, replace(ends, removed_s=None), round_trip_s)
    traces = [trace(hz, reflection, 0.0, reach_s) for reflection in reflections]
    time_s, cell_s = traces[0].time_s, traces[0].cell_s
    within = time_s <= reach_s
    if ends.removed_s is not None:
        both = np.min([echoes.envelope for echoes in traces], axis=0)
        peak = (both >= np.roll(both, 1)) & (both >= np.roll(both, -1)) & (time_s > cell_s / 2)
        if not np.any(peak & within & (both > LEFT_OVER)):
            return line.removed_end_s, _unlike_ends(traces, line.removed_end_s + 2 * cell_s)
        return reach_s, ["Both ends still echo alike, so the removed pair is only part of them."]
    depth_s = min(
        float(np.max(time_s[within & (echoes.envelope > line.smallest.reflection)], initial=0.0))
        for echoes in traces
    )
    end_s = min(reach_s, max(2 * depth_s + line.end_s / 3, _known_end_s(line, ends, round_trip_s)))
    return end_s, _unlike_ends(traces, end_s + cell_s)


def _unlike_ends(traces: list[Trace], end_s: float) -> list[str]:
    low, high = sorted(float(echoes.envelope[echoes.time_s <= end_s].max()) for echoes in traces)
    if high < UNLIKE_ENDS * max(low, LEFT_OVER):
        return []
    return [
        f"One end reflects {high:.2f} and the other {low:.2f}. Unless the connectors differ, one "
        "of them or the line next to it is damaged."
    ]


def search_whole(
    sweep: Sweep, line: LineType, ends: Ends, *, both_ends: bool = True
) -> tuple[FaultSearch, EchoPath]:
    """Search a uniform two-port sweep that has a through path. Return that path as well."""
    hz, lead_s = sweep.frequency_hz, ends.removed_s or 0.0
    reflections = [sweep.s[:, port, port] for port in range(2 if both_ends else 1)]
    through = sweep.s[:, 1, 0]
    sound = slice(max(sound_points(through), FEWEST_POINTS))
    path = path_from_transmission(hz[sound], through[sound])
    if path.round_trip_s <= 0:
        return FaultSearch((), None), path
    check_range(float(hz[1] - hz[0]), path.round_trip_s + 2 * lead_s)
    end_s, warnings = (
        _shown_end_s(hz, reflections, line, ends, path.round_trip_s)
        if both_ends
        else (_end_s(line, ends, path.round_trip_s), [])
    )
    entries = [entry_gain(hz, reflection, -lead_s, end_s) for reflection in reflections]
    through = (through / np.sqrt(entries[0] * entries[-1]))[sound]
    path = path.with_loss_of(hz[sound], through)
    views = [
        View(hz, reflection, path, entry, lead_s, end_s, end_s)
        for reflection, entry in zip(reflections, entries, strict=True)
    ]
    search = search_faults(views, through, sweep.reference_ohm, line.smallest)
    if line.contacts and both_ends:
        faults = (*search.faults, *_poor_contacts(views, sweep.reference_ohm))
        search = replace(search, faults=tuple(sorted(faults, key=lambda f: f.round_trip_s)))
    return replace(search, warnings=(*search.warnings, *warnings)), path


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
    near_s = _end_s(line, ends, whole_s or 2 * path.round_trip_s)
    far_s = _end_s(line, replace(ends, removed_s=None), whole_s) if whole_s else 0.0
    entry = entry_gain(hz, reflection, -lead_s, near_s)
    view = View(hz, reflection, path, entry, lead_s, near_s, far_s)
    search = search_faults([view], None, sweep.reference_ohm, line.smallest)
    # With no room between a connector and a total reflection, peaks are their sidelobes.
    return replace(search, faults=()) if path.measured and not search.sensitivity else search


def _poor_contacts(views: list[View], reference_ohm: float) -> list[Fault]:
    """Find resistance inside a connector: unlike a mismatch, it is a rise from both sides."""
    faults = []
    for side, (near, far) in enumerate((views, views[::-1])):
        hz, end_s = near.frequency_hz, near.path.round_trip_s
        gain = near.path.response(hz, end_s)
        count = int(np.count_nonzero(np.abs(gain) > 0.1))
        if count < FEWEST_POINTS or end_s < 3 * (near.near_s + near.lead_s + 3 / hz[count - 1]):
            continue
        outside = net_step(hz[:count], near.reflection[:count], -near.lead_s, near.near_s)
        restored = far.reflection[:count] / gain[:count]
        inside = net_step(hz[:count], restored, end_s - far.far_s, end_s + far.lead_s)
        if outside is None or inside is None:
            continue
        size = (outside + inside) / 2
        if SMALLEST_CONTACT <= size < 0.9 and outside > -size:
            line_ohm = line_impedance_ohm(far, reference_ohm)
            # From outside, the resistance and the line behind it are in series.
            series_ohm = reference_ohm * (1 + outside) / (1 - min(outside, 0.9)) - line_ohm
            if series_ohm > SMALLEST_CONTACT * line_ohm:
                faults.append(Fault("resistive", side * end_s, None, size, series_ohm))
    return faults
