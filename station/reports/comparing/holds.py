"""A lot's holds, each cause once, in the words of a page that has the buttons."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from station.db.lot_metrics import series_of
from station.quality.loss_units import LossUnits
from station.quality.lot import BoardResults
from station.quality.records import metric_label
from station.quality.release.holds import Hold, Kind
from station.verdicts import describe_fault

_TITLES = {
    Kind.HOLD: "Put on hold",
    Kind.NO_PLAN: "No plan",
    Kind.EMPTY: "Nothing to ship",
    Kind.MISSING: "Planned but not tested",
    Kind.UNPLANNED: "Tested but not planned",
    Kind.REFUSED: "A file was refused",
    Kind.UNTESTED: "Not tested",
    Kind.FAIL: "Failed",
    Kind.MARGINAL: "Marginal",
    Kind.ERROR: "Bad measurement",
    Kind.UNJUDGED: "No limit",
    Kind.CLOCK: "The order of the tests is not known",
    Kind.SPELLING: "Tested under another spelling of the lot",
    Kind.WITHDRAWN: "A failed test was withdrawn",
    Kind.RETESTS: "Too many retests",
    Kind.REWORK: "Sent for rework",
    Kind.SCRAPPED: "Tested after it was scrapped",
    Kind.PROBER: "The prober had failed its check",
    Kind.RECIPE: "Judged by an old recipe",
    Kind.ENTRY: "Judged with an old LUT entry",
}
_BUTTONS = {"dispose": "Decide", "unhold": "Hold", "plan": "Plan"}
_COMMAND = re.compile(rf"with `station lot ({'|'.join(_BUTTONS)})`")


@dataclass(frozen=True)
class Cause:
    kind: Kind
    title: str
    serials: Sequence[str]
    reasons: Sequence[str]
    advice: Sequence[str]


def _what_failed(hold: Hold, board: BoardResults | None) -> str:
    if not board or hold.kind not in (Kind.FAIL, Kind.MARGINAL):
        return ""
    results = [r for r in board.sound if r.structure == hold.structure]
    faults = [
        describe_fault(fault.kind, None) for r in results for fault in r.faults if fault.fails
    ]
    limits = [
        metric_label(replace(series_of(result.structure, metric), pair=None))
        for result in results
        for metric in result.metrics
        if metric.verdict == hold.kind
    ]
    return ", ".join(dict.fromkeys(faults or limits))


def _advice(text: str, with_buttons: bool) -> str:
    if not with_buttons:
        return text
    text = text.replace("with --structure", "in the Decide tab, for this structure")
    return _COMMAND.sub(lambda found: f"in the {_BUTTONS[found[1]]} tab", text)


def causes_of(
    holds: Iterable[Hold], boards: Sequence[BoardResults], units: LossUnits, with_buttons: bool
) -> list[Cause]:
    """The lot's own holds come first, and then the causes that hold the most boards."""
    by_serial: dict[str | None, BoardResults] = {board.serial: board for board in boards}
    alike: dict[str, list[Hold]] = {}
    for hold in holds:
        title = _TITLES.get(hold.kind, hold.kind.capitalize())
        what = _what_failed(hold, by_serial.get(hold.serial))
        title += f" on {hold.structure}" * bool(hold.structure) + f": {what}" * bool(what)
        alike.setdefault(title, []).append(hold)
    causes = [
        Cause(
            own[0].kind,
            title,
            list(dict.fromkeys(hold.serial for hold in own if hold.serial)),
            list(dict.fromkeys(units.reason(hold.reason, hold.structure) for hold in own)),
            list(dict.fromkeys(_advice(hold.advice, with_buttons) for hold in own)),
        )
        for title, own in alike.items()
    ]
    return sorted(causes, key=lambda cause: (bool(cause.serials), -len(cause.serials)))
