"""The one word that a bench's screen shows, and what the operator is to do."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from station.checklist import Check
from station.operations.benches.scanning import ScanStatus, Wanted
from station.quality.bench.boards import BenchBoard
from station.quality.release.evidence import Tested
from station.quality.release.holds import Kind
from station.reports.messages import failed_check, finding_in, in_brief
from station.units import format_length

# After this long, the operator probably holds another board than the one that was judged.
FRESH_FOR = timedelta(minutes=2)
_OF_VERDICT = {
    "fail": ("FAIL", "Take it off the line, and tell the quality engineer."),
    "error": ("MEASURE AGAIN", "The file is not a valid measurement of this board."),
    "marginal": ("MARGINAL", "It is close to a limit. Set it aside for review."),
    "unjudged": ("NOT JUDGED", "Its recipe has no limits. The values were recorded."),
}
_RESEAT = "Clean and reseat the probes or connectors."
_CALIBRATE = "Calibrate the analyser, and keep the probes still."
_SETUP = "Load this product's setup on the analyser."
_CABLES = "Check that each cable is on the right port."
_PART = "Check that you probe the right structure, and reseat the probes."
# What an operator can do about a failed check. The check's own advice is for an engineer.
REMEDIES = {
    Check.FREQUENCY_UNIT: _SETUP,
    Check.SWEEP: _SETUP,
    Check.CUT_SHORT: "Let the sweep finish before you save the file.",
    Check.NOT_MEASURED: _SETUP,
    Check.PORT_ORDER: _CABLES,
    Check.CROSSTALK: _CABLES,
    Check.THROUGH: _RESEAT,
    Check.CONTACT: _RESEAT,
    Check.GAIN: _CALIBRATE,
    Check.RECIPROCITY: _CALIBRATE,
    Check.LENGTH: _PART,
    Check.FIXTURE: "Check that this is the right prober, and reseat it.",
    Check.UNIFORMITY: _PART,
    Check.SIGNAL: _RESEAT,
}
_SHOWN_AS_VERDICT = (Kind.FAIL, Kind.ERROR, Kind.MARGINAL, Kind.UNJUDGED, Kind.UNTESTED)
_BAD: tuple[str, ...] = ("fail", "error")
_SCAN_AGAIN = "Scan the board again, then measure."


@dataclass(frozen=True)
class Advice:
    look: str
    """The verdict whose colour and symbol it has."""
    word: str
    action: str
    subject: str = ""
    details: tuple[str, ...] = ()
    at: datetime | None = None
    """When it came about, if it can grow old."""

    def is_old(self, now: datetime) -> bool:
        return self.at is not None and now - self.at > FRESH_FOR


def step_name(step: Wanted) -> str:
    part = format_length(step.length_m) if step.length_m else step.role
    return f"{step.structure}, {part}" if part else step.structure


def _why(test: Tested) -> str:
    reason = test.reason or ""
    has_remedy = test.verdict == "error" and failed_check(reason)
    return f"{test.structure}: {in_brief(finding_in(reason) if has_remedy else reason)}"


def _remedy(board: BenchBoard) -> str:
    bad = (test for test in board.results.values() if test.verdict == "error")
    checks = filter(None, (failed_check(test.reason or "") for test in bad))
    return " ".join(dict.fromkeys(REMEDIES[check] for check in checks))


def of_board(board: BenchBoard, at: datetime | None) -> Advice:
    """It is PASS only if the lot's rule has nothing against the board."""
    verdicts = {test.verdict for test in board.results.values()}
    holds = [h for h in board.holds if h.kind not in _SHOWN_AS_VERDICT]
    kinds = {hold.kind for hold in board.holds}
    if Kind.SCRAPPED in kinds:
        said = "fail", "SCRAPPED", "Take it off the line."
    elif "fail" in verdicts:
        said = "fail", *_OF_VERDICT["fail"]
    elif "error" in verdicts:
        word, action = _OF_VERDICT["error"]
        said = "error", word, _remedy(board) or action
    elif board.untested and kinds <= {*_SHOWN_AS_VERDICT, Kind.MISSING, Kind.REFUSED}:
        said = "unjudged", "NOT FINISHED", f"It still needs {', '.join(board.untested)}."
    elif holds or kinds - verdicts or board.untested:
        said = "marginal", "HOLD", "Set it aside, and tell the quality engineer."
        holds = [hold for hold in board.holds if hold.kind not in verdicts]
    elif worst := next((verdict for verdict in _OF_VERDICT if verdict in verdicts), None):
        said = worst, *_OF_VERDICT[worst]
    else:
        said = "pass", "PASS", "Send it on, and test the next one."
    details = (
        *(_why(test) for test in board.results.values() if test.reason),
        *(in_brief(hold.reason) for hold in holds if hold.kind != Kind.MISSING),
    )
    return Advice(*said, f"Lot {board.lot} · serial {board.serial}", details, at)


def no_verdict(subject: str, reason: str, at: datetime) -> Advice:
    action = "The last file gave no result. Measure the board again, and tell an engineer."
    return Advice("error", "NO VERDICT", action, subject, (in_brief(reason),), at)


def refusal(word: str, message: str, subject: str = "", at: datetime | None = None) -> Advice:
    message = in_brief(message)
    return Advice("fail", word, message[:1].upper() + message[1:], subject, (), at)


def outranked(advice: Advice) -> Advice:
    action = "This file is dated before the board's last test. Check the analyser's clock."
    return replace(advice, look="error", word="NO VERDICT", action=action, details=())


def of_scan(scan: ScanStatus, board: BenchBoard | None, watched: bool) -> Advice:
    subject, last = f"Lot {scan.lot} · serial {scan.serial}", next(reversed(scan.files), None)
    if scan.waits:
        step, notes = step_name(scan.wanted[0]), tuple(filter(None, [scan.note]))
        if last and last.structure is None:
            notes = (*notes, f"An earlier file was refused. {in_brief(str(last.reason))}")
        if not watched:
            action = f"Drop the file of {step} in the box below."
            return Advice("unjudged", "NO WATCHER", action, subject, notes)
        if scan.state == "scanned":
            return Advice("unjudged", "WAIT", "Do not save yet.", subject, notes)
        return Advice("unjudged", f"MEASURE {step}", "Then save the file.", subject, notes)
    if last and last.structure is None:
        return no_verdict("The file's board is not known", str(last.reason), last.taken_at)
    if scan.state == "rejected" or board is None:
        return refusal("DO NOT TEST", str(scan.note), subject, scan.scanned_at)
    if scan.state in ("cancelled", "expired"):
        action = "Scan the board again before you measure it."
        at = scan.expires_at if scan.state == "expired" else scan.scanned_at
        return Advice("unjudged", f"SCAN {scan.state.upper()}", action, subject, (), at)
    at = last.taken_at if last else scan.scanned_at
    for file in reversed(scan.files):
        if file.outcome == "refused":
            return no_verdict(subject, str(file.reason), at)
        if file.outcome == "repeated":
            reason = f"{file.name}: is an old file of this board, not a new measurement."
            return Advice("error", "MEASURE AGAIN", _SCAN_AGAIN, subject, (reason,), at)
    advice = of_board(board, at)
    outcomes = {file.structure: file.outcome for file in scan.files if file.outcome != "waiting"}
    results = board.results
    # The verdicts of its own files, where the board's result is another test's.
    unused = {v for s, v in outcomes.items() if s in results and v != results[s].verdict}
    if unused.intersection(_BAD):
        return outranked(advice) if advice.look == "pass" else advice
    if unused and advice.word == "MEASURE AGAIN":
        return outranked(advice)
    if advice.word in ("MEASURE AGAIN", "NOT FINISHED"):
        return replace(advice, action=f"{advice.action} {_SCAN_AGAIN}")
    return advice
