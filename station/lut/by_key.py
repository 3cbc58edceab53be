"""Coupons analysed outside a recipe, by the table where a key is given."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from station.analysis.loss import Coupon, LossAnalysis, Method, analyze_loss
from station.lut.keys import Key
from station.rf.loss.length_checks import Plausible

if TYPE_CHECKING:
    from station.lut.lookup import Lookup


@dataclass(frozen=True, eq=False)
class KeyedLoss:
    analysis: LossAnalysis
    lookup: "Lookup | None"


def look_up(db: str, key: Key) -> "Lookup":
    # Not at the top, so that coupons which need no table do not wait for SQLAlchemy.
    from station.db.database import Database
    from station.lut.lookup import Table

    with Database.open(db) as database:
        return Table(database).look_up(key)


def loss_by_key(
    coupons: Sequence[Coupon],
    db: str,
    key: Key | None,
    dk: float | None = None,
    *,
    stripline: bool = False,
    method: Method | None = None,
    max_uncertainty_pct: float | None = None,
) -> KeyedLoss:
    """`dk` is the laminate's, which helps to notice a wrong length even without a key."""
    lookup = look_up(db, key) if key and len(coupons) == 1 and method != "raw" else None
    analysis = analyze_loss(
        coupons,
        lookup.fixture if lookup else None,
        plausible=Plausible.for_dk(dk, stripline or bool(key and key.buried)),
        method=method,
        max_uncertainty_pct=max_uncertainty_pct,
    )
    if key and len(coupons) > 1:
        analysis.checklist.note("Several lengths need no LUT, so the prober's entry was not used.")
    return KeyedLoss(analysis, lookup)
