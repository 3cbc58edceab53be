"""The dashboard's entry, which `station serve` and `station dashboard` run.

The pages are in `views`. Streamlit would serve a folder named `pages` without passing the gate.
"""

import streamlit as st

from station.web.access import admitted
from station.web.navigation import arrive

# Pages have no icons, because the browser would fetch each from a font server for its tab.
TITLES = ("Overview", "Trends", "Lot", "Board", "Faults", "LUT", "Live")

pages = [st.Page(f"views/{title.lower()}.py", title=title) for title in TITLES]
chosen = st.navigation(pages, position="top")
st.set_page_config(page_title=f"{chosen.title} · station", layout="wide")
st.html("<style>.stMainBlockContainer {padding: 2.5rem 3rem 3rem}</style>")
arrive()
if admitted():
    chosen.run()
