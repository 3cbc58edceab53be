"""The dashboard's entry, which `station dashboard` runs.

The pages are in `views`. Streamlit would serve a folder named `pages` without passing the gate.
"""

import streamlit as st

from station.web.access import admitted
from station.web.settings import Settings

PAGES = {
    "overview": ("Overview", "dashboard"),
    "trends": ("Trends", "monitoring"),
    "lot": ("Lot", "stacks"),
    "board": ("Board", "developer_board"),
    "faults": ("Faults", "troubleshoot"),
    "lut": ("LUT", "grid_on"),
    "live": ("Live", "sensors"),
}

st.set_page_config(layout="wide")
st.html("<style>.stMainBlockContainer {padding: 3.5rem 3rem 3rem}</style>")
chosen = st.navigation(
    [
        st.Page(f"views/{name}.py", title=title, icon=f":material/{icon}:")
        for name, (title, icon) in PAGES.items()
    ],
    position="top",
)
# The icon is stated, because a page's own would be fetched from a font server for the tab.
st.set_page_config(page_title=f"{chosen.title} · station", page_icon="📈")
if admitted(Settings.from_environment()):
    chosen.run()
