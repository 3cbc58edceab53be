"""From the lots that signal on a control chart to one alarm for each drift."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import datetime, timedelta
from statistics import median

from sqlalchemy import func, select
from sqlalchemy.orm import Session, joinedload

from station.db.lots import LotName
from station.db.models import Board, Lot, LotState, RaisedAlarm, Test
from station.events.log import News, emit
from station.events.types import EventType
from station.quality.alarms import RECENT_LOTS, Alarm, Watch, watch
from station.quality.causes import Cause
from station.quality.records import Records, series_title

# A drift has ended after this many lots in a row without its signal. The EWMA of a small shift
# often dips under its limit for a lot or two.
QUIET_LOTS = 3
# The mean of a lot's first few boards scatters more than the limits allow for. It counts once the
# lot has this share of the usual boards, or has had no test for so long.
USUAL_SHARE, LOT_PAUSE = 0.5, timedelta(minutes=30)
# A signal in a lot that has had no test for this long is history, and no news.
NEWS_FOR = timedelta(days=7)


@dataclass(frozen=True)
class Signal:
    """The metrics of one lot that signal with one cause, the clearest first."""

    lot: LotName
    alarms: Sequence[Alarm]
    fresh: bool

    @property
    def cause(self) -> Cause:
        return self.alarms[0].cause


@dataclass(frozen=True)
class Charted:
    product: str
    lots: Sequence[LotName]
    """All that count, the oldest first."""
    signals: Sequence[Signal]
    waiting: bool
    """A lot was left out because its testing has only begun."""
    watch: Watch


Drifts = dict[RaisedAlarm, list[Signal]]
"""Those that show in the charted lots, each with its signals, the oldest first."""


def chart(records: Records, product: str, at: datetime) -> Charted:
    """It only reads, and takes no lock."""
    shown = records.lots_of(product, RECENT_LOTS)
    boards = {i: sum(tally.boards.values()) for i, tally in records.tallies(shown).items()}
    watched = watch(records, [product])
    by_lot = {alarms[0].lot: alarms for alarms in watched.by_lot()}
    enough = USUAL_SHARE * median(boards.values() or [0])
    signals: list[Signal] = []
    begun = set()
    with records.database.reading() as session:
        for lot in shown:
            if boards[lot.id] >= enough and lot.name not in by_lot:
                continue
            last = _last_arrival(session, lot)
            if last and boards[lot.id] < enough and at - last < LOT_PAUSE:
                begun.add(lot.id)
                continue
            causes: dict[tuple[str | None, ...], list[Alarm]] = {}
            for alarm in by_lot.get(lot.name, ()):
                cause = alarm.cause
                causes.setdefault((cause.kind, cause.station, cause.prober), []).append(alarm)
            fresh = last is not None and at - last < NEWS_FOR
            signals += (Signal(lot, alarms, fresh) for alarms in causes.values())
    lots = [lot for lot in records.lots_of(product) if lot.id not in begun]
    return Charted(product, lots, signals, bool(begun), watched)


def _last_arrival(session: Session, lot: LotName) -> datetime | None:
    """Return None for a lot that nothing has touched since the database was upgraded."""
    key = {"product": lot.product, "folded_lot": lot.name.casefold()}
    if not session.scalar(select(LotState.id).filter_by(**key).limit(1)):
        return None
    tests = select(func.max(Test.ingested_at)).join(Board).where(Board.lot_id == lot.id)
    return session.scalar(tests)


def _known(session: Session, product: str) -> list[RaisedAlarm]:
    query = select(RaisedAlarm).filter_by(product=product).order_by(RaisedAlarm.id.desc())
    query = query.options(joinedload(RaisedAlarm.first_lot), joinedload(RaisedAlarm.last_lot))
    # No more than these can reach into the lots that are charted.
    return list(session.scalars(query.limit(4 * RECENT_LOTS)))


def _follow(session: Session, known: list[RaisedAlarm], charted: Charted, at: datetime) -> Drifts:
    """Give each signal to the drift that it continues, or to a new one that is not stored yet."""
    drifts: Drifts = {}
    for signal in charted.signals:
        row = next((row for row in known if _continues(row, signal, charted.lots)), None)
        if row is None:
            lot = session.get_one(Lot, signal.lot.id)
            row = RaisedAlarm(product=charted.product, series=[], first_lot=lot, last_lot=lot)
            known.insert(0, row)
        _extend(session, row, signal)
        drifts.setdefault(row, []).append(signal)
    for row in known:
        over = _lots_between(charted.lots, row.last_lot, None) >= QUIET_LOTS
        over |= row.first_lot.study and row.last_lot.study
        row.ended_at = (row.ended_at or at) if over else None
    return drifts


def foresee_alarms(session: Session, charted: Charted, at: datetime) -> Drifts:
    """Return the drifts as `raise_alarms` would, and store nothing. A new one has no id."""
    known = _known(session, charted.product)
    for row in known:
        session.expunge(row)
    return _follow(session, known, charted, at)


def raise_alarms(session: Session, charted: Charted, at: datetime) -> Drifts:
    """Call it as the only writer. With the same charts again, it changes nothing."""
    drifts = _follow(session, _known(session, charted.product), charted, at)
    session.add_all(drifts)
    session.flush()
    news = []
    for row, signals in drifts.items():
        if row.raised_at is None and (fresh := [signal for signal in signals if signal.fresh]):
            row.raised_at = at
            news.append(_news(row, fresh[0]))
    emit(session, news)
    return drifts


def _place(lot: Lot | LotName) -> tuple[datetime, int]:
    return lot.started_at, lot.id


def _lots_between(
    lots: Sequence[LotName], after: Lot | LotName, before: Lot | LotName | None
) -> int:
    end = bisect_left(lots, _place(before), key=_place) if before else len(lots)
    return max(end - bisect_right(lots, _place(after), key=_place), 0)


def _continues(row: RaisedAlarm, signal: Signal, lots: Sequence[LotName]) -> bool:
    """The cause that the charts give for one drift can change from lot to lot."""
    cause = signal.cause
    if row.cause == cause.kind == "prober":
        alike = (row.station, row.prober) == (cause.station, cause.prober)
    elif "prober" in (row.cause, cause.kind) and "unknown" not in (row.cause, cause.kind):
        alike = any(asdict(alarm.series) in row.series for alarm in signal.alarms)
    else:
        alike = True
    gaps = ((row.last_lot, signal.lot), (signal.lot, row.first_lot))
    return alike and all(_lots_between(lots, *gap) < QUIET_LOTS for gap in gaps)


def _extend(session: Session, row: RaisedAlarm, signal: Signal) -> None:
    lot, cause = session.get_one(Lot, signal.lot.id), signal.cause
    if row.cause is None or (row.cause == "unknown" != cause.kind):
        row.cause, row.cause_text = cause.kind, cause.text
        row.station, row.prober = cause.station, cause.prober
    series = (asdict(alarm.series) for alarm in signal.alarms)
    row.series = [*row.series, *(one for one in series if one not in row.series)]
    row.first_lot = min(row.first_lot, lot, key=_place)
    row.last_lot = max(row.last_lot, lot, key=_place)


def _news(row: RaisedAlarm, signal: Signal) -> News:
    figures = ("mean", "center_line", "lower_control_limit", "upper_control_limit", "signals")
    series = [
        asdict(alarm.series)
        | {"title": series_title(alarm.series)}
        | {name: getattr(alarm, name) for name in figures}
        for alarm in signal.alarms
    ]
    data = {
        "product": row.product,
        "lot": signal.lot.name,
        "cause": {
            "kind": row.cause,
            "text": row.cause_text,
            "station": row.station,
            "prober": row.prober,
        },
        "series": series,
        "first_lot": row.first_lot.name,
        "last_lot": row.last_lot.name,
        "alarm_id": row.id,
    }
    return News(EventType.ALARM_RAISED, data)
