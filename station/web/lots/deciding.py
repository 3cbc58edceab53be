"""An engineer's forms.

A click runs the page again, on newer data. So each form acts on the state that the run before had
put on the screen, and the operation refuses what has changed since.
"""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from station.actor import Role
from station.errors import InputError
from station.operations.browsing import Records
from station.operations.lots.deciding import dispose_boards, hold_lot, unhold_lot
from station.operations.lots.releasing import release_lot
from station.operations.lots.status import LotStatus
from station.web import frame
from station.web.forms import ask_reason, form_key, may
from station.web.lots.planning import PlanFields
from station.web.text import small

_DECISIONS = {"Scrap": "scrap", "Rework": "rework", "Use as is": "use-as-is"}
_DONE = {"scrap": "Scrapped", "rework": "Sent for rework", "use-as-is": "Accepted as it is"}
_SEEN, _ROUND = "lot-on-screen", "forms-done"


def _key(subject: str, field: str) -> str:
    """It changes once a form has acted, which empties the fields."""
    return f"{field}-{form_key(subject, field)}-{st.session_state.get(_ROUND, 0)}"


def _done(text: str, status: LotStatus) -> str:
    st.session_state[_ROUND] = st.session_state.get(_ROUND, 0) + 1
    return f"{text} Lot {status.lot} is now {status.state}."


def _decide(
    seen: LotStatus,
    subject: str,
    serials: Sequence[str],
    structures: Sequence[str],
    only: str | None,
) -> None:
    def value(field: str) -> Any:
        return st.session_state.get(_key(subject, field))

    def fields() -> None:
        if only is None:
            st.multiselect(
                "Boards", serials, key=_key(subject, "boards"), placeholder="Choose serials"
            )
        with st.container(horizontal=True):
            st.radio("Decision", _DECISIONS, None, key=_key(subject, "decision"), horizontal=True)
            if len(structures) > 1:
                key = _key(subject, "structure")
                st.selectbox(
                    "Only on structure", structures, None, key=key, placeholder="The whole board"
                )

    def act(reason: str) -> str:
        chosen = value("boards") if only is None else [only]
        if not (decision := _DECISIONS.get(value("decision"))):
            raise InputError("choose Scrap, Rework or Use as is.")
        status = dispose_boards(
            frame.database(),
            seen.lot,
            chosen,
            decision,
            reason,
            seen.product,
            value("structure"),
            seen,
        )
        return _done(f"{_DONE[decision]}: serial {', '.join(chosen)}.", status)

    ask_reason(subject, "Record the decision", act, label="Reason for the decision", fields=fields)


def _release(seen: LotStatus, now: LotStatus, subject: str) -> None:
    def act(reason: str) -> str:
        status = release_lot(frame.database(), seen.lot, reason, seen.product, seen)
        if status.state != "released":
            raise InputError(f"lot {seen.lot} is held. {status.holds[0]}")
        if status.releases == now.releases:
            raise InputError("the lot is released already, and its certificate is up to date.")
        return _done("Its certificate is stored.", status)

    if seen.state == now.state == "held":
        small("A held lot cannot be released. Clear its holds first.")
        return
    if now.state == "released":
        small("Release it again only if its plan or its results have changed.")
    ask_reason(subject, "Release the lot", act, label="Reason for the release")


def _hold(seen: LotStatus, now: LotStatus, subject: str) -> None:
    def hold(reason: str) -> str:
        return _done("Put on hold.", hold_lot(frame.database(), seen.lot, reason, seen.product))

    def unhold(reason: str) -> str:
        status = unhold_lot(frame.database(), seen.lot, reason, seen.product, seen)
        return _done("The hold is lifted.", status)

    if any(found.kind == "hold" for found in (*seen.holds, *now.holds)):
        ask_reason(subject, "Lift the hold", unhold, label="Reason for lifting the hold")
    ask_reason(subject, "Hold the lot", hold, label="Reason for the hold")


def _plan(seen: LotStatus, now: LotStatus, subject: str) -> None:
    plan = now.plan
    # The fields start afresh when the plan changes.
    fields = PlanFields(_key(f"{subject}{plan}", "plan"), plan)

    def act(reason: str) -> str:
        if seen.plan != plan:
            raise InputError("the plan changed after you looked. Look at it again.")
        return _done("The plan is saved.", fields.save(seen.lot, seen.product, reason))

    label = "Reason for the plan (optional)"
    ask_reason(subject, "Save the plan", act, label=label, fields=fields.draw)


def show_forms(
    records: Records, now: LotStatus, serials: Sequence[str], only: str | None = None
) -> None:
    """Offer decisions on `serials`, or on the `only` board of the page, and on the lot."""
    if not may(Role.ENGINEER):
        return
    subject = f"{now.product}\n{now.lot}\n{only}"
    shown, seen = st.session_state.get(_SEEN, (None, now))
    seen = seen if shown == subject else now
    usual = "Plan" if not serials else "Release" if now.state == "ready" else "Decide"
    with st.container(border=True):
        decide, release, hold, plan = st.tabs(
            ["Decide", "Release", "Hold", "Plan"], default=usual, key=_key(subject, "tabs")
        )
    with decide:
        if serials:
            _decide(
                seen, subject, serials, list(records.newest_recipe(now.product).structures), only
            )
        else:
            small("This lot has no board to decide on yet.")
    with release:
        _release(seen, now, subject)
    with hold:
        _hold(seen, now, subject)
    with plan:
        _plan(seen, now, subject)
    st.session_state[_SEEN] = subject, now
