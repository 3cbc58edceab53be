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
from station.web import clock
from station.web.layout import ROW_PIXELS, ColumnLayout, lay_out, row_pixels
from station.web.navigation import Link, clickable_key, follow

Row = Mapping[str, object]
MOST_ROWS_IN_VIEW = 10
# In a page, a chart's height includes what surrounds its plot.
AXIS_AND_LEGEND_PIXELS = 105

# Once and for all, since the setting is global and every visitor has a thread.
alt.data_transformers.disable_max_rows()


def _column(layout: ColumnLayout) -> Any:
    if layout.time:
        return st.column_config.DatetimeColumn(
            width=layout.pixels, format="YYYY-MM-DD HH:mm", timezone=clock.zone_name()
        )
    if layout.decimals is not None:
        return st.column_config.NumberColumn(width=layout.pixels, format=f"%.{layout.decimals}f")
    return st.column_config.Column(width=layout.pixels)


def table(
    name: str,
    rows: Sequence[Row],
    links: Sequence[Link] = (),
    goes_to: str = "",
    empty: str = "",
    in_view: int = MOST_ROWS_IN_VIEW,
) -> None:
    """Show rows, each with its link if there are any, and offer them as `name`.csv."""
    if not rows:
        st.caption(empty)
        return
    header = list(dict.fromkeys(title for row in rows for title in row))
    zone = clock.zone()
    cells = [
        [
            cell.astimezone(zone) if isinstance(cell, datetime) else cell
            for cell in map(row.get, header)
        ]
        for row in rows
    ]
    filled = [title for title in header if any(row.get(title) not in (None, "") for row in rows)]
    layouts = {title: lay_out(title, [row.get(title) for row in rows]) for title in filled}
    row_height = row_pixels(list(layouts.values()))
    # A click is a row's number, so it must be read against the rows that were on the screen.
    shown_links = st.session_state.get(f"links-{name}", links)
    st.session_state[f"links-{name}"] = links
    box = st.container(gap=None)
    event: Any = box.dataframe(
        pd.DataFrame(cells, columns=header),
        hide_index=True,
        column_order=filled,
        height=row_height * min(len(rows), in_view) + ROW_PIXELS + 3,
        row_height=row_height,
        column_config={title: _column(layout) for title, layout in layouts.items()},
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


def chart(
    name: str,
    drawing: alt.TopLevelMixin | dict[str, Any],
    leads_to: Link | None = None,
    around_pixels: int = AXIS_AND_LEGEND_PIXELS,
) -> None:
    """Show a chart. The fields of a clicked point are added to the parameters of `leads_to`."""
    spec = drawing if isinstance(drawing, dict) else drawing.to_dict(validate=False)
    height = max(_take_size(spec))
    spec["height"] = height + around_pixels
    # Streamlit's dark theme leaves subtitles black.
    spec.setdefault("config", {})["title"] = {"subtitleColor": GREY, "subtitleFontSize": 12}
    # Side by side, two legends are wider than half a page.
    spec["config"].setdefault("legend", {})["layout"] = {"direction": "vertical", "margin": 2}
    event: Any = st.vega_lite_chart(
        spec=spec,
        width="stretch",
        key=clickable_key(f"chart-{name}"),
        on_select="rerun" if leads_to else "ignore",
    )
    if leads_to and (picked := event.selection.get(PICK)):
        follow((leads_to[0], {**leads_to[1], **picked[0]}))
