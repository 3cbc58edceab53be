"""For the operator: the last board's verdict, and what to do about it."""

from datetime import UTC, datetime

import streamlit as st

from station.operations.attention import read_bench
from station.operations.browsing import Records, list_stations
from station.web import choices, frame
from station.web.navigation import link, page_link
from station.web.settings import Settings
from station.web.text import banner, notice, small

# Less than it takes to lift the probes and pick up the board.
REFRESH_S = 2


@st.cache_data(ttl=60, show_spinner=False)
def known_stations(_records: Records, database: str) -> list[str]:
    return list_stations(_records)


# The whole page is inside, so that a bench's screen recovers by itself when the database does.
@st.fragment(run_every=REFRESH_S)
def show() -> None:
    with frame.page("Live", needs_lots=False) as records:
        # A bench's own link must work before its first test.
        linked = [name for name in st.query_params.get_all("station") if name]
        known = known_stations(records, Settings.from_environment().database)
        stations = choices.named([*known, *linked])
        with st.container(width=320):
            station = choices.choose("Station", "station", stations, unset="Any station") or None
        now = datetime.now(UTC)
        bench = read_bench(records, station, now)
    if refusal := bench.refusal:
        # The verdict of the board before would be taken for this one's.
        advice = "The last file gave no result. Keep the board until it has one."
        banner("error", "NO VERDICT", refusal.product, advice)
        notice(refusal.reason, "error")
        return
    if (last := bench.last) is None:
        if station is None:
            frame.first_steps()
        else:
            notice(f"Nothing has been tested on {station} yet.")
        return
    test = last.test
    banner(last.verdict, last.word, f"Lot {test.lot} · serial {test.serial}", last.advice)
    for result in last.board.latest:
        reason = f" {result.reason}" if result.reason else ""
        notice(f"{result.structure}: {result.verdict}.{reason}", result.verdict)
    for caution in last.cautions:
        notice(caution, "marginal")
    on = f" on {test.station}" if test.station else ""
    small(
        f"{test.product}, tested{on} at {test.tested_at:%Y-%m-%d %H:%M:%S} UTC. "
        f"This page last looked at {now:%H:%M:%S} UTC."
    )
    page_link(
        "Open this board", link("board", product=test.product, lot=test.lot, serial=test.serial)
    )


show()
