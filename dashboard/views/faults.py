"""Faults by lot and kind, and where along the line they are."""

import streamlit as st

from station.operations.faults import (
    count_faults,
    latest_faults,
    pairs_in,
    product_of_newest_fault,
)
from station.reports.fault_charts import lots_chart, pareto_chart, position_chart, totals
from station.reports.quality_tables import fault_row
from station.verdicts import fault_name
from station.web import choices, frame
from station.web.navigation import link, page_link
from station.web.text import notice
from station.web.widgets import chart, table

# More points than this hide one another.
MOST_FAULTS = 1000

with frame.page("Faults") as records:
    columns = st.columns([3, 2, 2, 2, 4], vertical_alignment="bottom")
    with columns[0]:
        product = choices.choose_product(records, product_of_newest_fault(records))
    with columns[1]:
        lots = records.lots_in(product, choices.choose_period("50").at_most())
    choices.note_if_cut(lots)
    pair = ""
    if pairs := pairs_in(records, lots):
        with columns[3]:
            offered = choices.named(pairs)
            pair = choices.choose("Pair", "pair", offered, clears=("kind",), unset="Every pair")
    counts = count_faults(records, lots, pair)
    with columns[4]:
        every_cause = link("yield", product=product, **choices.period_parameters())
        page_link("All causes of failure, with failed limits", every_cause)
    if not counts:
        notice(
            f"No fault was found in {'this pair of ' * bool(pair)}these lots. "
            "Choose a longer period, or another product."
        )
        st.stop()
    with columns[2]:
        kinds = {kind: fault_name(kind) for kind in totals(counts)}
        kind = choices.choose("Kind", "kind", kinds, unset="Every kind")
    faults = latest_faults(records, lots, kind or None, MOST_FAULTS, pair)

    left, right = st.columns([2, 1])
    with left:
        st.subheader("By lot and kind", anchor=False)
        chart("lots", lots_chart(counts, [lot.name for lot in lots]), link("lot", product=product))
    with right:
        st.subheader("Faults by kind", anchor=False)
        chart("pareto", pareto_chart(counts))
    if placed := [fault for fault in faults if fault.position_m is not None]:
        st.subheader("Along the line", anchor=False)
        chart("positions", position_chart(placed), link("board", product=product))
    st.caption(
        "The faults are from each structure's last valid test."
        + " Click a point to open its board." * bool(placed)
        + " A miswiring counts once, and is listed for each of its pairs." * bool(pairs)
        + f" Only the newest {MOST_FAULTS:,} are drawn and listed." * (len(faults) == MOST_FAULTS)
    )
    table(
        "faults",
        [fault_row(fault) for fault in faults],
        [
            link("board", product=product, lot=f.lot, serial=f.serial, structure=f.structure)
            for f in faults
        ],
        "board",
    )
