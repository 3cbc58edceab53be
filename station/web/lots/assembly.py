"""The stored parts of an assembly's test: its wire map, its pairs and their crosstalk."""

import altair as alt
import streamlit as st

from station.operations.browsing import Result
from station.operations.comparing.lots import Curves
from station.quality.assemblies import pair_results, wiring_in, worst_crosstalk
from station.reports.assemblies.charts import MATRIX_NOTE, MATRIX_TITLES, matrix_chart
from station.reports.assemblies.tables import pair_row, value_rows
from station.reports.assemblies.wire_map import wire_map_chart, wire_map_note
from station.reports.curves import WIDTH
from station.web.widgets import chart, table

# With more pairs than this, the rows of a drawing are set closer.
FEW_PAIRS = 8


def show_assembly(result: Result, curves: Curves) -> None:
    details = curves.provenance.details
    if not (wiring := wiring_in(details)):
        return
    pairs = pair_results(result, details, curves.structure)
    few = len(pairs) <= FEW_PAIRS
    left, right = st.columns(2, gap="large")
    with left:
        drawing = wire_map_chart(wiring, result.faults, WIDTH, 18 if few else 16)
        title = alt.Title("Wire map", subtitle=wire_map_note(wiring))
        chart("wire-map", drawing.properties(title=title), around_pixels=55)
    with right:
        table("pairs", [pair_row(pair) for pair in pairs], in_view=len(pairs))
    with st.expander("Every metric of each pair"):
        rows = value_rows(result, pairs)
        table("pair-metrics", rows, empty="No pair gave a metric.", in_view=len(rows))
    halves = st.columns(2, gap="large")
    for half, (kind, matrix) in zip(halves, worst_crosstalk([details]).items(), strict=False):
        title = alt.Title(f"{MATRIX_TITLES[kind]} between pairs (dB)", subtitle=MATRIX_NOTE)
        with half:
            drawing = matrix_chart(matrix, WIDTH, 32 if few else 24)
            chart(f"{kind}-matrix", drawing.properties(title=title))
