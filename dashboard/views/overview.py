"""How production goes, and what needs action, on one screen."""

from collections.abc import Sequence
from datetime import UTC, datetime

import streamlit as st

from station.operations.floor.actions import read_waiting
from station.operations.floor.yields import LossTrend, read_losses, read_yields
from station.quality.alarms import RECENT_LOTS
from station.quality.records import series_title
from station.reports.floor.charts import loss_chart, throughput_chart, yield_chart
from station.web import choices, clock, frame
from station.web.floor.causes import actions_of
from station.web.floor.listing import show_actions
from station.web.floor.totals import NO_BOARDS, yield_tiles
from station.web.navigation import link
from station.web.text import heading, notice, small, tiles
from station.web.widgets import chart

REFRESH_S = 60
# Two rows of two fit under the yield.
MOST_PRODUCTS = 4


def show_losses(trends: Sequence[LossTrend]) -> None:
    every = len(trends) > MOST_PRODUCTS and st.session_state.get("every-loss")
    shown = trends if every else trends[:MOST_PRODUCTS]
    for row in range(0, len(shown), 2):
        for column, trend in zip(
            st.columns(min(len(shown), 2)), shown[row : row + 2], strict=False
        ):
            with column, st.container(gap=None):
                beyond = trend.lots[-1].beyond
                heading(trend.product, "▲ Newest lot beyond its limit" * beyond, "fail")
                small(series_title(trend.series, unit=True))
                to_lot = link("lot", product=trend.product, figure=choices.series_key(trend.series))
                height = 190 if len(shown) <= 2 else 35
                chart(f"loss-{trend.product}", loss_chart(trend, height), to_lot)
    if len(trends) > MOST_PRODUCTS:
        st.toggle(f"All {len(trends)} products, nearest to a limit first", key="every-loss")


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
                for column, title, draw in zip(
                    st.columns(2),
                    ("Yield by day", "Boards tested by day"),
                    (yield_chart, throughput_chart),
                    strict=True,
                ):
                    with column, st.container(gap=None):
                        heading(title)
                        chart(title, draw(yields.days, 170))
                show_losses(read_losses(records, product, period))
            else:
                notice(NO_BOARDS)
        with left:
            heading("Needs action", f"Read at {clock.time_text(now, '%H:%M')}, and every minute")
            show_actions(actions_of(read_waiting(records, product, now), product))


show()
