"""Every lot and board whose name has a text in it."""

import streamlit as st

from station.operations.floor.search import FoundLot, search
from station.reports.floor.tables import found_board_row, state_text
from station.reports.quality_tables import Row
from station.web import choices, frame
from station.web.navigation import link
from station.web.text import heading, notice, small
from station.web.widgets import table


def lot_row(lot: FoundLot) -> Row:
    status = lot.status
    state = state_text(status) if status else "not known"
    return {
        "Lot": lot.lot,
        "Product": lot.product,
        "State": state + ", not tested yet" * (not lot.started_at),
        "Planned": status and status.quantities.planned,
        "Tested": status and status.quantities.tested,
        "Started": lot.started_at,
    }


with frame.page("Search", needs_lots=False) as records:
    text = st.query_params.get("q", "").strip()
    if not text:
        notice("Type or scan a serial or a lot into the box above. A part of its name is enough.")
        st.stop()
    pages = choices.depth()
    found = search(records, text, pages)
    if found.lots:
        heading(f"Lots with “{text}”")
        links = [link("lot", product=lot.product, lot=lot.lot) for lot in found.lots]
        table("found-lots", list(map(lot_row, found.lots)), links, "lot")
    if found.boards:
        heading(f"Serials with “{text}”")
        links = [link("board", product=b.product, lot=b.lot, serial=b.serial) for b in found.boards]
        table("found-boards", list(map(found_board_row, found.boards)), links, "board")
    if not found.lots and not found.boards:
        notice(f"No lot or serial has “{text}” in its name. Try fewer characters.")
    if found.more:
        choices.offer_more("There are more matches. These are the closest and newest.")
    if found.partly_searched:
        small("The oldest boards are found only by the start of their serial.")
