"""From all that waits for someone to one row for each cause, the worst first."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from station.names import counted, first_few
from station.operations.floor.actions import Waiting
from station.operations.floor.alarms import Drift
from station.operations.lots.status import Hold, LotStatus
from station.quality.records import metric_label
from station.quality.release.holds import Kind
from station.web import clock
from station.web.choices import series_key
from station.web.navigation import Link, link

# Each kind of row with the verdict whose colour and symbol it takes, the worst first. What may
# have shipped leads, then what spoils more boards with every hour, then what only waits.
LEVELS = {
    "held-again": "fail",
    "prober-failed": "fail",
    "alarm": "fail",
    "silent": "fail",
    "fail": "fail",
    "unknown": "marginal",
    "refused": "marginal",
    "held": "marginal",
    "prober-overdue": "marginal",
    "deliveries": "marginal",
    "error": "error",
    "ready": "pass",
    "unfinished": "unjudged",
    "prober-due": "unjudged",
    "acknowledged": "unjudged",
    "unwatched": "unjudged",
    "older": "unjudged",
}
HELD_FOR = {
    Kind.FAIL: "failed boards",
    Kind.MARGINAL: "marginal boards",
    Kind.HOLD: "a manual hold",
    Kind.STUDY: "being a study",
    Kind.NO_PLAN: "a missing plan",
    Kind.EMPTY: "having no board to ship",
    Kind.MISSING: "boards that have no test yet",
    Kind.UNPLANNED: "boards that are not planned",
    Kind.REFUSED: "refused files",
    Kind.UNTESTED: "structures that have no test yet",
    Kind.ERROR: "bad measurements",
    Kind.UNJUDGED: "tests that have no limit",
    Kind.CLOCK: "tests whose order is not known",
    Kind.SPELLING: "failures under another spelling of the lot",
    Kind.WITHDRAWN: "failures that were withdrawn",
    Kind.RETESTS: "too many retests",
    Kind.REWORK: "boards in rework",
    Kind.SCRAPPED: "scrapped boards that were tested again",
    Kind.PROBER: "tests made after a failed prober check",
    Kind.RECIPE: "tests judged by an old recipe",
    Kind.ENTRY: "tests made with a retired LUT entry",
}
_ROW_OF = {Kind.FAIL: "fail", Kind.MISSING: "unfinished", Kind.UNTESTED: "unfinished"}
_PROBERS = {
    "failed its check": (
        "prober-failed",
        "failed its check",
        "Clean or replace it, then check it.",
    ),
    "overdue": ("prober-overdue", "is overdue for its check", "Measure its check coupon."),
    "due soon": ("prober-due", "is due for its check", "Measure its check coupon within a day."),
}


@dataclass(frozen=True)
class Action:
    kind: str
    title: str
    detail: str
    leads_to: Link
    drift: Drift | None = None


def _distinct(names: Iterable[str]) -> str:
    return first_few(list(dict.fromkeys(names)))


def reasons(lot: LotStatus) -> dict[str, list[Hold]]:
    """Return each reason for which a lot is on the list, with the holds behind it."""
    if lot.state == "ready":
        return {"ready": []}
    if lot.released_before:
        return {"held-again": list(lot.holds)}
    found: dict[str, list[Hold]] = {}
    for hold in lot.holds:
        found.setdefault(hold.kind, []).append(hold)
    return found


def _of_lots(product: str, reason: str, lots: Sequence[LotStatus]) -> Action:
    holds = [hold for lot in lots for hold in reasons(lot)[reason]]
    one, names = len(lots) == 1, _distinct(lot.lot for lot in lots)
    subject = f"Lot {names} is" if one else f"{len(lots)} lots are"
    in_lots = f"{product}, {'lot' if one else 'lots'} {names}"
    where = product if one else in_lots
    leads_to = (
        link("lot", product=product, lot=lots[0].lot)
        if one
        else link("actions", product=product, cause=reason)
    )
    if reason == "ready":
        return Action(reason, f"{subject} ready for release", f"{where}.", leads_to)
    if reason == "held-again":
        why = _distinct(HELD_FOR[hold.kind] for hold in holds)
        title = f"{subject} held after release, and may have shipped"
        return Action(reason, title, f"{where}. Held for {why}.", leads_to)
    if reason == Kind.ERROR:
        title = f"{counted(len(holds), 'test')} must be measured again"
        leads_to = link("actions", product=product, cause=reason)
        return Action("error", title, f"{in_lots}.", leads_to)
    kind = Kind(reason)
    boards = {(lot.lot, h.serial) for lot in lots for h in reasons(lot)[reason] if h.serial}
    detail = f"{counted(len(boards), 'board')} of {where}." if boards else f"{where}."
    if len(holds) == 1 and not boards:
        detail += f" {holds[0].reason}"
    return Action(
        _ROW_OF.get(kind, "held"), f"{subject} held for {HELD_FOR[kind]}", detail, leads_to
    )


def _lots(waiting: Waiting, chosen: dict[str, str]) -> Iterator[Action]:
    found = waiting.unreleased
    groups: dict[tuple[str, str], list[LotStatus]] = {}
    for lot in found.lots:
        # Refused files have a row of their own.
        for reason in reasons(lot).keys() - {Kind.REFUSED}:
            groups.setdefault((lot.product, str(reason)), []).append(lot)
    for key in sorted(groups, key=lambda key: (-len(groups[key]), key)):
        yield _of_lots(*key, groups[key])
    for product, why in {product: why for product, _, why in found.unknown}.items():
        title = f"The state of the lots of {product} cannot be found"
        yield Action("unknown", title, why, link("lot", product=product))
    if found.left_out:
        title = f"{counted(found.left_out, 'older lot')} may be held or ready too"
        detail = "This list covers only the newest lots that are not released."
        yield Action("older", title, detail, link("actions", **chosen, depth="2"))


def _of_drift(drift: Drift) -> Action:
    first, others = drift.series[0], len(drift.series) - 1
    side = "high" if drift.high else "low"
    title = f"Alarm: {metric_label(first)} is {side} on structure {first.structure}"
    span = "Lot" if drift.first_lot == drift.last_lot else f"Lots {drift.first_lot} to"
    more = f", with {counted(others, 'more metric')}" * bool(others)
    detail = f"{span} {drift.last_lot} of {drift.product}{more}. {drift.cause.text}"
    if act := drift.acknowledged:
        detail += f" Acknowledged by {act.by} on {clock.time_text(act.at)}: {act.reason}"
    split = {"split": "station"} if drift.cause.station else {}
    leads_to = link("trends", product=drift.product, figure=series_key(first), **split)
    return Action("acknowledged" if act else "alarm", title, detail, leads_to, drift)


def _alarms(waiting: Waiting, chosen: dict[str, str]) -> Iterator[Action]:
    yield from map(_of_drift, waiting.alarms.drifts)
    if unwatched := waiting.alarms.unwatched:
        title = (
            "Some metrics cannot raise an alarm"
            if waiting.alarms.charts
            else "No alarm can be raised"
        )
        detail = f"{_distinct(one.product for one in unwatched)}. {unwatched[0].reason}"
        yield Action(
            "unwatched", f"{title} yet", detail, link("actions", **chosen, cause="unwatched")
        )


def _probers(waiting: Waiting) -> Iterator[Action]:
    for state in waiting.probers:
        if state.check:
            kind, what, advice = _PROBERS[state.state]
            title = f"Prober {state.prober}{f' on {state.station}' if state.station else ''} {what}"
            detail = f"Last checked on {clock.time_text(state.check.checked_at)}. {advice}"
            yield Action(kind, title, detail, link("lut", prober=state.prober))
    if never := [state for state in waiting.probers if not state.check]:
        places = _distinct(" on ".join(filter(None, (s.prober, s.station))) for s in never)
        title = f"No check is on record for {counted(len({s.prober for s in never}), 'prober')}"
        yield Action("prober-due", title, f"{places}.", link("lut", prober=never[0].prober))


def _benches(waiting: Waiting) -> Iterator[Action]:
    for name, bench in {bench.name: bench for bench in waiting.benches}.items():
        files = f" It had {counted(bench.waiting, 'file')} waiting." * bool(bench.waiting)
        detail = (
            f"It last reported on {clock.time_text(bench.last_seen_at)}.{files} Check the network "
            f"and the watcher on {bench.host}."
        )
        yield Action("silent", f"Bench {name} is silent", detail, link("live", station=name))


def _refusals(waiting: Waiting, chosen: dict[str, str]) -> Iterator[Action]:
    if files := waiting.refusals:
        held = [lot.lot for lot in waiting.unreleased.lots if Kind.REFUSED in reasons(lot)]
        title = f"{counted(len(files), 'file')} {'was' if len(files) == 1 else 'were'} refused"
        detail = (
            f"Lots held for this: {_distinct(held)}. " * bool(held)
            + f"The newest: {files[0].reason}"
        )
        yield Action("refused", title, detail, link("actions", **chosen, cause="refused"))


def _deliveries(waiting: Waiting) -> Iterator[Action]:
    retried, given_up = waiting.deliveries_retried, waiting.deliveries_given_up
    if total := retried + given_up:
        title = f"{counted(total, 'event')} could not be delivered"
        parts = ((retried, "Being tried again"), (given_up, "Given up"))
        detail = " ".join(f"{what}: {count:,}." for count, what in parts if count)
        yield Action("deliveries", title, detail, link("actions", cause="deliveries"))


def actions_of(waiting: Waiting, product: str | None) -> list[Action]:
    chosen = {"product": product} if product else {}
    rows = [
        *_lots(waiting, chosen),
        *_alarms(waiting, chosen),
        *_probers(waiting),
        *_benches(waiting),
        *_refusals(waiting, chosen),
        *_deliveries(waiting),
    ]
    return sorted(rows, key=lambda row: list(LEVELS).index(row.kind))
