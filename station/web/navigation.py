"""Going from page to page, so that the browser's Back button leads to the page before."""

from collections.abc import Mapping
from pathlib import Path
from urllib.parse import urlencode

import streamlit as st

from station.web.settings import base_path

Link = tuple[str, Mapping[str, str]]
_LEAVING = "leaving"

# Streamlit adds a history entry for every parameter that is set, and to switch pages it first
# puts the next page's parameters on this page's address. This keeps one entry for each page.
_ONE_ENTRY_A_PAGE = f"""<script>
if (!history.pushEveryState) {{
  history.pushEveryState = history.pushState;
  let left = null;
  history.pushState = (state, title, address) => {{
    const url = new URL(address, location), next = url.searchParams.get("{_LEAVING}");
    if (url.pathname === location.pathname) {{
      if (next && !url.pathname.endsWith("/" + next)) left ??= location.href;
      return history.replaceState(state, title, url);
    }}
    if (left) history.replaceState(state, title, left);
    left = null;
    history.pushEveryState(state, title, url);
  }};
}}
</script>"""


def arrive() -> None:
    """Call it on every run, after `st.navigation`."""
    st.query_params.pop(_LEAVING, None)
    st.html(_ONE_ENTRY_A_PAGE, unsafe_allow_javascript=True)


def link(page: str, **parameters: str) -> Link:
    return f"views/{page}.py", parameters


def address(page: str, **parameters: str) -> str:
    """For a link within HTML. It loads the page afresh, which `page_link` does not."""
    return f"{base_path()}/{page}?{urlencode(parameters)}"


def page_link(label: str, target: Link) -> None:
    st.page_link(target[0], label=label, query_params=dict(target[1]), icon=":material/east:")


def clickable_key(name: str) -> str:
    """Return a widget's key that changes when a link is followed, which clears its selection."""
    return f"{name}-{st.session_state.get('links-followed', 0)}"


def follow(target: Link) -> None:
    st.session_state["links-followed"] = st.session_state.get("links-followed", 0) + 1
    st.switch_page(target[0], query_params={_LEAVING: Path(target[0]).stem, **target[1]})
