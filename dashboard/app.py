"""The dashboard's entry, which `station serve` and `station dashboard` run.

The pages are in `views`. Streamlit would serve a folder named `pages` without passing the gate.
"""

import streamlit as st

from station.web.access import admitted
from station.web.navigation import arrive

# Pages have no icons, because the browser would fetch each from a font server for its tab.
TITLES = {
    "overview": "Overview",
    "live": "Bench",
    "yield": "Yield",
    "trends": "Trends",
    "lot": "Lot",
    "board": "Board",
    "compare": "Compare",
    "faults": "Faults",
    "gage": "Gage",
    "lut": "LUT",
    "recipes": "Recipes",
    "search": "Search",
    "actions": "Needs action",
}
REACHED_BY_LINKS = ("search", "actions")
STYLE = """<style>
.stMainBlockContainer {padding: 2.5rem 3rem 1rem}
.st-key-page-top h2 {font-size: 1.75rem; padding: .45rem 0 1rem; min-width: 8rem}
[data-testid=stHeading] h3 {font-size: 1.25rem; padding-bottom: .5rem}
@media (max-width: 640px) {.stMainBlockContainer {padding: 2.5rem 1rem 1rem}}
</style>"""

pages = [
    st.Page(
        f"views/{name}.py",
        title=title,
        visibility="hidden" if name in REACHED_BY_LINKS else "visible",
    )
    for name, title in TITLES.items()
]
chosen = st.navigation(pages, position="top")
st.set_page_config(page_title=f"{chosen.title} · station", layout="wide")
st.html(STYLE)
arrive()
if admitted():
    chosen.run()
