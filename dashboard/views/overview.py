"""What needs attention now."""

from collections.abc import Sequence
from datetime import UTC, datetime

import streamlit as st

from station.operations.attention import Flagged, read_overview
from station.quality.alarms import RECENT_LOTS
from station.reports.quality_tables import (
    alarmed_lot_row,
    flagged_row,
    lot_row,
    prober_row,
    refusal_row,
)
from station.reports.verdicts import percent
from station.web import choices, frame
from station.web.navigation import link
from station.web.widgets import table

REFRESH_S = 60


def flagged(title: str, name: str, tests: Sequence[Flagged], empty: str) -> None:
    st.subheader(title, anchor=False)
    links = [
        link("board", product=t.product, lot=t.lot, serial=t.serial, structure=t.structure)
        for t in tests
    ]
    table(name, [flagged_row(test) for test in tests], links, "board", empty)


@st.fragment(run_every=REFRESH_S)
def show() -> None:
    with frame.page("Overview") as records:
        columns = st.columns([3, 2, 6], vertical_alignment="bottom")
        with columns[0]:
            product = choices.choose_product(records, unset="Every product")
        with columns[1]:
            last = choices.choose_window(str(RECENT_LOTS))
        now = datetime.now(UTC)
        columns[2].caption(f"Read at {now:%H:%M} UTC, and again every minute.")
        found = read_overview(records, product or None, last, now)
    alarmed, refusals = found.watch.by_lot(), found.refusals

    with st.container(horizontal=True):
        for title, counted, meaning in (
            ("First-pass yield", found.first_pass, "first"),
            ("Final yield", found.final, "last"),
        ):
            how = f"{counted.good:,} of {counted.judged:,} boards, by their {meaning} sound tests."
            st.metric(title, percent(counted.pct), help=how, border=True)
        st.metric("Lots in alarm", len(alarmed) if found.watch.charts else "unknown", border=True)
        st.metric("Failed boards", f"{found.boards('fail'):,}", border=True)
        st.metric("To measure again", f"{found.boards('error'):,}", border=True)
        st.metric("Refused files", f"{len(refusals):,}", border=True)
        st.metric("Probers to check", len(found.probers), border=True)

    st.subheader("Lots in alarm", anchor=False)
    table(
        "alarms",
        [alarmed_lot_row(alarms) for alarms in alarmed],
        [
            link(
                "lot", product=first.product, lot=first.lot, figure=choices.series_key(first.series)
            )
            for first, *_ in alarmed
        ],
        "lot",
        "None." if found.watch.charts else "Not enough data for any control chart.",
    )
    if unwatched := found.watch.unwatched:
        with st.expander(f"{len(unwatched)} figure(s) cannot raise an alarm yet"):
            rows = [{"Product": u.product, "Figure": u.figure, "Why": u.reason} for u in unwatched]
            table("unwatched", rows)
    flagged("Latest failures", "failures", found.failures, "None.")
    flagged("Measurement errors", "errors", found.errors, "None waits to be measured again.")
    st.subheader("Refused files", anchor=False)
    table("refused", [refusal_row(refusal) for refusal in refusals], empty="None.")
    if refusals:
        st.caption("Mend the cause, then run `station refused retry`.")
    st.subheader("Probers due for a check", anchor=False)
    table(
        "probers",
        [prober_row(state) for state in found.probers],
        [link("lut", prober=state.prober) for state in found.probers],
        "prober",
        "None.",
    )
    st.subheader("Lots", anchor=False)
    table(
        "lots",
        [lot_row(lot, tally) for lot, tally in found.lots],
        [link("lot", product=lot.product, lot=lot.name) for lot, _ in found.lots],
        "lot",
    )


show()
