"""What an operator does on the bench page. A scanner is a keyboard that ends with Enter."""

from collections.abc import Callable
from dataclasses import dataclass

import streamlit as st

from station.errors import StationError
from station.operations.benches.scanning import cancel_scan, scan_board
from station.operations.benches.uploading import drop_file
from station.web.frame import database

# The page looks again whenever it has been drawn, and whenever the focus is nowhere.
_FOCUS = """<script>
window.benchDrawn = true; // %d
if (!window.benchFocus) {
  const box = name => document.querySelector(`.st-key-${name} input`);
  const target = () => box("bench-serial") ?? box("choice-lot");
  const typing = at => at?.matches("input:not([type=file]), textarea");
  const focus = () => target()?.focus({preventScroll: true});
  window.benchFocus = setInterval(() => {
    const at = document.activeElement;
    if (!target() || document.querySelector("[role=listbox], [role=dialog], [role=menu]")) return;
    const selecting = !getSelection().isCollapsed && !typing(at);
    const idle = !at?.matches("a, button, input, textarea, summary, [role=button]") && !selecting;
    const done = window.benchDrawn && !(at?.matches(".st-key-choice-lot *") && window.benchLot);
    if (idle || done) focus();
    window.benchDrawn = false;
  }, 100);
  document.addEventListener("keydown", event => {
    if (!target() || event.ctrlKey || event.metaKey || event.altKey) return;
    const inLot = event.target === box("choice-lot");
    window.benchLot = inLot && event.key !== "Enter";
    if (event.key === "Escape" && event.target === box("bench-serial")) {
      document.querySelector(".st-key-bench-cancel button")?.click();
    } else if (event.key === "Enter" && inLot) {
      setTimeout(focus);
    } else if (event.key.length === 1 && event.key !== " " && !typing(event.target)) {
      focus();
    }
  }, true);
}
</script>"""


@dataclass(frozen=True)
class Place:
    bench: str
    product: str
    lot: str
    structure: str | None


def _attempt(act: Callable[[], object]) -> None:
    try:
        act()
    except StationError as error:
        st.session_state["bench-trouble"] = str(error)
    else:
        st.session_state.pop("bench-trouble", None)
    st.session_state["bench-acts"] = st.session_state.get("bench-acts", 0) + 1


def _scan(place: Place) -> None:
    # The lot may have been entered so shortly before that the form has not been drawn again.
    lot = st.session_state.get("choice-lot", place.lot)
    if serial := st.session_state["bench-serial"].strip():
        _attempt(
            lambda: scan_board(database(), place.bench, place.product, lot, serial, place.structure)
        )


def _drop(place: Place, key: str) -> None:
    # A poll that was under way reports the box's change a second time.
    if (file := st.session_state.get(key)) and file.file_id != st.session_state.get("bench-file"):
        st.session_state["bench-file"] = file.file_id
        shown = st.session_state.get("bench-scan")
        _attempt(
            lambda: drop_file(database(), place.bench, place.product, file.name, file.read(), shown)
        )


def serial_box(place: Place) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        with (
            st.form("bench-scan-form", clear_on_submit=True, border=False),
            st.container(horizontal=True, vertical_alignment="bottom", wrap=False),
        ):
            st.text_input(
                "Serial", key="bench-serial", placeholder="Scan the board", autocomplete="off"
            )
            st.form_submit_button("Scan", type="primary", on_click=_scan, args=(place,))
        st.button(
            "Cancel scan (Esc)",
            key="bench-cancel",
            on_click=_attempt,
            args=(lambda: cancel_scan(database(), place.bench),),
        )


def drop_box(place: Place) -> None:
    key = f"bench-drop-{st.session_state.get('bench-acts', 0)}"
    st.file_uploader("Or drop the board's file here", key=key, on_change=_drop, args=(place, key))


def keep_focus() -> None:
    runs = st.session_state["bench-runs"] = st.session_state.get("bench-runs", 0) + 1
    st.html(_FOCUS % runs, unsafe_allow_javascript=True)
