"""What is behind one row of the Overview's list."""

from datetime import UTC, datetime

import streamlit as st

from station.actor import Role
from station.errors import InputError
from station.names import counted
from station.operations.browsing import Records, loss_units
from station.operations.floor.actions import products_of, read_unreleased
from station.operations.floor.alarms import read_alarms
from station.quality.release.holds import Kind
from station.reports.floor.tables import state_text
from station.reports.messages import in_brief
from station.reports.quality_tables import Row, refusal_row
from station.web import choices, forms, frame
from station.web.floor.causes import HELD_FOR, reasons
from station.web.navigation import link
from station.web.text import notice, small
from station.web.widgets import table

CAUSES = {
    "held-again": "Lots held after release",
    "ready": "Lots ready for release",
    **{str(kind): f"Lots held for {text}" for kind, text in HELD_FOR.items()},
    "error": "Tests to measure again",
    "refused": "Refused files",
    "deliveries": "Failed deliveries",
    "unwatched": "Metrics that cannot raise an alarm",
}
NONE = "There are none now. The Overview lists everything that needs action."


def show_lots(records: Records, product: str | None, cause: str) -> None:
    found = read_unreleased(records, product, choices.depth())
    lots = [lot for lot in found.lots if not cause or cause in reasons(lot)]
    rows: list[Row] = []
    if cause == Kind.ERROR:
        tests = [(lot, hold) for lot in lots for hold in reasons(lot)[cause]]
        places = [
            {
                "product": x.product,
                "lot": x.lot,
                "serial": str(h.serial),
                "structure": str(h.structure),
            }
            for x, h in tests
        ]
        for place, (_, hold) in zip(places, tests, strict=True):
            rows.append({name.title(): text for name, text in place.items()} | {"Why": hold.reason})
        table("errors", rows, [link("board", **place) for place in places], "board", NONE)
    else:
        units = {name: loss_units(records, name) for name in {lot.product for lot in lots}}
        for lot in lots:
            holds = reasons(lot)[cause] if cause else lot.holds
            first = str(units[lot.product].hold(holds[0])) if holds else ""
            rows.append(
                {
                    "Lot": lot.lot,
                    "Product": lot.product,
                    "State": state_text(lot),
                    "Boards": lot.quantities.tested,
                    "Holds": len(holds) or None,
                    "First hold": in_brief(first),
                }
            )
        links = [link("lot", product=lot.product, lot=lot.lot) for lot in lots]
        table("lots", rows, links, "lot", NONE)
    if found.left_out:
        choices.offer_more(f"{counted(found.left_out, 'older lot')} may be held or ready too.")


def show_refused(records: Records, product: str | None) -> None:
    files = records.refusals(product)
    table("refused", list(map(refusal_row, files)), empty=NONE)
    if not files:
        return
    small("Fix the cause, then try again. If a file is not a test, dismiss it. The file is kept.")
    if not forms.may(Role.ENGINEER):
        return
    from station.operations.ingest import retry_refused
    from station.operations.records import dismiss_refused

    names = {file.id: f"{file.id}: {file.path}" for file in files}
    ids = st.multiselect("Files", list(names), format_func=names.__getitem__, key="refused-ids")

    def chosen() -> list[int]:
        if not ids:
            raise InputError("choose at least one file.")
        return ids

    def retry() -> str:
        done = retry_refused(frame.database(), chosen())
        return f"{counted(done.stored, 'test')} stored, {len(done.refused):,} refused again."

    def dismiss(reason: str) -> str:
        done = dismiss_refused(frame.database(), chosen(), reason=reason)
        return f"{counted(done.dismissed, 'file')} dismissed."

    if st.button("Try again"):
        forms.perform(retry)
    forms.ask_reason("refused files", "Dismiss", dismiss)


def show_deliveries() -> None:
    if not forms.may(Role.ADMIN):
        notice("Only an admin can see where events are sent. Ask one to run these commands:")
        st.code("station subscription failed\nstation subscription resend NAME", language=None)
        return
    from station.operations.events.subscribing import list_failed, resend_failed
    from station.operations.paging.pages import Paging

    failed = list_failed(frame.database(), Paging()).items
    rows = [
        {"Subscription": f.subscription, "Event": f.event.type, "At": f.event.at, "Error": f.error}
        for f in failed
    ]
    table("deliveries", rows, empty=NONE)

    def resend() -> str:
        names = {one.subscription for one in failed}
        queued = sum(resend_failed(frame.database(), name).queued for name in sorted(names))
        return f"{counted(queued, 'event')} will be sent again."

    if failed and st.button("Send them again"):
        forms.perform(resend)


with frame.page("Needs action", needs_lots=False) as records:
    columns = st.columns([3, 4, 5])
    product = None
    if records.lots:
        with columns[0]:
            product = choices.choose_product(records, unset="Every product") or None
    with columns[1 if records.lots else 0]:
        cause = choices.choose("Cause", "cause", CAUSES, unset="Every lot that is not released")
    if cause == "refused":
        show_refused(records, product)
    elif cause == "deliveries":
        show_deliveries()
    elif cause == "unwatched":
        gaps = read_alarms(records, products_of(records, product), datetime.now(UTC)).unwatched
        rows = [{"Product": gap.product, "Metric": gap.figure, "Why": gap.reason} for gap in gaps]
        table("unwatched", rows, empty=NONE)
    else:
        show_lots(records, product, cause)
