"""The lots that are held or ready for release, as `lot_status` finds them now.

The states that were last announced only choose which lots are assessed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy.orm import Session

from station.db.floor.waiting import (
    LotKey,
    announced_states,
    lot_stamps,
    lots_with_entry,
)
from station.errors import InputError
from station.quality.records import Records
from station.quality.release.evidence import RELEASE, read_evidence
from station.quality.release.status import LotStatus, lot_status

# Of each group in `_candidates`. A plant that releases nothing has thousands of lots, and one of
# 200 tests takes 10 ms.
MOST_LOTS, MOST_TESTS = 40, 4000


@dataclass(frozen=True)
class Unreleased:
    lots: Sequence[LotStatus]
    """The newest first."""
    unknown: Sequence[tuple[str, str, str]]
    """The product and name of each lot whose state cannot be found, and why."""
    left_out: int
    """Older lots that may be held or ready too."""


class _Assessed(NamedTuple):
    stamp: object
    status: LotStatus
    tests: int


# Each product's lots, as the last call found them. Every open Overview asks each minute.
_LAST: dict[str, dict[str, _Assessed]] = {}


def _assess(session: Session, product: str, lot: str, stamp: object) -> _Assessed:
    if stamp and (known := _LAST.get(product, {}).get(lot)) and known.stamp == stamp:
        return known
    evidence = read_evidence(session, product, lot)
    return _Assessed(stamp, lot_status(evidence), len(evidence.tests))


def _candidates(
    records: Records, products: Sequence[str]
) -> tuple[list[LotKey], list[list[LotKey]]]:
    """Return all of them, and the same in groups, so that many of one kind do not hide another."""
    with records.database.reading() as session:
        announced = announced_states(session)
        released = lots_with_entry(session, RELEASE)
    tested = [lot for product in products for lot in records.lots_of(product)]
    tested.sort(key=lambda lot: (lot.started_at, lot.id), reverse=True)
    keys = [(lot.product, lot.name) for lot in tested]
    # A released lot matters even when it is a study now, or all its tests are withdrawn.
    keys += sorted({key for key in released if key[0] in products}.difference(keys))
    keys = [key for key in keys if announced.get(key) != "released"]
    groups: dict[tuple[bool, bool], list[LotKey]] = {}
    for key in keys:
        groups.setdefault((key in released, announced.get(key) == "held"), []).append(key)
    return keys, list(groups.values())


def assess_unreleased(records: Records, products: Sequence[str], depth: int = 1) -> Unreleased:
    """`depth` multiplies how far back it looks."""
    keys, groups = _candidates(records, products)
    groups = [group[: depth * MOST_LOTS] for group in groups]
    found: dict[LotKey, _Assessed] = {}
    unknown = []
    with records.database.snapshot() as session:
        stamps = lot_stamps(session, [key for group in groups for key in group])
        for group in groups:
            tests = 0
            for key in group:
                try:
                    found[key] = _assess(session, *key, stamps.get(key))
                except InputError as error:
                    unknown.append((*key, str(error)))
                    continue
                if (tests := tests + found[key].tests) >= depth * MOST_TESTS:
                    break
    for product in products:
        _LAST[product] = {lot: one for (of, lot), one in found.items() if of == product}
    statuses = (found[key].status for key in keys if key in found)
    waiting = [status for status in statuses if status.state != "released"]
    return Unreleased(waiting, unknown, len(keys) - len(found) - len(unknown))
