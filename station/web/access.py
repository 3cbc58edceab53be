"""Who is looking at a page. Every operation that a page calls runs as that visitor."""

from html import escape

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from station.actor import Actor, find_actors_with
from station.errors import DatabaseError, ForbiddenError
from station.web.doors import ANYONE, Door, Visit
from station.web.settings import SIGN_OUT, Settings, base_path
from station.web.text import notice

# How often a page tries again while the database is away.
RETRY_S = 2
# When the gate has closed its socket, Streamlit knocks again and again, and gets 401.
_RELOAD_WHEN_SHUT_OUT = """<script>
if (!window.shutOut) {
  window.shutOut = new PerformanceObserver(list => {
    if (list.getEntries().some(entry => entry.responseStatus === 401)) location.reload();
  });
  window.shutOut.observe({type: "resource"});
}
</script>"""
_door: Door | None = None


def use_door(door: Door) -> None:
    global _door
    _door = door


def _visit() -> Visit:
    if _door:
        return _door.visit(st.context.cookies)
    # `streamlit run` has started the pages, so there is no gate that could ask for anything.
    settings = Settings.from_environment()
    if settings.protected or not settings.may_serve(st.get_option("server.address")):
        raise ForbiddenError("start these pages with `station serve` or `station dashboard`.")
    return Visit(ANYONE)


def _actor(visit: Visit) -> Actor:
    if visit.actor is None:
        raise ForbiddenError("your sign-in has ended. Reload the page to sign in again.")
    return visit.actor


def visitor() -> Actor:
    """Return who is looking, as the door says at this moment, or raise `ForbiddenError`."""
    return _actor(_visit())


def _visitor_of_this_thread() -> Actor | None:
    return visitor() if get_script_run_ctx(suppress_warning=True) else None


def admitted() -> bool:
    """Return whether this visitor may see results. Where not, the page says why."""
    # Streamlit runs fragments and callbacks without the code around the page.
    find_actors_with(_visitor_of_this_thread)
    try:
        visit = _visit()
        actor = _actor(visit)
    except ForbiddenError as error:
        notice(f"This cannot be shown: {error}", "fail")
        return False
    except DatabaseError:
        notice("The database cannot be read just now. This page keeps trying.", "fail")
        _wait_for_database()
        return False
    if visit.signed_in:
        _show_account(actor)
    st.html(_RELOAD_WHEN_SHUT_OUT, unsafe_allow_javascript=True)
    return True


@st.fragment(run_every=RETRY_S)
def _wait_for_database() -> None:
    try:
        _visit()
    except DatabaseError:
        return
    st.rerun()


def _show_account(actor: Actor) -> None:
    name = "" if actor == ANYONE else f"{actor.name} · {actor.role}"
    st.html(
        f'<form method="post" action="{escape(base_path() + SIGN_OUT)}" style="position:absolute;'
        'right:0;top:2.4rem;z-index:1;display:flex;gap:.75rem;align-items:center;font-size:.875rem">'
        '<span style="opacity:.8;max-width:30vw;overflow:hidden;text-overflow:ellipsis;'
        f'white-space:nowrap">{escape(name)}</span>'
        '<button style="font:inherit;color:inherit;background:none;cursor:pointer;'
        'border:1px solid #8886;border-radius:.5rem;padding:.2rem .7rem">Sign out</button></form>'
    )
