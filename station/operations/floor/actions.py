"""All that waits for someone. No period applies: a hold does not lapse with age."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from station.db.benches import SILENT_AFTER
from station.db.floor.waiting import SilentBench, benches_last_seen, failed_deliveries
from station.db.prober_checks import checks_since
from station.db.refusals import RefusalRecord
from station.events.alarms import NEWS_FOR
from station.operations.floor.alarms import Alarms, read_alarms
from station.quality.alarms import RECENT_LOTS
from station.quality.floor.unreleased import Unreleased, assess_unreleased
from station.quality.probers import ProberState, prober_state
from station.quality.records import Records

__all__ = ["RefusalRecord", "SilentBench"]


@dataclass(frozen=True)
class Waiting:
    unreleased: Unreleased
    alarms: Alarms
    probers: Sequence[ProberState]
    """Those in use that need a check."""
    refusals: Sequence[RefusalRecord]
    """The newest first."""
    benches: Sequence[SilentBench]
    deliveries_retried: int
    deliveries_given_up: int


def products_of(records: Records, product: str | None) -> list[str]:
    return list(records.lots) if product is None else [product]


def _probers_due(records: Records, products: Sequence[str], now: datetime) -> list[ProberState]:
    lots = [lot for product in products for lot in records.lots_of(product, RECENT_LOTS)]
    in_use = {probe for summary in records.summaries(lots).values() for probe in summary.probes}
    probers = {prober for prober, _ in in_use}
    with records.database.reading() as session:
        checks = checks_since(session, now)
    in_use |= {(c.prober, c.station) for c in checks if c.prober in probers and c.station}
    states = (prober_state(checks, *probe, now) for probe in in_use)
    due = (state for state in states if state.state != "good")
    return sorted(due, key=lambda s: (s.check is None, s.prober, s.station or ""))


def read_unreleased(records: Records, product: str | None, depth: int = 1) -> Unreleased:
    return assess_unreleased(records, products_of(records, product), depth)


def read_waiting(records: Records, product: str | None, now: datetime) -> Waiting:
    products = products_of(records, product)
    with records.database.reading() as session:
        silent = benches_last_seen(session, now - NEWS_FOR, now - SILENT_AFTER)
        deliveries = failed_deliveries(session)
    return Waiting(
        assess_unreleased(records, products),
        read_alarms(records, products, now),
        _probers_due(records, products, now),
        records.refusals(product),
        [bench for bench in silent if product in (None, bench.product)],
        *deliveries,
    )
