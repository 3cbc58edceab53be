"""A bench's screen, as one piece of HTML in which all users' text is escaped."""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from html import escape

import streamlit as st

from station.names import counted
from station.operations.benches.advice import Advice, refusal, step_name
from station.operations.benches.screen import Progress, Screen
from station.reports.verdicts import COLOURS, SYMBOLS
from station.web.clock import time_text

BLUE = "#2f8fc9"
NEXT, OLD = "Scan the next board.", "This is an old result."
_WORDS = {"error": "measure again", "unjudged": "not judged"}
# A fresh verdict is drawn anew every second. One that is not has lost its server, and fades.
STYLE = """<style>
.bench {display:flex;flex-wrap:wrap;gap:1rem;align-items:flex-start;overflow-wrap:anywhere}
.bench-main {flex:3 1 26rem;display:grid;gap:.5rem;min-width:0}
.bench-side {flex:1 1 17rem;display:grid;gap:1rem;min-width:0}
.bench-box {background:color-mix(in srgb,var(--c) 15%,transparent);border-radius:.5rem;
  border-left:.4rem solid var(--c);padding:.6rem 1rem}
.bench-verdict {border-left-width:clamp(.6rem,2vw,1.5rem);padding:clamp(.8rem,3vw,2.5rem) 1rem;
  text-align:center;font-size:clamp(1.1rem,2.2vw,1.9rem)}
.bench-word {font-size:clamp(2rem,6vw,6.5rem);font-weight:800;line-height:1.2}
.bench-short {font-size:clamp(3.2rem,10vw,9rem)}
.bench-age {font-size:1rem;opacity:.8;margin-top:.5rem}
.bench-fresh {animation:bench-fade 1s 10s forwards}
.bench-old {opacity:.55}
@keyframes bench-fade {to {opacity:.25;filter:grayscale(1)}}
.bench-title {font-weight:600;margin-bottom:.25rem}
.bench-row {display:flex;justify-content:space-between;gap:1rem;padding:.2rem 0;
  border-top:1px solid #8883}
.bench-row > :last-child {white-space:nowrap}
.bench-bar {height:.6rem;border-radius:.3rem;background:#8883;overflow:hidden;margin-top:.3rem}
.st-key-bench-serial input {font-size:1.25rem}
.st-key-bench-serial [data-testid=InputInstructions] {display:none}
@media (max-width:640px) {
  body:has(.st-key-bench-serial) :has(> .st-key-bench-place) {order:1}
  body:has(.st-key-bench-serial) .st-key-page-top > :not(:first-child) {display:none}
}
</style>"""


def age_text(age: timedelta) -> str:
    seconds = max(0, int(age.total_seconds()))
    for unit_s, unit in ((86_400, "days"), (3600, "hours"), (60, "min")):
        if seconds >= 2 * unit_s:
            return f"{seconds // unit_s} {unit} ago"
    return f"{seconds} s ago"


def _mark(look: str, text: str) -> str:
    return f'<span style="color:{COLOURS[look]}">{SYMBOLS[look]}</span> {escape(text)}'


def _box(text: str, look: str) -> str:
    return f'<div class="bench-box" style="--c:{COLOURS[look]}">{_mark(look, text)}</div>'


def _verdict(screen: Screen, advice: Advice) -> str:
    old = advice.is_old(screen.now)
    look = "unjudged" if old else advice.look
    waits = screen.scan and screen.scan.waits
    colour, symbol = (BLUE, "➜") if waits else (COLOURS[look], SYMBOLS[advice.look])
    action = advice.action
    if old and advice.look == "error":
        # Unlike sending a board on, measuring one again does no harm if it is the wrong board.
        action = f"{OLD} {action}"
    elif old:
        action = NEXT if screen.scan else OLD
    state, age = "", ""
    if advice.at:
        state = "bench-old" if old else "bench-fresh"
        age = f"{age_text(screen.now - advice.at)}, at {time_text(advice.at)}"
    return (
        f'<div class="bench-box bench-verdict {state}" style="--c:{colour}">'
        f"<div>{escape(advice.subject)}</div>"
        f'<div class="bench-word {"bench-short" * (len(advice.word) < 5)}">'
        f'<span style="color:{colour}">{symbol}</span> {escape(advice.word)}</div>'
        f'<div>{escape(action)}</div><div class="bench-age">{age}</div></div>'
    )


def _watcher_trouble(screen: Screen, bench: str) -> str | None:
    product = screen.scan.product if screen.scan else None
    own = [watcher for watcher in screen.watchers if product in (None, watcher.product)]
    if any(watcher.state == "running" for watcher in own):
        return None
    if not own:
        of = f" for {product}" if product else ""
        return f"No watcher runs on {bench}{of}. Drop each file below, or tell an engineer."
    last = max(own, key=lambda watcher: watcher.last_seen_at)
    how = "was stopped" if last.state == "stopped" else "is silent"
    when = age_text(screen.now - last.last_seen_at)
    return (
        f"The watcher of {bench} {how}. It last reported {when}. "
        "Saved files get no verdict. Tell an engineer."
    )


def _section(title: str, rows: Iterable[tuple[str, str]]) -> str:
    body = "".join(
        f'<div class="bench-row"><span>{a}</span><span>{b}</span></div>' for a, b in rows
    )
    return body and f'<div><div class="bench-title">{escape(title)}</div>{body}</div>'


def _progress(progress: Progress | None) -> str:
    if progress is None:
        return ""
    text, bar = f"{counted(progress.tested, 'board')} tested. The lot has no plan.", ""
    if progress.planned:
        text = f"{progress.tested:,} of {counted(progress.planned, 'board')} tested"
        share = min(progress.tested / progress.planned, 1)
        fill = f"height:100%;width:{share:.0%};background:{BLUE}"
        bar = f'<div class="bench-bar"><div style="{fill}"></div></div>'
    return f'<div><div class="bench-title">Lot {escape(progress.lot)}</div>{text}{bar}</div>'


def _board_title(screen: Screen) -> str:
    """It stands under the chosen lot's progress, and may be of the lot before."""
    if (board := screen.board) is None:
        return ""
    progress = screen.findings.progress
    of_lot = f" of lot {board.lot}" * bool(progress and progress.lot != board.lot)
    return f"Serial {board.serial}{of_lot}"


def _structures(screen: Screen) -> Iterator[tuple[str, str]]:
    if screen.board is None:
        return
    wanted = screen.scan.wanted if screen.scan and screen.scan.waits else ()
    asked = {step.structure for step in wanted}
    for name, test in screen.board.results.items():
        if name not in asked:
            yield escape(name), _mark(test.verdict, _WORDS.get(test.verdict, test.verdict))
    for place, step in enumerate(wanted):
        yield escape(step_name(step)), "to test" if place else "<b>➜ next</b>"
    yield from ((escape(name), "to test") for name in screen.board.untested if name not in asked)


def _last_boards(screen: Screen) -> Iterator[tuple[str, str]]:
    for test, advice in screen.last_boards:
        at = advice.at or test.ingested_at
        age = screen.now - at
        when = time_text(at, "%H:%M") if age < timedelta(hours=2) else age_text(age)
        yield (
            f'{escape(test.serial)} <small style="opacity:.7">{escape(test.lot)} · {when}</small>',
            _mark(advice.look, advice.word.lower()),
        )


def draw(screen: Screen, bench: str | None, scans: bool, trouble: str | None) -> None:
    """`scans` is whether this visitor may, and `trouble` what went wrong with their last act."""
    main, advice, scan = [], screen.advice, screen.scan
    if bench and (scans or screen.watchers) and (text := _watcher_trouble(screen, bench)):
        main.append(_box(text, "fail" if screen.watchers else "unjudged"))
    if trouble and not (scan and scan.note == trouble):
        # What was on the screen is not about the board that is now on the bench.
        advice = refusal("NOT DONE", trouble)
    if advice:
        main.append(_verdict(screen, advice))
        main += (
            _box(detail, advice.look.replace("unjudged", "marginal")) for detail in advice.details
        )
    else:
        more = " Scan a board, then measure it." * scans
        main.append(_box(f"Nothing has been tested on {bench} yet.{more}", "unjudged"))
    main += (_box(caution, "marginal") for caution in screen.findings.cautions)
    side = (
        _progress(screen.findings.progress),
        _section(_board_title(screen), _structures(screen)),
        _section("Last boards", _last_boards(screen)),
    )
    st.html(
        f'<div class="bench"><div class="bench-main">{"".join(main)}</div>'
        f'<div class="bench-side">{"".join(side)}</div></div>'
    )
