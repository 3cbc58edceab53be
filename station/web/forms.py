"""A button that changes something, with the reason that goes on the audit trail."""

from collections.abc import Callable
from hashlib import sha256

import streamlit as st

from station.actor import Role
from station.errors import StationError
from station.web.access import visitor
from station.web.text import notice

_UNCHANGED = "Nothing was changed"


def may(role: Role) -> bool:
    return visitor().role.covers(role)


def ask_reason(
    subject: str,
    button: str,
    act: Callable[[str], str],
    *,
    role: Role = Role.ENGINEER,
    label: str = "Reason",
    placeholder: str | None = None,
    fields: Callable[[], object] | None = None,
    failed: str = _UNCHANGED,
) -> None:
    """Show a form to those who have the role. Its field's key is `form_key(subject, button)`.

    `subject` names what it acts on, so that a click on an old screen cannot act on another thing.
    `act` takes the reason, calls an operation, and returns what to say. The page then reads again.
    `fields` draws more widgets above the reason, and `act` reads them from the session's state.
    `failed` stands before an error. Give it where `act` is more than one transaction.
    """
    if not may(role):
        return
    key = form_key(subject, button)
    with st.form(f"form-{key}", border=False):
        if fields:
            fields()
        reason = st.text_input(label, key=key, placeholder=placeholder, autocomplete="off")
        pressed = st.form_submit_button(button, type="primary", key=f"press-{key}")
    if pressed:
        perform(lambda: act(reason), clears=key, failed=failed)


def form_key(subject: str, button: str) -> str:
    return "reason-" + sha256(f"{button}\n{subject}".encode()).hexdigest()[:16]


def perform(act: Callable[[], str], clears: str | None = None, failed: str = _UNCHANGED) -> None:
    """Show an operation's error here, or else run the page again with its result on top."""
    try:
        st.session_state["outcome"] = act(), clears
    except StationError as error:
        notice(f"{failed}: {error}", "fail")
    else:
        st.rerun()


def show_outcome() -> None:
    # The slot is always there, so that what follows keeps its place and its state.
    slot = st.empty()
    if outcome := st.session_state.pop("outcome", None):
        message, field = outcome
        if field:
            st.session_state[field] = ""
        with slot:
            notice(message, "pass")
