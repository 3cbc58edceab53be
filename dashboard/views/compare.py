"""Boards, lots, benches or batches side by side."""

import streamlit as st

from station.operations.browsing import LotName
from station.operations.comparing.groups import (
    BOARD,
    LOT,
    MOST_GROUPS,
    Selection,
    board_key,
    compare_groups,
    list_groups,
    list_metrics,
    list_ways,
    sketch_groups,
)
from station.quality.comparing.sketches import unfetched
from station.recipes.metrics import MASK_BOUNDS
from station.reports.comparing.charts import (
    cable_overlay,
    impedance_overlay,
    loss_overlay,
    side_by_side,
)
from station.reports.comparing.tables import difference_rows, group_rows
from station.verdicts import MARGIN
from station.web import choices, frame
from station.web.navigation import link
from station.web.text import notice, small
from station.web.widgets import chart, table


def keep_picks() -> None:
    # A name may hold a comma, so each has a parameter of its own.
    st.query_params["pick"] = st.session_state["choice-pick"] or [""]


def usual_picks(by: str, offered: list[str]) -> list[str]:
    """Return the lot or board that the link came from and the next on offer, or the first few."""
    lot, serial = st.query_params.get("lot", ""), st.query_params.get("serial", "")
    own = {LOT: lot, BOARD: board_key(lot, serial)}.get(by)
    if own in offered:
        place = offered.index(own)
        return [*(offered[place + 1 : place + 2] or offered[:place][-1:]), own]
    return offered[:3] if by in (BOARD, "station") else offered[:3][::-1]


def choose_groups(product: str, lots: list[LotName], by: str) -> list[Selection]:
    picked = [key for key in dict.fromkeys(st.query_params.get_all("pick")) if key]
    linked = [name] if by == LOT and (name := st.query_params.get("lot")) else []
    offered = list_groups(records, product, lots, by, picked or linked)
    if "pick" not in st.query_params:
        picked = st.query_params["pick"] = usual_picks(by, list(offered))
    st.session_state["choice-pick"] = picked[:MOST_GROUPS]
    st.multiselect(
        "What to compare. The first choice is the reference",
        list(offered),
        format_func=lambda key: offered[key].name,
        max_selections=MOST_GROUPS,
        key="choice-pick",
        on_change=keep_picks,
    )
    if not offered:
        notice("No test of these lots names its bench. Give --station to `watch` or `ingest`.")
        st.stop()
    return [offered[key] for key in picked]


with frame.page("Compare") as records:
    columns = st.columns([3, 3, 3, 4])
    with columns[0]:
        product = choices.choose_product(records)
    with columns[1]:
        lots = records.lots_in(product, choices.choose_period("50"))
    if not lots and "pick" not in st.query_params and "lot" not in st.query_params:
        notice(choices.NO_LOTS)
        st.stop()
    with columns[2]:
        by = choices.choose("Compare", "groups", list_ways(records, lots), clears=("pick",))
    row = st.columns([3, 10]) if by == BOARD else [st.container()]
    if by == BOARD:
        names = [lot.name for lot in reversed(lots)] + st.query_params.get_all("lot")
        with row[0]:
            lot = choices.choose(
                "Choose boards from lot", "lot", choices.named(names), clears=("serial",)
            )
        lots = [records.lot(lot, product)]
    with row[-1]:
        chosen = choose_groups(product, lots, by)
    if not (has_limit := list_metrics(records, product, chosen)):
        untested = "Your choices have no valid test in this period. Choose others."
        notice(untested if chosen else "Choose two or more to compare.")
        st.stop()
    with columns[3]:
        newest = [one.lots[-1] for one in chosen if one.lots]
        series = choices.choose_pair(records, newest, choices.choose_series(has_limit))

    found = compare_groups(records, product, chosen, series.structure, series.pair)
    for note in found.notes:
        notice(note)
    if not (groups := found.groups):
        st.stop()
    if any(series in group.distributions for group in groups):
        left, right = st.columns([5, 6], gap="medium")
        with left:
            to_board = link("board", product=product, structure=series.structure)
            chart("distributions", side_by_side(groups, series), to_board)
            small("A box spans the middle half of the boards. Click a point to open its board.")
        with right:
            table("groups", group_rows(groups, series))

    halves, of_table = st.columns(2, gap="large"), st.container()
    drawn = 0
    if loss := loss_overlay(groups, found.unit):
        with halves[0]:
            chart("loss", loss)
        drawn += 1
    if len(groups) > 1:
        with of_table:
            st.subheader("Differences in every metric", anchor=False)
            table("differences", difference_rows(groups))
    sketches = sketch_groups(records, groups, series.pair)
    for warning in unfetched(sketch for group in sketches.values() for sketch in group):
        notice(warning, "marginal")
    structure = records.newest_recipe(product).structures.get(series.structure)
    length_m = max(structure.lengths_m, default=None) if structure else None
    names = [n for n in MASK_BOUNDS if n in ("insertion_loss", series.metric.removesuffix(MARGIN))]
    overlays = {name: cable_overlay(groups, sketches, name) for name in names}
    overlays["impedance"] = impedance_overlay(groups, sketches, length_m)
    for name, overlay in overlays.items():
        if overlay:
            with halves[drawn % 2]:
                chart(name, overlay)
            drawn += 1
    if series.worst_pair:
        small(
            "Each cable is drawn with its worst pair. For a loss, that is the worst pair at each "
            "frequency. For the impedance, it is the pair with the worst mean."
        )
    if any(len(sketches[group.name]) < len(group.sample.results) for group in groups):
        with halves[(drawn - 1) % 2]:
            small(
                "Curves that need the raw files are drawn for only a few boards of each group. "
                "These boards have a typical impedance."
            )
