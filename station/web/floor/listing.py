"""The list of what needs action."""

from collections.abc import Sequence
from html import escape

import streamlit as st

from station.actor import Role
from station.operations.floor.alarms import Drift, acknowledge_alarm
from station.reports.verdicts import COLOURS, SYMBOLS
from station.web import forms, frame
from station.web.floor.causes import LEVELS, Action
from station.web.text import notice

_TINTS = "\n".join(
    f'[class*="st-key-action-{level}-"] {{background:{colour}1f; border-left:.3rem solid {colour}}}'
    for level, colour in COLOURS.items()
)
# The height leaves room for the page's top, whatever the window's is. A phone scrolls the page.
_STYLE = f"""<style>
.st-key-actions {{max-height: max(calc(100vh - 20rem), 20rem); overflow-y: auto; gap: .4rem}}
.st-key-actions > div {{flex-shrink: 0}}
[class*="st-key-action-"] {{padding: .35rem .4rem .35rem .7rem; border-radius: .4rem; gap: .2rem}}
[class*="st-key-action-"] > div:first-child {{flex: 1 1 14rem; min-width: 0}}
[class*="st-key-action-"] button {{min-height: 1.8rem; padding: 0 .6rem}}
@media (max-width: 640px) {{.st-key-actions {{max-height: none}}}}
{_TINTS}
</style>"""


def _whole_words(text: str) -> str:
    """A browser would break a name such as bench-1 at its hyphen."""
    return " ".join(
        f'<span style="display:inline-block">{word}</span>' if "-" in word else word
        for word in escape(text).split(" ")
    )


def _acknowledge(drift: Drift) -> None:
    cause = drift.cause

    def act(note: str) -> str:
        acknowledge_alarm(
            frame.database(), drift.last_lot, note, drift.product, cause.kind, cause.station
        )
        return f"The alarm of {drift.product} is acknowledged until this drift ends."

    subject = "\n".join([drift.product, drift.first_lot, cause.kind, cause.station or ""])
    # Without a key of its own, the open form would pass to the alarm that moves up.
    with st.popover("Acknowledge", key=forms.form_key(subject, "Acknowledge")):
        forms.ask_reason(
            subject, "Save the note", act, label="Note", placeholder="What is being done"
        )


def show_actions(actions: Sequence[Action]) -> None:
    if not actions:
        notice("Nothing needs action.", "pass")
        return
    engineer = forms.may(Role.ENGINEER)
    st.html(_STYLE)
    with st.container(key="actions"):
        for place, action in enumerate(actions):
            level = LEVELS[action.kind]
            with st.container(
                horizontal=True, vertical_alignment="center", key=f"action-{level}-{place}"
            ):
                st.html(
                    '<div style="overflow-wrap:anywhere;line-height:1.3">'
                    f'<span style="color:{COLOURS[level]}">{SYMBOLS[level]}</span> '
                    f'<strong class="action-title">{_whole_words(action.title)}</strong>'
                    '<div class="action-detail" style="font-size:.85rem;opacity:.85">'
                    f"{_whole_words(action.detail)}</div></div>"
                )
                if engineer and action.drift and not action.drift.acknowledged:
                    _acknowledge(action.drift)
                page, parameters = action.leads_to
                st.page_link(page, label="Open →", query_params=dict(parameters))
