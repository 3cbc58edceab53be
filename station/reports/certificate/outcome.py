"""The lot's state, its holds and people's decisions, in words for the customer."""

from collections import Counter
from collections.abc import Iterator, Sequence

from station.db.audit import Entry
from station.names import counted
from station.quality.release.evidence import DISPOSITIONS, REWORK, SCRAP, USE_AS_IS
from station.reports.certificate.contents import MOST_LISTED, Contents, listed
from station.reports.quality_tables import Row
from station.verdicts import VERDICTS

DECISIONS = {SCRAP: "Scrapped", REWORK: "Sent for rework", USE_AS_IS: "Use as is"}


def state_title(found: Contents) -> str:
    status = found.status
    if status.state == "released":
        return "RELEASED"
    if status.holds:
        return f"DRAFT: the lot is HELD, with {counted(len(status.holds), 'hold')}"
    return "DRAFT: the lot is ready for release"


def statements(found: Contents) -> Iterator[str]:
    """Yield what nobody may overlook."""
    status, counts = found.status, found.status.quantities
    if status.released_before:
        last = status.releases[-1]
        yield (
            f"It was released before, on {found.time(last.at)} by {last.by}, and may have "
            "shipped. That release no longer stands."
        )
    yield _boards(found)
    for state, done in (
        ("scrapped", "Scrapped"),
        ("use-as-is", "Accepted by a decision to use as is"),
    ):
        if serials := [board.serial for board in status.boards if board.state == state]:
            yield f"{done}: {counted(len(serials), 'board')} (serial {listed(serials)})."
    if counts.withdrawn_tests:
        verdicts = Counter(test.verdict for test in found.withdrawn)
        parts = ", ".join(f"{verdicts[v]} {v}" for v in VERDICTS if verdicts[v])
        tests = counted(counts.withdrawn_tests, "test")
        yield f"Withdrawn, and not counted: {tests} ({parts}). The appendix says why."
    if accepted := Counter(name for result in found.results for name in result.accepted):
        parts = ", ".join(f"{name} in {counted(n, 'test')}" for name, n in accepted.items())
        yield f"Checks on the measurement failed, and were accepted by the recipe: {parts}."


def _boards(found: Contents) -> str:
    status, counts = found.status, found.status.quantities
    if status.holds:
        held = f"Held: {counted(counts.held, 'board')}, of {counts.tested} tested. "
        return held * bool(counts.held) + "The lot must not ship while it has a hold."
    good = {board.serial for board in status.boards if board.state == "good"}
    others = [r for r in found.results if r.serial in good and r.verdict != "pass"]
    allowed = len({result.serial for result in others})
    passing, shipping = len(good) - allowed, counts.good + counts.use_as_is
    if passing == shipping and not counts.scrapped:
        return f"Every board passes: {passing} of {passing}."
    done = "Released" if status.state == "released" else "Ready"
    within = "each" if passing == shipping else f"{passing} of them"
    # Not "passing every test": a board may have passed only its retest.
    text = f"{done}: {counted(shipping, 'board')}, {within} with the verdict pass."
    if allowed:
        verdicts = " or ".join(sorted({result.verdict for result in others}))
        text += f" The recipe allows the verdict {verdicts}, for {counted(allowed, 'board')}."
    return text


def _serials(serials: Sequence[str | None], every: bool) -> str:
    return listed(serials, "the lot", len(serials) if every else MOST_LISTED)


def hold_rows(found: Contents, every_serial: bool = False) -> list[Row]:
    """Give each cause once, with the boards that it holds."""
    causes: dict[tuple[str, str | None, str], list[str | None]] = {}
    for hold in found.status.holds:
        reason = found.units.reason(hold.reason, hold.structure)
        cause = (str(hold.kind), hold.structure, found.public(reason))
        causes.setdefault(cause, []).append(hold.serial)
    return [
        {
            "Hold": kind,
            "Serial": _serials(serials, every_serial),
            "Structure": name,
            "Reason": reason,
        }
        for (kind, name, reason), serials in causes.items()
    ]


def _reason(entry: Entry, found: Contents) -> str:
    accepted: Sequence[str] = entry.details.get("accepted", ())
    texts = (text.removeprefix(f"serial {entry.serial}, ") for text in accepted)
    findings = " ".join(found.units.reason(text, text.partition(": ")[0]) for text in texts)
    if entry.action != USE_AS_IS:
        return str(entry.reason)
    scope = f"Accepted: {found.public(findings)}" if findings else "There was nothing to accept."
    return f"{entry.reason} ({scope})"


def decision_rows(found: Contents, every_serial: bool = False) -> list[Row]:
    """Give each decision once, with the boards that it was made on, the oldest first."""
    alike: dict[tuple[str, str, str, str], list[str | None]] = {}
    for entry in found.evidence.acts(*DISPOSITIONS):
        key = (DECISIONS[entry.action], _reason(entry, found), entry.actor, found.time(entry.at))
        alike.setdefault(key, []).append(entry.serial)
    return [
        {
            "Decision": decision,
            "Serial": _serials(serials, every_serial),
            "Reason": reason,
            "By": by,
            "On": on,
        }
        for (decision, reason, by, on), serials in alike.items()
    ]
