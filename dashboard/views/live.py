"""For the operator: scan a board, measure it, and see what to do with it."""

import streamlit as st

from station.actor import Role
from station.errors import DatabaseError, StationError
from station.operations.benches.screen import read_choices, read_screen
from station.operations.browsing import Records, list_stations, open_records
from station.web import choices, frame
from station.web.access import RETRY_S, visitor
from station.web.bench import controls, display
from station.web.forms import may
from station.web.navigation import link, page_link
from station.web.text import notice

# With the watcher's 0.8 s, this leaves room in the two seconds from saving to the verdict.
REFRESH_S = 0.5


@st.cache_data(ttl=60, show_spinner=False)
def known_stations(_records: Records, database: str) -> list[str]:
    return list_stations(_records)


def readable() -> bool:
    try:
        with open_records(frame.database()):
            return True
    except DatabaseError:
        return False


@st.fragment(run_every=RETRY_S)
def wait_for_database() -> None:
    if readable():
        st.rerun()


# No box to type in is inside, so a poll can take neither a keystroke nor the focus.
@st.fragment(run_every=REFRESH_S)
def show(bench: str | None, lot: tuple[str, str] | None, scans: bool) -> None:
    state = st.session_state
    try:
        visitor()
        with open_records(frame.database()) as records:
            screen = read_screen(records, bench, lot, state.get("bench-findings"))
    except StationError as error:
        notice(f"No verdict can be shown. This page keeps trying. The cause: {error}", "fail")
        return
    state["bench-findings"] = screen.findings
    state["bench-scan"] = screen.scan.id if screen.scan and screen.scan.waits else None
    if screen.advice is None and bench is None:
        frame.first_steps(records)
        return
    if state.get("bench-advice") != screen.advice and "bench-trouble-shown" in state:
        state.pop("bench-trouble", None)
    state["bench-advice"] = screen.advice
    display.draw(screen, bench, scans, state.get("bench-trouble"))
    state["bench-trouble-shown"] = True
    if (board := screen.board) and board.results:
        target = link("board", product=board.product, lot=board.lot, serial=board.serial)
        page_link("Open this board", target)


def choose_place(records: Records) -> tuple[str | None, controls.Place | None]:
    known = read_choices(records)
    # A bench's own link must work before its first test.
    linked = [name for name in st.query_params.get_all("station") if name]
    names = sorted({*known.benches, *known_stations(records, frame.database()), *linked})
    with st.container(horizontal=True, key="bench-place"):
        with st.container(width=170):
            bench = choices.choose("Bench", "station", choices.named(names), unset="Any bench")
        if not (bench and known.products and may(Role.OPERATOR)):
            return bench or None, None
        usual = next((p for p in known.benches.get(bench, ()) if p in known.products), None)
        with st.container(width=230):
            products = choices.named(list(known.products))
            product = choices.choose("Product", "product", products, usual, clears=("structure",))
        structure = ""
        if len(structures := known.products[product]) > 1:
            with st.container(width=170):
                named = choices.named(structures)
                structure = choices.choose("Structure", "structure", named, unset="Each in turn")
        # It stands last, so that Shift+Tab leads to it from the serial.
        with st.container(width=170):
            lot = choices.write_in("Lot", "lot", "").strip()
    return bench, controls.Place(bench, product, lot, structure or None)


if not readable():
    wait_for_database()
st.html(display.STYLE)
st.session_state.pop("bench-trouble-shown", None)
with frame.page("Bench", needs_lots=False) as records:
    bench, place = choose_place(records)
    with st.container():
        if place and place.lot:
            controls.serial_box(place)
        elif place:
            notice("Scan or type the lot, and press Enter.")
        elif may(Role.OPERATOR) and not bench:
            start = "start its watcher: `station watch FOLDER --recipe NAME --station BENCH`"
            otherwise = start if may(Role.ENGINEER) else "tell an engineer."
            notice(f"To scan boards, choose your bench. If it is not in the list, {otherwise}")
show(bench, (place.product, place.lot) if place and place.lot else None, scans=bool(place))
if place and place.lot:
    controls.drop_box(place)
if place:
    controls.keep_focus()
