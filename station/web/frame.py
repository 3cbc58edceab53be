"""What surrounds every page: the database, opened for reading, and plain words when it fails."""

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from station.errors import DatabaseError, StationError
from station.operations.browsing import Records, open_records
from station.web.access import visitor
from station.web.settings import Settings
from station.web.text import notice

_FIRST_STEPS = """\
# To try it on a simulated production line:
station demo

# With your own boards:
station lut build short.s4p=4in long.s4p=8in --prober my-probe
station recipe add my-product.toml
station ingest measurements/ --recipe my-product"""


def first_steps() -> None:
    st.info("There are no results yet. These commands fill the database:")
    st.code(_FIRST_STEPS, language="bash")


@contextmanager
def page(title: str, needs_lots: bool = True) -> Iterator[Records]:
    """Open the database for this run, so that one that was replaced or upgraded is noticed."""
    st.header(title, anchor=False)
    try:
        # A fragment comes here without passing the entry.
        visitor()
        with open_records(Settings.from_environment().database) as records:
            if needs_lots and not records.lots:
                if refusals := records.refusals():
                    notice(
                        f"{len(refusals)} file(s) were refused. The last: {refusals[0].reason}",
                        "error",
                    )
                first_steps()
                st.stop()
            yield records
    except StationError as error:
        unreadable = isinstance(error, DatabaseError)
        lead = "The database cannot be read." if unreadable else "This cannot be shown:"
        notice(f"{lead} {error}", "fail")
        if unreadable and "no station database" in str(error):
            first_steps()
        st.stop()
