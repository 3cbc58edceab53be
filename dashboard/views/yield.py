"""Yield by day, shift, product, bench and operator, and why boards failed."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from station.operations.floor.yields import Counted, Yields, read_yields
from station.reports.floor.charts import groups_chart, pareto_chart
from station.reports.floor.over_time import throughput_sketch, yield_sketch
from station.reports.floor.sketch import STYLE
from station.reports.floor.tables import NOT_RECORDED, cause_row, yield_row
from station.web import choices, frame
from station.web.floor.totals import NO_BOARDS, yield_tiles
from station.web.navigation import link
from station.web.text import heading, notice, tiles
from station.web.widgets import chart, table

BY = {name: name.title() for name in ("day", "shift", "product", "bench", "operator")}
CAUSES = {"worst": "Once, by its worst pair", "pair": "For each pair that failed"}
# The table lists the others.
MOST_BARS = 15
OWN_TESTS = (
    "A board counts for the {0} of its first valid test. If several shared a board, each {0} "
    "counts it with only the structures that this {0} tested."
)
NOTES = {
    "day": "A board counts on the day of its first valid test, even if it is tested again later.",
    "shift": "A board counts in the shift of its first valid test.",
    "product": "A board has the worst verdict of its structures.",
    "bench": OWN_TESTS.format("bench"),
    "operator": OWN_TESTS.format("operator"),
}


def groups_of(found: Yields, by: str) -> Sequence[Counted[Any]]:
    groups: dict[str, Sequence[Counted[Any]]] = {
        "shift": found.shifts,
        "product": found.products,
        "bench": found.benches,
        "operator": found.operators,
    }
    return groups[by]


def show_charts(found: Yields, by: str) -> None:
    if by == "day":
        st.html(STYLE)
        for title, draw in (
            ("Yield by day", yield_sketch),
            ("Boards tested by day", throughput_sketch),
        ):
            with st.container(gap=None):
                heading(title)
                st.html(draw(found.days, "120px"))
        return
    groups = groups_of(found, by)
    heading(f"By {by}", "Worst first")
    if not groups:
        notice("The plant has no shifts yet. An admin sets them like this:")
        st.code("station plant set --shift day=06:00 --shift night=18:00", language=None)
    elif [group.key for group in groups] == [None]:
        flag = "--station" if by == "bench" else "--operator"
        notice(f"No test names its {by}. Give {flag} to `watch` or `ingest`.")
    elif found.total.first_pass.judged:
        chart("groups", groups_chart(groups[:MOST_BARS]))


def show_tables(found: Yields, by: str, chosen: dict[str, str]) -> None:
    heading(f"Yield by {by}", NOTES[by])
    if by == "day":
        days = [(str(day.key), day) for day in reversed(found.days)]
        links = [link("yield", **chosen, by="bench", since=name, until=name) for name, _ in days]
        table("yield-by-day", [yield_row(day, Day=name) for name, day in days], links, "day")
        return
    rows = [yield_row(g, **{BY[by]: g.key or NOT_RECORDED}) for g in groups_of(found, by)]
    table(f"yield-by-{by}", rows, empty="None.")
    if by == "shift" and rows:
        heading("Each shift", "A shift that crosses midnight has the date on which it started.")
        each = reversed(found.each_shift)
        table("each-shift", [yield_row(s, Day=str(s.key[0]), Shift=s.key[1]) for s in each])


def show_causes(found: Yields) -> None:
    heading(
        "Causes of failure", "A board counts for each limit and kind of fault that it failed on."
    )
    lots = [cause.newest_lot for cause in found.causes]
    table(
        "causes",
        [cause_row(cause, found.failed) for cause in found.causes],
        [link("lot", product=lot.product, lot=lot.name) for lot in lots],
        "newest lot",
    )


with frame.page("Yield") as records:
    columns = st.columns([5, 4, 3, 13], vertical_alignment="bottom")
    with columns[0]:
        product = choices.choose_product(records, unset="Every product")
    with columns[1]:
        period = choices.choose_period("50")
    with columns[2]:
        by = choices.choose("By", "by", BY)
    found = read_yields(records, product or None, period, st.query_params.get("causes") == "pair")
    if not found.days:
        notice(NO_BOARDS)
        st.stop()
    with columns[3]:
        tiles(yield_tiles(found))
    left, right = st.columns(2, gap="large")
    with left:
        show_charts(found, by)
    with right:
        heading("Why boards failed (Pareto)")
        if any(cause.pairs for cause in found.causes):
            with st.container(width=300):
                choices.choose("Count a cable", "causes", CAUSES)
        if found.causes:
            chart("pareto", pareto_chart(found.causes, MOST_BARS))
        else:
            notice("No board failed in this period.", "pass")
    show_tables(found, by, {"product": product} if product else {})
    if found.causes:
        show_causes(found)
