"""The drifts that go on, one alarm for each, and acknowledging one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from sqlalchemy.orm import Session

from station.actor import Role, require
from station.db import audit
from station.db.database import Database
from station.db.lot_metrics import Series
from station.db.models import AuditEntry, RaisedAlarm, now
from station.errors import InputError, NotFoundError
from station.events.alarms import Drifts, Signal, chart, foresee_alarms, raise_alarms
from station.names import checked_name, checked_reason
from station.quality.alarms import Unwatched
from station.quality.causes import Cause
from station.quality.records import Records, series_title
from station.quality.release.evidence import product_of
from station.quality.release.status import Act


@dataclass(frozen=True)
class Drift:
    alarm_id: int | None
    """That of its event. It has none until the service has found it, or it is acknowledged."""
    product: str
    first_lot: str
    last_lot: str
    lots: tuple[str, ...]
    """Those of the recent lots that signal, the oldest first."""
    series: tuple[Series, ...]
    """The metrics that signal in its last lot, the clearest first."""
    high: bool
    """Whether the clearest is above its centre line."""
    cause: Cause
    """As its last lot shows it."""
    acknowledged: Act | None


@dataclass(frozen=True)
class Alarms:
    drifts: Sequence[Drift]
    unwatched: Sequence[Unwatched]
    charts: int


def _acknowledgements(session: Session, product: str) -> dict[int | None, Act]:
    query = audit.entries_query().where(
        AuditEntry.action == audit.ACKNOWLEDGE, AuditEntry.product == product
    )
    return {e.details["alarm_id"]: Act.of(e) for e in audit.read_entries(session, query)}


def _drift(row: RaisedAlarm, signals: Sequence[Signal], acknowledged: Act | None) -> Drift:
    last = signals[-1].lot
    alarms = [alarm for signal in signals if signal.lot == last for alarm in signal.alarms]
    return Drift(
        row.id,
        row.product,
        row.first_lot.name,
        last.name,
        tuple(dict.fromkeys(signal.lot.name for signal in signals)),
        tuple(alarm.series for alarm in alarms),
        alarms[0].mean > alarms[0].center_line,
        alarms[0].cause,
        acknowledged,
    )


def _going_on(session: Session, product: str, found: Drifts) -> list[Drift]:
    acts = _acknowledgements(session, product)
    return [_drift(row, of, acts.get(row.id)) for row, of in found.items() if not row.ended_at]


def read_alarms(records: Records, products: Sequence[str], at: datetime) -> Alarms:
    """It only reads, and finds the same drifts whether or not the service has stored them."""
    drifts: list[Drift] = []
    unwatched: list[Unwatched] = []
    charts = 0
    for product in products:
        try:
            charted = chart(records, product, at)
        except InputError as error:
            unwatched.append(Unwatched(product, None, str(error)))
            continue
        unwatched += charted.watch.unwatched
        charts += charted.watch.charts
        if charted.signals:
            with records.database.reading() as session:
                drifts += _going_on(session, product, foresee_alarms(session, charted, at))
    return Alarms(drifts, unwatched, charts)


def _chosen(drifts: Sequence[Drift], lot: str, cause: str | None, station: str | None) -> Drift:
    of_lot = [drift for drift in drifts if lot in drift.lots]
    if not of_lot:
        raise NotFoundError(f"lot {lot} is not in an active alarm. `station alarms` lists them.")
    found = [
        d for d in of_lot if cause in (None, d.cause.kind) and station in (None, d.cause.station)
    ]
    if len(found) != 1:
        causes = ", ".join(
            " on ".join(filter(None, (d.cause.kind, d.cause.station))) for d in of_lot
        )
        raise InputError(
            f"the alarms of lot {lot} have these causes: {causes}. Choose one by its cause, and "
            "by its station if it has one."
        )
    return found[0]


def acknowledge_alarm(
    db: str,
    lot: str,
    note: str,
    product: str | None = None,
    cause: str | None = None,
    station: str | None = None,
) -> Drift:
    """Record that someone has seen the drift that a lot is in. It lasts as long as that drift.

    `cause` and `station` choose among several. A later note takes the place of an earlier one.
    """
    require(Role.ENGINEER)
    if not note.strip():
        raise InputError("a note is needed, for the record. Say what is being done.")
    lot, note, at = checked_name(lot, "lot"), checked_reason(note), now()
    with Database.open(db, "write") as database:
        with database.reading() as session:
            product = product_of(session, lot, product and checked_name(product, "product"))
        charted = chart(Records(database), product, at)
        with database.writing() as session:
            found = raise_alarms(session, charted, at)
            drift = _chosen(_going_on(session, product, found), lot, cause, station)
            entry = audit.append(
                session,
                audit.ACKNOWLEDGE,
                f"Acknowledged the alarm on {series_title(drift.series[0])}, which began with lot "
                f"{drift.first_lot}.",
                product=product,
                lot=lot,
                reason=note,
                details={"alarm_id": drift.alarm_id, "lots": drift.lots, "cause": drift.cause.kind},
            )
    return replace(drift, acknowledged=Act.of(entry))
