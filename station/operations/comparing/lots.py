"""A lot or a board as people look at it before they decide."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import func, select

from station.db.audit import Entry, entries_query, read_entries
from station.db.lots import LotName
from station.db.models import AuditEntry
from station.db.results import Filter, Result
from station.operations.browsing import loss_units
from station.operations.lots.status import LotStatus, read_lot_status
from station.quality.board import Curves, read_curves
from station.quality.comparing.samples import read_sample
from station.quality.comparing.sketches import Peers, read_sketch, spread_out
from station.quality.loss_units import LossUnits
from station.quality.lot import BoardResults, LotResults, read_boards, read_lot
from station.quality.periods import Period
from station.quality.records import Records
from station.quality.release.evidence import HOLD, PLAN, RELEASE, UNHOLD

__all__ = ["BoardResults", "Curves", "LotResults"]

# Each takes up to a tenth of a second the first time.
MOST_PEER_CURVES = 5
MOST_ENTRIES = 200


@dataclass(frozen=True)
class LotView:
    status: LotStatus
    tested: LotName | None
    """None while it has no test that counts."""
    units: LossUnits


def lots_by_product(records: Records) -> dict[str, dict[str, datetime]]:
    """Return when each lot was first tested, or else planned. The newest tested one comes first."""
    found = {
        product: {lot.name: lot.started_at for lot in reversed(lots)}
        for product, lots in records.lots.items()
    }
    whose = AuditEntry.product, AuditEntry.lot
    plans = select(*whose, func.min(AuditEntry.at)).filter_by(action=PLAN).group_by(*whose)
    with records.database.reading() as session:
        for product, lot, at in session.execute(plans.order_by(func.min(AuditEntry.at).desc())):
            found.setdefault(str(product), {}).setdefault(str(lot), at)
    return found


def lots_on_offer(
    records: Records, product: str, lots: dict[str, datetime], period: Period
) -> dict[str, bool]:
    """Return those of a period, and whether each has tests. Those that wait for any come first."""
    tested = {lot.name for lot in records.lots.get(product, ())}
    within = [name for name, at in lots.items() if period.has(at, records.plant.zone)]
    started = [name for name in within if name in tested][: period.last_lots]
    return {name: False for name in within if name not in tested} | dict.fromkeys(started, True)


def view_lot(records: Records, lot: str, product: str | None) -> LotView:
    """Read it before the results, so that a decision on this state covers nothing unseen."""
    status = read_lot_status(records, lot, product)
    lots = records.lots.get(status.product, ())
    tested = next((found for found in lots if found.name == status.lot), None)
    return LotView(status, tested, loss_units(records, status.product))


def lot_results(records: Records, lot: LotView) -> LotResults | None:
    return read_lot(records, lot.tested) if lot.tested else None


def board_results(records: Records, lot: LotView, serial: str) -> BoardResults | None:
    return next(iter(read_boards(records, lot.tested, serial)), None) if lot.tested else None


def board_curves(records: Records, result: Result) -> Curves:
    return read_curves(records, result)


def read_peers(records: Records, result: Result) -> Peers:
    """Return the same structure on the lot's other boards."""
    lot = records.lot(result.lot, result.product)
    sample = read_sample(records, lot.product, [lot], Filter(structure=result.structure))
    others = sample.without(result.serial)
    chosen = spread_out(others.results, MOST_PEER_CURVES)
    return Peers(others, [read_sketch(records, others, one) for one in chosen])


def read_history(records: Records, lot: LotStatus, serial: str | None = None) -> Sequence[Entry]:
    """Return the newest entries first. A board has its own, and its lot's holds and releases."""
    query = entries_query().where(AuditEntry.product == lot.product, AuditEntry.lot == lot.lot)
    if serial is not None:
        of_lot = AuditEntry.action.in_((HOLD, UNHOLD, RELEASE))
        query = query.where((AuditEntry.serial == serial) | of_lot)
    newest = query.order_by(None).order_by(AuditEntry.id.desc()).limit(MOST_ENTRIES)
    with records.database.reading() as session:
        return read_entries(session, newest)
