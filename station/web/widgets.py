"""Tables and charts that lead to a lot or a board when clicked."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import altair as alt
import pandas as pd
import streamlit as st

from station.formats.csv_text import format_csv
from station.reports.curves import GREY
from station.reports.trend_charts import PICK
from station.web.navigation import Link, clickable_key, follow

Row = Mapping[str, object]
ROW_PIXELS, MOST_ROWS_IN_VIEW = 35, 10
# In a page, a chart's height includes what surrounds its plot.
AXIS_AND_LEGEND_PIXELS = 70

# Once and for all, since the setting is global and every visitor has a thread.
alt.data_transformers.disable_max_rows()


def _column(title: str, values: Sequence[object]) -> Any:
    if any(isinstance(value, datetime) for value in values):
        return st.column_config.DatetimeColumn(format="YYYY-MM-DD HH:mm", timezone="UTC")
    if any(isinstance(value, float) for value in values):
        return st.column_config.NumberColumn(format="%.1f" if "(%)" in title else "%.4g")
    return st.column_config.Column()


def table(
    name: str, rows: Sequence[Row], links: Sequence[Link] = (), goes_to: str = "", empty: str = ""
) -> None:
    """Show rows, each with its link if there are any, and offer them as `name`.csv."""
    if not rows:
        st.caption(empty)
        return
    header = list(dict.fromkeys(title for row in rows for title in row))
    cells = [[row.get(title) for title in header] for row in rows]
    filled = [title for title in header if any(row.get(title) not in (None, "") for row in rows)]
    # A click is a row's number, so it must be read against the rows that were on the screen.
    shown_links = st.session_state.get(f"links-{name}", links)
    st.session_state[f"links-{name}"] = links
    box = st.container(gap=None)
    event: Any = box.dataframe(
        pd.DataFrame(cells, columns=header),
        hide_index=True,
        column_order=filled,
        height=ROW_PIXELS * (min(len(rows), MOST_ROWS_IN_VIEW) + 1) + 3,
        column_config={title: _column(title, [row.get(title) for row in rows]) for title in header},
        placeholder="",
        key=clickable_key(f"table-{name}"),
        on_select="rerun" if links else "ignore",
        selection_mode="single-cell",
    )
    with box.container(horizontal=True, vertical_alignment="center"):
        st.caption(f"Click a row to open its {goes_to}." if links else "")
        st.download_button(
            "CSV",
            # The byte-order mark makes Excel read names as UTF-8.
            lambda: format_csv(header, cells).encode("utf-8-sig"),
            f"{name}.csv",
            "text/csv",
            key=f"csv-{name}",
            on_click="ignore",
            type="tertiary",
            icon=":material/download:",
        )
    if links and event.selection.cells:
        follow(shown_links[event.selection.cells[0][0]])


def _take_size(spec: dict[str, Any]) -> list[int]:
    """Remove the sizes that a chart and its layers state, and return their heights."""
    spec.pop("width", None)
    inner = [height for layer in spec.get("layer", ()) for height in _take_size(layer)]
    return [spec.pop("height", 0), *inner]


def chart(name: str, drawing: alt.TopLevelMixin, leads_to: Link | None = None) -> None:
    """Show a chart. The fields of a clicked point are added to the parameters of `leads_to`."""
    spec = drawing.to_dict(validate=False)
    height = max(_take_size(spec))
    spec["height"] = height + AXIS_AND_LEGEND_PIXELS
    # Streamlit's dark theme leaves subtitles black.
    spec.setdefault("config", {})["title"] = {"subtitleColor": GREY, "subtitleFontSize": 12}
    event: Any = st.vega_lite_chart(
        spec=spec,
        width="stretch",
        key=clickable_key(f"chart-{name}"),
        on_select="rerun" if leads_to else "ignore",
    )
    if leads_to and (picked := event.selection.get(PICK)):
        follow((leads_to[0], {**leads_to[1], **picked[0]}))
