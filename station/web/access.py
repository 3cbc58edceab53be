"""The gate in front of every page."""

import hmac
import threading
import time
from hashlib import sha256

import streamlit as st

from station.web.settings import PASSWORD_VARIABLE, Settings

# A wrong guess holds up every other for this long, however many windows are guessing.
GUESS_PAUSE_S = 1.0
_GUESSING = threading.Lock()


def admitted(settings: Settings) -> bool:
    """Return whether this visitor may see results. Where not, the page says what to do."""
    # Checked here too, since `streamlit run` can start the pages without the launcher.
    if not settings.may_serve(st.get_option("server.address")):
        st.error(
            "This dashboard can be reached from other machines, and has no password. Start it "
            f"with `station dashboard`, or set `{PASSWORD_VARIABLE}`."
        )
        return False
    if settings.login and not _logged_in(settings):
        return False
    return not settings.password or _knows(settings.password)


def _logged_in(settings: Settings) -> bool:
    if not st.user.get("is_logged_in"):
        st.title("station")
        st.button("Log in", on_click=st.login, type="primary")
        return False
    verified = st.user.get("email_verified") not in (False, "false")
    if settings.admits(str(st.user.get("email") or "") if verified else ""):
        st.sidebar.button("Log out", on_click=st.logout)
        return True
    st.error("This account may not see the dashboard.")
    st.button("Log out", on_click=st.logout)
    return False


def _digest(text: str) -> bytes:
    return sha256(text.encode(errors="replace")).digest()


def _knows(password: str) -> bool:
    # The proof is the digest and not a flag, as a browser can set the state of any widget key.
    proof = st.session_state.get("proof")
    if isinstance(proof, bytes) and hmac.compare_digest(proof, _digest(password)):
        return True
    st.title("station")
    with st.form("password", clear_on_submit=True, width=400):
        guess = st.text_input("Password", type="password", autocomplete="current-password")
        sent = st.form_submit_button("Open the dashboard", type="primary")
    if sent:
        with _GUESSING:
            right = hmac.compare_digest(_digest(guess), _digest(password))
            time.sleep(0 if right else GUESS_PAUSE_S)
        if right:
            st.session_state["proof"] = _digest(guess)
            st.rerun()
        st.error("That is not the password.")
    return False
