"""Events in words: what happened, and what to do about it."""

import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from station.db.provenance import base_name
from station.events.log import Event
from station.events.types import TEST_MESSAGE, EventType
from station.names import counted

Data = Mapping[str, Any]
# An e-mail lists no more tests or files than this.
MOST_LISTED = 50
_VERDICTS = {
    "pass": ("passed", ""),
    "marginal": ("is marginal", "It is close to a limit. Set it aside for review."),
    "fail": (
        "failed",
        "Take it off the line. Then test it again, or have an engineer decide on it.",
    ),
    "error": ("must be measured again", "The measurement was bad. Measure it again."),
    "unjudged": ("was recorded", "The recipe has no limit for it."),
}
_MANY = {
    EventType.TEST_JUDGED: "tests were judged",
    EventType.TEST_WITHDRAWN: "tests were withdrawn",
    EventType.TEST_RESTORED: "tests were restored",
    EventType.FILE_REFUSED: "files were refused",
}


@dataclass(frozen=True)
class Letter:
    subject: str
    details: Sequence[str] = ()
    advice: Sequence[str] = ()
    urgent: bool = False

    @property
    def lines(self) -> list[str]:
        parts = (list(filter(None, part)) for part in (self.details, self.advice))
        return [f"{self.subject}.", *(line for part in parts if part for line in ("", *part))]


def _time(text: str) -> str:
    return f"{datetime.fromisoformat(text):%Y-%m-%d %H:%M} UTC"


def _command(*words: object) -> str:
    return f"    station {shlex.join(map(str, words))}"


def _status(data: Data) -> list[str]:
    command = _command("lot", "status", data["lot"], "--recipe", data["product"])
    return ["To see the lot as it is now:", command]


def _test(data: Data) -> str:
    return f"{data['product']}, lot {data['lot']}: serial {data['serial']} {data['structure']}"


def _judged(data: Data) -> Letter:
    outcome, advice = _VERDICTS[data["verdict"]]
    where = f" on {data['station']}" if data["station"] else ""
    before = data["previous_verdict"]
    again = before and f"It was analysed again. Its previous verdict was '{before}'."
    details = [data["reason"], again, f"Tested{where} at {_time(data['tested_at'])}."]
    return Letter(f"{_test(data)} {outcome}", details, [advice, *_status(data)])


def _withdrawn(data: Data) -> Letter:
    details = [
        f"Reason: {data['withdrawn_because']}",
        f"Its verdict, '{data['verdict']}', no longer counts.",
    ]
    return Letter(f"{_test(data)} was withdrawn", details, _status(data))


def _restored(data: Data) -> Letter:
    details = [f"Its verdict, '{data['verdict']}', counts again."]
    return Letter(f"{_test(data)} was restored", details, _status(data))


def _refused(data: Data) -> Letter:
    file = f"{data['product']}: {base_name(data['path'])}"
    if data["routine"]:
        return Letter(f"{file} is waiting for the other files of its test", [data["reason"]])
    advice = [
        "The file is kept. Its board has no result from it, and its lot is held.",
        "Measure again, or correct the cause and run:",
        _command("refused", "retry", data["refusal_id"]),
    ]
    details = [data["reason"], f"It came from {data['host']}: {data['path']}"]
    return Letter(f"{file} was refused", details, advice)


def _hold(hold: Data) -> str:
    where = " ".join(
        filter(None, (hold["serial"] and f"Serial {hold['serial']}", hold["structure"]))
    )
    return f"- {where}{': ' * bool(where)}{hold['reason']} {hold['advice']}"


def _lot(data: Data) -> Letter:
    lot, state = f"{data['product']}, lot {data['lot']}", data["state"]
    more = data["hold_count"] - len(data["holds"])
    holds = [*map(_hold, data["holds"]), *[f"And {more} more."] * bool(more)]
    # After an outage of the mail server, an older message can arrive after a newer one.
    when = f"This was at {_time(data['at'])}. A message with a later time replaces this one."
    if data["previous_state"] == "released":
        then = "is now held" if state == "held" else "needs a new release"
        stop = "Stop its shipment, and find out whether any of it has left the plant."
        changed = "Its boards, failures or decisions have changed since the release."
        subject = f"URGENT: {lot} was released, and {then}"
        return Letter(subject, holds or [changed], [stop, when, *_status(data)], urgent=True)
    words, advice = {
        "held": ("is held", "Do not ship it."),
        "ready": ("is ready for release", "Review it, and release it with `station lot release`."),
        "released": ("is released", "It may ship."),
    }[state]
    return Letter(f"{lot} {words}", holds, [advice, when, *_status(data)])


def _alarm(data: Data) -> Letter:
    cause, series = data["cause"], data["series"]
    details = [
        f"- {one['title']}: the lot's mean is {one['mean']:.4g} {one['unit']}, and the control "
        f"limits are {one['lower_control_limit']:.4g} to {one['upper_control_limit']:.4g}. "
        f"Signal: {'; '.join(one['signals'])}."
        for one in series
    ]
    first = (
        "Measure the check coupon on that prober before it tests more boards."
        if cause["kind"] == "prober"
        else "Find out what changed with this lot: laminate, process, probes or the LUT."
    )
    advice = [
        f"{first} There will be no further message while this drift lasts.",
        "To see the lots that are out of control:",
        _command("alarms", "--recipe", data["product"]),
    ]
    subject = f"{data['product']}: drift in lot {data['lot']} ({series[0]['title']})"
    return Letter(subject, [cause["text"], *details], advice)


def _prober(data: Data) -> str:
    return f"Prober {data['prober']}" + f" on {data['station']}" * bool(data["station"])


def _check_failed(data: Data) -> Letter:
    off, tolerance = data["deviation_pct"], data["tolerance_pct"]
    found = (
        f"read {off:+.1f} % from its known loss, and the tolerance is {tolerance:g} %"
        if off is not None and abs(off) > tolerance
        else "gave no usable loss at one of its frequencies"
    )
    details = [f"Check coupon {data['coupon']} {found} ({_time(data['checked_at'])})."]
    advice = [
        "Clean or replace the probe, and check it again with `station lut verify`.",
        "Until it passes, the boards that it tests are held. `station lot affected` lists the "
        "lots that it tested since its last good check.",
    ]
    return Letter(f"{_prober(data)} failed its check", details, advice, urgent=True)


def _check_due(data: Data) -> Letter:
    details = [f"Its last check was at {_time(data['checked_at'])}."]
    advice = [f"Measure check coupon {data['coupon']}, and store it with `station lut verify`."]
    return Letter(f"{_prober(data)} is due for a check by {_time(data['due_at'])}", details, advice)


def _silent(data: Data) -> Letter:
    waiting = counted(data["waiting"], "file")
    details = [
        f"It watches {data['folder']} on {data['host']}, for {data['product']}.",
        f"Its last heartbeat was at {_time(data['last_seen_at'])}, with {waiting} waiting.",
    ]
    advice = [
        "Its boards get no verdict. Check that its computer is on and on the network, and that "
        "`station watch` is running."
    ]
    return Letter(f"Bench {data['name']} has gone silent", details, advice)


def _test_message(data: Data) -> Letter:
    return Letter(
        f"Test of subscription {data['subscription']}",
        ["The subscription works. No action is needed."],
    )


_WRITERS: dict[str, Callable[[Data], Letter]] = {
    EventType.TEST_JUDGED: _judged,
    EventType.TEST_WITHDRAWN: _withdrawn,
    EventType.TEST_RESTORED: _restored,
    EventType.FILE_REFUSED: _refused,
    EventType.LOT_STATE_CHANGED: _lot,
    EventType.ALARM_RAISED: _alarm,
    EventType.PROBER_CHECK_FAILED: _check_failed,
    EventType.PROBER_CHECK_DUE: _check_due,
    EventType.BENCH_SILENT: _silent,
    TEST_MESSAGE: _test_message,
}


def letter_of(events: Sequence[Event]) -> Letter:
    """Describe one event, or several that share a product and one of the `BULK` types."""
    letters = [_WRITERS[event.type]({**event.data, "at": event.at.isoformat()}) for event in events]
    if len(letters) == 1:
        return letters[0]
    kind, product = EventType(events[0].type), events[0].data["product"]
    failed = [e.type == EventType.TEST_JUDGED and e.data["verdict"] == "fail" for e in events]
    listed = [letters[i] for i in sorted(range(len(events)), key=lambda i: not failed[i])]
    details = [f"- {one.subject}. {one.details[0] or ''}".rstrip() for one in listed[:MOST_LISTED]]
    if len(listed) > MOST_LISTED:
        details.append(f"And {len(listed) - MOST_LISTED} more.")
    command = ["refused", "list"] if kind == EventType.FILE_REFUSED else ["lots"]
    advice = [
        "Take the boards that failed off the line." * any(failed),
        "To see the current state:",
        _command(*command, "--recipe", product),
    ]
    of_them = f", and {sum(failed)} failed" * any(failed)
    return Letter(f"{product}: {len(events)} {_MANY[kind]}{of_them}", details, advice)
