"""Whether a shift came with the boards or from a test station.

Boards of one lot share their laminate. So where stations that shared a lot disagree, the cause
is on a bench, and where they moved together it is not.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from station.db.lot_metrics import Cell
from station.db.models import ProberCheck
from station.db.prober_checks import checks_of, last_check
from station.spc.capability import Moments

# A gap between stations of fewer standard errors than this may be the boards' own scatter.
CLEAR_GAP = 3.0
# A station is alone in a shift if the others show less than this share of it.
SHARED = 0.5


@dataclass(frozen=True)
class Cause:
    kind: Literal["prober", "product", "analysis", "unknown"]
    text: str
    station: str | None = None
    prober: str | None = None


def _failed_check(cell: Cell, checks: Sequence[ProberCheck]) -> ProberCheck | None:
    last = last_check(checks_of(checks, cell.prober, cell.station), cell.last_tested_at)
    return last if last and not last.passed else None


def _blame(cell: Cell, check: ProberCheck | None, evidence: str = "") -> Cause:
    probe = f"Prober {cell.prober}" if cell.prober else "The set-up"
    where = f" on {cell.station}" if cell.station else ""
    failed = f" It failed its check of {check.checked_at:%Y-%m-%d}." if check else ""
    text = f"{probe}{where} is the likely cause{evidence}.{failed}"
    return Cause("prober", text, cell.station, cell.prober)


def _compare(
    station: str, lots: Sequence[tuple[float, Sequence[Cell]]], centre: float
) -> tuple[float, float, float]:
    """Return its shift, the others' shift, and their gap's standard error in units of σ."""
    own = rest = variance = total = 0.0
    for weight, cells in lots:
        here = [cell.moments for cell in cells if cell.station == station]
        elsewhere = [cell.moments for cell in cells if cell.station not in (station, None)]
        if here and elsewhere:
            a, b = Moments.joined(here), Moments.joined(elsewhere)
            own += weight * (a.mean - centre)
            rest += weight * (b.mean - centre)
            variance += weight**2 * (1 / a.count + 1 / b.count)
            total += weight
    return own / total, rest / total, math.sqrt(variance) / total


def find_cause(
    lots: Sequence[tuple[float, Sequence[Cell]]],
    centre: float,
    board_sigma: float | None,
    checks: Sequence[ProberCheck],
) -> Cause:
    """Take the lots behind a signal, each with its weight in it, the signalling lot last."""
    cells = lots[-1][1]
    stations = {cell.station: cell for cell in cells if cell.station is not None}
    if len(stations) > 1 and board_sigma is not None:
        shifts = {station: _compare(station, lots, centre) for station in stations}
        farthest = max(shifts, key=lambda station: abs(shifts[station][0]))
        own, rest, error = shifts[farthest]
        if own and rest / own >= SHARED:
            text = "All benches see this shift, so the likely cause is the laminate or the process."
            return Cause("product", text)
        # A probe that has been replaced since is not to blame for this lot.
        own_now, rest_now, _ = _compare(farthest, lots[-1:], centre)
        gap = own - rest
        if abs(gap) > CLEAR_GAP * error * board_sigma and (own_now - rest_now) / gap >= SHARED:
            cell = stations[farthest]
            return _blame(
                cell, _failed_check(cell, checks), ": other benches do not see this shift"
            )
    for cell in cells:
        if check := _failed_check(cell, checks):
            return _blame(cell, check)
    if len(stations) > 1:
        return Cause(
            "unknown", "Cause unknown: it is not clear whether all benches see this shift."
        )
    if not stations:
        return Cause("unknown", "Cause unknown: the tests of this lot do not name their bench.")
    return Cause("unknown", "Cause unknown: only one bench measured this lot.")
