"""How production goes, and what needs action, on one screen."""

from datetime import UTC, datetime

import streamlit as st

from station.operations.browsing import Period, Records
from station.operations.floor.actions import read_waiting
from station.operations.floor.yields import LossTrend, read_losses, read_yields
from station.quality.alarms import RECENT_LOTS
from station.quality.periods import MOST_SKETCHED_LOTS
from station.quality.records import series_title
from station.reports.floor.over_time import loss_sketch, throughput_sketch, yield_sketch
from station.reports.floor.sketch import STYLE
from station.web import choices, clock, frame
from station.web.floor.causes import actions_of
from station.web.floor.listing import show_actions
from station.web.floor.totals import NO_BOARDS, yield_tiles
from station.web.navigation import address
from station.web.text import heading, notice, small, tiles

REFRESH_S = 60
# Two rows of two fit under the yield.
MOST_PRODUCTS = 4
# The charts share what the window's height leaves beside the texts.
TALL = "clamp(90px, (100vh - 30rem) / 2, 300px)"
SHORT = "clamp(55px, (100vh - 41rem) / 4, 150px)"


def show_loss(trend: LossTrend, height: str, cut: bool) -> None:
    chosen = {"product": trend.product, "figure": choices.series_key(trend.series)}
    heading(trend.product, "▲ Newest lot beyond its limit" * trend.lots[-1].beyond, "fail")
    small(series_title(trend.series, unit=True) + f", newest {MOST_SKETCHED_LOTS} lots only" * cut)
    # A parameter that the page had to add on loading would cost a second press of Back.
    st.html(loss_sketch(trend, height, lambda lot: address("lot", **chosen, lot=lot, lots="all")))


def show_losses(records: Records, product: str | None, period: Period) -> None:
    trends = read_losses(records, product, period)
    shown = trends if st.session_state.get("every-loss") else trends[:MOST_PRODUCTS]
    for row in range(0, len(shown), 2):
        columns = st.columns(min(len(shown), 2))
        for column, trend in zip(columns, shown[row : row + 2], strict=False):
            with column, st.container(gap=None):
                cut = len(records.lots_in(trend.product, period)) > MOST_SKETCHED_LOTS
                show_loss(trend, TALL if len(shown) <= 2 else SHORT, cut)
    if len(trends) > MOST_PRODUCTS:
        st.toggle(f"Show all {len(trends)} products, nearest to a limit first", key="every-loss")


@st.fragment(run_every=REFRESH_S)
def show() -> None:
    with frame.page("Overview") as records:
        columns = st.columns([5, 4, 16], vertical_alignment="bottom")
        with columns[0]:
            product = choices.choose_product(records, unset="Every product") or None
        with columns[1]:
            period = choices.choose_period(str(RECENT_LOTS))
        now = datetime.now(UTC)
        yields = read_yields(records, product, period)
        with columns[2]:
            tiles(yield_tiles(yields))

        left, right = st.columns([5, 7], gap="medium")
        with right:
            if yields.days:
                st.html(STYLE)
                for column, title, draw in zip(
                    st.columns(2),
                    ("Yield by day", "Boards tested by day"),
                    (yield_sketch, throughput_sketch),
                    strict=True,
                ):
                    with column, st.container(gap=None):
                        heading(title)
                        st.html(draw(yields.days, TALL))
                show_losses(records, product, period)
            else:
                notice(NO_BOARDS)
        with left:
            actions = actions_of(read_waiting(records, product, now), product)
            count = f" ({len(actions)})" * bool(actions)
            heading(f"Needs action{count}", f"Updated at {clock.time_text(now, '%H:%M')}")
            show_actions(actions)


show()
