"""The one word that a bench's screen shows, and what the operator is to do."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from station.operations.benches.scanning import ScanStatus, Wanted
from station.quality.bench.boards import BenchBoard
from station.quality.release.holds import Kind
from station.units import format_length

# After this long, the board in the operator's hand is hardly the one that the verdict is of.
FRESH_FOR = timedelta(minutes=2)
NEXT = "Scan the next board."
_OF_VERDICT = {
    "fail": ("FAIL", "Take it off the line, and tell the quality engineer."),
    "error": ("MEASURE AGAIN", "The measurement was bad, which says nothing of the board."),
    "marginal": ("MARGINAL", "It is close to a limit. Set it aside for review."),
    "unjudged": ("NOT JUDGED", "Its recipe has no limits. The metrics were recorded."),
}
_SHOWN_AS_VERDICT = (Kind.FAIL, Kind.ERROR, Kind.MARGINAL, Kind.UNJUDGED, Kind.UNTESTED)
_BAD: tuple[str, ...] = ("fail", "error")
_SCAN_AGAIN = "Scan it again, then measure."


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


def of_board(board: BenchBoard, at: datetime | None) -> Advice:
    """It is PASS only if the lot's rule has nothing against the board."""
    verdicts = {test.verdict for test in board.results.values()}
    holds = [h for h in board.holds if h.kind not in _SHOWN_AS_VERDICT]
    reasons = (f"{name}: {test.reason}" for name, test in board.results.items() if test.reason)
    kinds = {hold.kind for hold in board.holds}
    if Kind.SCRAPPED in kinds:
        said = "fail", "SCRAPPED", "Take it off the line."
    elif worst := next((verdict for verdict in _BAD if verdict in verdicts), None):
        said = worst, *_OF_VERDICT[worst]
    elif board.untested and kinds <= {*_SHOWN_AS_VERDICT, Kind.MISSING, Kind.REFUSED}:
        said = "unjudged", "NOT FINISHED", f"It still needs {', '.join(board.untested)}."
    elif holds or kinds - verdicts or board.untested:
        said = "marginal", "HOLD", "Set it aside, and tell the quality engineer."
        holds = [hold for hold in board.holds if hold.kind not in verdicts]
    elif worst := next((verdict for verdict in _OF_VERDICT if verdict in verdicts), None):
        said = worst, *_OF_VERDICT[worst]
    else:
        said = "pass", "PASS", "Send it on, and test the next one."
    details = (*reasons, *(h.reason for h in holds if h.kind != Kind.MISSING))
    return Advice(*said, f"Lot {board.lot} · serial {board.serial}", details, at)


def no_verdict(subject: str, reason: str, at: datetime) -> Advice:
    action = "The last file gave no result. Keep the board until it has one."
    return Advice("error", "NO VERDICT", action, subject, (reason,), at)


def outranked(advice: Advice) -> Advice:
    action = "This test is dated before an earlier one, which still counts. Check the clock."
    return replace(advice, look="error", word="NO VERDICT", action=action, details=())


def of_scan(scan: ScanStatus, board: BenchBoard | None, watched: bool) -> Advice:
    subject, last = f"Lot {scan.lot} · serial {scan.serial}", next(reversed(scan.files), None)
    if scan.waits:
        step, notes = step_name(scan.wanted[0]), tuple(filter(None, [scan.note]))
        if last and last.structure is None:
            notes = (*notes, f"An earlier file was refused. {last.reason}")
        if not watched:
            return Advice(
                "unjudged",
                "NO WATCHER",
                f"Drop the file of {step} in the box below.",
                subject,
                notes,
            )
        if scan.state == "scanned":
            return Advice("unjudged", "WAIT", "Do not save yet.", subject, notes)
        return Advice("unjudged", f"MEASURE {step}", "Then save the file.", subject, notes)
    if last and last.structure is None:
        return no_verdict("A file of no known board", str(last.reason), last.taken_at)
    if scan.state == "rejected" or board is None:
        note = str(scan.note)
        return Advice(
            "fail", "DO NOT TEST", note[0].upper() + note[1:], subject, (), scan.scanned_at
        )
    if scan.state in ("cancelled", "expired"):
        action = "Scan the board again before you measure it."
        at = scan.expires_at if scan.state == "expired" else scan.scanned_at
        return Advice("unjudged", f"SCAN {scan.state.upper()}", action, subject, (), at)
    at = last.taken_at if last else scan.scanned_at
    for file in reversed(scan.files):
        if file.outcome == "refused":
            return no_verdict(subject, str(file.reason), at)
        if file.outcome == "repeated":
            reason = f"{file.name}: is the same as a file that this board has already."
            return Advice("error", "MEASURE AGAIN", _SCAN_AGAIN, subject, (reason,), at)
    advice = of_board(board, at)
    sound = {file.structure: file.outcome for file in scan.files if file.outcome != "waiting"}
    results = board.results
    if any(v in _BAD and v != results[s].verdict for s, v in sound.items() if s in results):
        # Its own file was bad, though the board's result is another test's.
        return outranked(advice) if advice.look == "pass" else advice
    if advice.word in ("MEASURE AGAIN", "NOT FINISHED"):
        return replace(advice, action=f"{advice.action} {_SCAN_AGAIN}")
    return advice
