"""Yield and throughput by day, and loss by lot. Each is HTML, which needs `sketch.STYLE`."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta

from station.names import counted
from station.quality.floor.losses import LossTrend
from station.quality.floor.yields import Counted
from station.reports.curves import BLUE, GREEN, GREY, ORANGE
from station.reports.floor.sketch import Sketch
from station.reports.verdicts import CRIMSON, percent

# Beyond this many days or lots, points of the usual size run into each other.
CROWDED = 45
# One test with a wrong clock must not ask for a slot for each day of a century.
MOST_SLOTS = 3660
Days = Sequence[Counted[date]]


def _slots(days: Days) -> tuple[list[str], list[int]]:
    """Return the slots' labels, and each day's slot. A day with no test leaves a gap."""
    first, span = days[0].key, (days[-1].key - days[0].key).days + 1
    if span > MOST_SLOTS:
        return [str(day.key) for day in days], list(range(len(days)))
    form = "%b %Y" if span > 365 else "%d %b"
    labels = [(first + timedelta(days=n)).strftime(form) for n in range(span)]
    return labels, [(day.key - first).days for day in days]


def _tip(day: Counted[date]) -> str:
    return (
        f"{day.key:%A %d %B %Y}: {counted(day.boards, 'board')}. First-pass yield "
        f"{percent(day.first_pass.pct)}, final yield {percent(day.final.pct)}"
    )


def yield_sketch(days: Days, height: str) -> str:
    labels, slots = _slots(days)
    lowest = min(
        (one.pct or 0 for d in days for one in (d.first_pass, d.final) if one.judged), default=0
    )
    low = min(10 * (lowest // 10), 90)
    margin = (100 - low) / 25
    sketch = Sketch(labels, low - margin, 100 + margin, " %")
    # The first pass is drawn last and thinner, since the two are often the same.
    lines = [("final", GREEN, 3.5, 11), ("first_pass", BLUE, 1.5, 6)]
    legend = {"● First-pass yield": BLUE, "● Final yield": GREEN}
    if all(day.first_pass == day.final for day in days):
        lines, legend = [("final", BLUE, 2, 8)], {"● First-pass and final yield": BLUE}
    for name, colour, width, pixels in lines:
        points = [
            (slot, pct, day)
            for slot, day in zip(slots, days, strict=True)
            if (pct := getattr(day, name).pct) is not None
        ]
        sketch.line([point[:2] for point in points], colour, width)
        for slot, pct, day in points if len(days) <= CROWDED else ():
            sketch.point(slot, pct, colour, pixels, _tip(day))
    return sketch.html(height, legend)


def throughput_sketch(days: Days, height: str) -> str:
    labels, slots = _slots(days)
    colours = {"✓ Passed first test": GREEN, "✕ Failed": CRIMSON, "○ No verdict": GREY}
    sketch, shown = Sketch(labels, 0, 1.04 * max(day.boards for day in days), whole=True), set()
    for slot, day in zip(slots, days, strict=True):
        tops = (0, day.first_pass.good, day.first_pass.judged, day.boards)
        for kind, low, high in zip(colours, tops, tops[1:], strict=False):
            if high > low:
                sketch.bar(slot, low, high, colours[kind], _tip(day))
                shown.add(kind)
    return sketch.html(height, {kind: colours[kind] for kind in colours if kind in shown})


def loss_sketch(trend: LossTrend, height: str, address: Callable[[str], str]) -> str:
    """Draw each lot's mean and range against the limits. `address` gives a lot's page."""
    lots = trend.lots
    ends = [(lot.lowest, lot.highest, lot.lower_limit, lot.upper_limit) for lot in lots]
    values = [value for of_lot in ends for value in of_lot if value is not None]
    margin = (max(values) - min(values) or abs(values[0]) or 1) / 8
    sketch = Sketch([lot.lot for lot in lots], min(values) - margin, max(values) + margin)
    for side, word in (("upper_limit", "max"), ("lower_limit", "min")):
        limits = [(n, x) for n, lot in enumerate(lots) if (x := getattr(lot, side)) is not None]
        if limits:
            sketch.line([(n + half, x) for n, x in limits for half in (-0.5, 0.5)], ORANGE)
            sketch.note(limits[-1][1], f"{word} {limits[-1][1]:g}", ORANGE, below=word == "min")
    pixels = 9 if len(lots) <= CROWDED else 4
    for slot, lot in enumerate(lots):
        tip = (
            f"{lot.lot}: {lot.mean:.4g} ({lot.lowest:.4g} to {lot.highest:.4g}) {trend.series.unit}"
        )
        sketch.bar(slot, lot.lowest, lot.highest, f"{GREY}80", tip, min(len(lots) / 100, 0.8))
        colour, size = (CRIMSON, pixels + 3) if lot.beyond else (BLUE, pixels)
        sketch.point(slot, lot.mean, colour, size, tip, address(lot.lot), alert=lot.beyond)
    return sketch.html(height)
