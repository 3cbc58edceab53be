"""A lot's state, what holds it, its plan, its history and its files."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from station.actor import Role
from station.names import counted, fact_title, first_few
from station.operations.browsing import Records
from station.operations.comparing.lots import MOST_ENTRIES, BoardResults, LotView, read_history
from station.operations.lots.certificates import HTML, XLSX, report_lot, report_name, tabulate_lot
from station.operations.lots.status import Hold, LotStatus
from station.reports.comparing.holds import causes_of
from station.reports.comparing.tables import entry_row
from station.web import clock, frame
from station.web.forms import may
from station.web.navigation import link, page_link
from station.web.text import facts, notice, small
from station.web.widgets import table

MOST_SERIALS, MOST_TEXTS = 20, 3


def show_state(status: LotStatus) -> None:
    last = status.releases[-1] if status.releases else None
    released = last and f"on {clock.time_text(last.at)} by {last.by}"
    before = f" It was released before, {released}, and may have shipped." * status.released_before
    if status.state == "released":
        notice(f"Lot {status.lot} is RELEASED, {released}.", "pass")
    elif status.state == "ready":
        notice(f"Lot {status.lot} is READY for release.{before}", "pass")
    else:
        begun = status.quantities.tested or before
        text = f"Lot {status.lot} is HELD, and must not ship.{before}"
        notice(text + " It has no tests yet." * (not begun), "fail" if begun else "unjudged")
    for warning in status.warnings:
        notice(warning, "marginal")


def _sentences(texts: Sequence[str]) -> str:
    more = len(texts) - MOST_TEXTS
    return " ".join(texts[:MOST_TEXTS]) + f" ({more} more not shown.)" * (more > 0)


def show_holds(lot: LotView, holds: Sequence[Hold], boards: Sequence[BoardResults]) -> None:
    for cause in causes_of(holds, boards, lot.units, may(Role.ENGINEER)):
        rows = [("Cause", cause.title)]
        if cause.serials:
            boards_held = counted(len(cause.serials), "board")
            rows.append((boards_held, first_few(cause.serials, MOST_SERIALS)))
        # The values that failed differ from board to board, and are in the table of boards.
        if cause.kind not in ("fail", "marginal"):
            rows.append(("Why", _sentences(cause.reasons)))
        with st.container(border=True):
            facts([*rows, ("What to do", _sentences(cause.advice))])
            if cause.kind == "refused":
                files = link("actions", product=lot.status.product, cause="refused")
                page_link("Open the refused files", files)


def show_plan(status: LotStatus) -> None:
    if not (plan := status.plan):
        small("This lot has no plan, so nothing checks that every board was tested.")
        return
    planned = counted(plan.quantity, "board") + ", listed by serial" * bool(plan.serials)
    facts([("Planned", planned), *((fact_title(name), text) for name, text in plan.facts.items())])


def show_history(records: Records, status: LotStatus, serial: str | None = None) -> None:
    st.subheader("History", anchor=False)
    entries = read_history(records, status, serial)
    table("history", list(map(entry_row, entries)), empty="Nobody has decided anything yet.")
    if len(entries) == MOST_ENTRIES:
        small(f"These are the newest {MOST_ENTRIES} entries. `station log` lists them all.")


def _content(db: str, status: LotStatus, media_type: str) -> bytes:
    make = report_lot if media_type == HTML else tabulate_lot
    return make(db, status.lot, status.product).content


def offer_files(status: LotStatus) -> None:
    """A released lot gives the files that its release froze, and any other lot a draft."""
    for label, suffix, media_type in (("Certificate", ".html", HTML), ("Workbook", ".xlsx", XLSX)):
        st.download_button(
            label,
            partial(_content, frame.database(), status, media_type),
            report_name(status.lot, suffix),
            media_type,
            key=f"download-{label.lower()}",
            help=None if status.state == "released" else "A draft, until the lot is released.",
            on_click="ignore",
            icon=":material/download:",
        )
