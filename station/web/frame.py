"""What surrounds every page: the database, opened for reading, and plain words when it fails."""

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from station.actor import Role
from station.errors import DatabaseError, StationError
from station.names import counted
from station.operations.browsing import Records, open_records
from station.web import clock, welcome
from station.web.access import visitor
from station.web.forms import may, show_outcome
from station.web.navigation import clickable_key, follow, link
from station.web.settings import Settings
from station.web.text import notice, small


def first_steps(records: Records) -> None:
    welcome.first_steps(records, with_links=may(Role.ENGINEER))


def database() -> str:
    """Return what an operation that changes something takes as `db`."""
    return Settings.from_environment().database


def top_row() -> DeltaGenerator:
    """Return the row of this page's title, which has room for one more control."""
    row: DeltaGenerator = st.session_state["top-row"]
    return row


def _search_box() -> None:
    text = st.text_input(
        "Find a serial or a lot",
        placeholder="Find a serial or a lot",
        label_visibility="collapsed",
        icon=":material/search:",
        autocomplete="off",
        width=230,
        key=clickable_key("search"),
    )
    if text.strip():
        follow(link("search", q=text.strip()))


@contextmanager
def page(title: str, needs_lots: bool = True) -> Iterator[Records]:
    """Open the database for this run, so that one that was replaced or upgraded is noticed."""
    top = st.container(horizontal=True, vertical_alignment="center", key="page-top")
    st.session_state["top-row"] = top
    with top:
        st.header(title, anchor=False, width="content")
        _search_box()
    try:
        # A fragment comes here without passing the entry.
        visitor()
        with open_records(database()) as records:
            clock.use_plant(records.plant)
            with top:
                small(f"Times are in {clock.zone_name()}", width="content")
            show_outcome()
            if needs_lots and not records.lots:
                if refusals := records.refusals():
                    files = counted(len(refusals), "file")
                    notice(f"{files} refused. The newest: {refusals[0].reason}", "error")
                first_steps(records)
                st.stop()
            yield records
    except StationError as error:
        unreadable = isinstance(error, DatabaseError)
        lead = "The database cannot be read." if unreadable else "This cannot be shown:"
        notice(f"{lead} {error}", "fail")
        if unreadable and "no station database" in str(error):
            welcome.first_steps()
        st.stop()
