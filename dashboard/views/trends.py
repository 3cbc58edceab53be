"""A metric from lot to lot, on its control charts."""

import streamlit as st

from station.operations.comparing.trends import History, list_splits, read_trends, split_trend
from station.recipes.recipe import Control
from station.reports.quality_tables import pair_trend_row, point_row
from station.reports.trend_charts import ewma_chart, trend_chart
from station.reports.verdicts import value_text
from station.spc.rules import RULES
from station.web import choices, frame
from station.web.navigation import link
from station.web.text import Tile, notice, small, tiles
from station.web.widgets import chart, table


def choose_control(history: History) -> Control:
    stated, lots = history.control, choices.named([lot.name for lot in history.lots])
    with st.expander("Rules and baseline"):
        left, middle, right = st.columns([3, 1, 1])
        with left:
            tests = {str(n): f"{n}: {rule.text}" for n, rule in RULES.items()} | {"ewma": "EWMA"}
            usual = [*map(str, stated.rules), *["ewma"] * stated.ewma]
            chosen = choices.choose_several("Raise an alarm on", "rules", tests, usual)
        with middle:
            first = choices.choose("Baseline's first lot", "from", lots, unset="As in the recipe")
        with right:
            last = choices.choose("Baseline's last lot", "to", lots, unset="As in the recipe")
        st.caption(
            "Choose both the first and the last lot. These settings apply only to this view and "
            "its link. To set them for the Overview and `station alarms`, write them in the "
            "recipe's `[control]`."
        )
    return Control(
        baseline=(first, last) if first and last else stated.baseline,
        rules=tuple(int(name) for name in chosen if name != "ewma"),
        ewma="ewma" in chosen,
    )


with frame.page("Trends") as records:
    columns = st.columns([3, 4, 3, 3])
    with columns[0]:
        product = choices.choose_product(records)
    with columns[2]:
        history, has_limit = read_trends(records, product, choices.choose_period("50"))
    choices.note_if_cut(history.shown)
    if not history.shown:
        notice(choices.NO_LOTS)
        st.stop()
    if not has_limit:
        notice("These lots have no valid test to chart. The Lot page says what went wrong.")
        st.stop()
    with columns[1]:
        series = choices.choose_series(has_limit)
        series = choices.choose_pair(records, history.shown, series)
    control = choose_control(history)
    trend = history.trend(series, control)
    with columns[3]:
        by = choices.choose("Split by", "split", list_splits(records, trend), unset="Nothing")
    split = split_trend(records, trend, by) if by else None

    newest = trend.points[-1]
    if trend.limits is None:
        notice(trend.basis)
    elif newest.cause:
        signals = "; ".join(newest.signals)
        notice(
            f"The newest lot, {newest.lot.name}, is in alarm: {signals}. {newest.cause.text}",
            "fail",
        )
    to_lot = link("lot", product=product, **choices.series_parameters(series))
    chart("trend", trend_chart(trend, split), to_lot)
    basis = trend.basis if trend.limits else ""
    small(f"Grey bars span each lot's boards. Click a point to open its lot. {basis}")
    if series.worst_pair:
        small("Each cable counts once, with its worst pair for this metric.")
    if split and split.note:
        small(f"{split.title}: {split.note}")

    capability = trend.capability
    indices = {
        "Cp": capability.cp,
        "Cpk": capability.cpk,
        "Pp": capability.pp,
        "Ppk": capability.ppk,
    }
    shown = (Tile(name, value_text(value, ".2f")) for name, value in indices.items())
    tiles([Tile("Boards", capability.count), *shown])
    st.caption(
        "These cover the lots shown, and use the newest limits. Cp and Cpk use the spread within "
        "lots. Pp and Ppk use the total spread. Cp and Pp need two limits."
        + " **Some lots are in alarm, so these values do not predict the next lot.**"
        * trend.alarmed
    )
    if pairs := history.by_pair(series):
        st.subheader("Each pair, over the lots shown", anchor=False)
        to_trend = {"product": product, **choices.period_parameters()}
        table(
            "pairs",
            [pair_trend_row(one) for one in pairs.values()],
            [
                link("trends", **to_trend, **choices.series_parameters(t.series))
                for t in pairs.values()
            ],
            "pair",
        )
    if trend.limits and control.ewma:
        st.subheader("Slow drift (EWMA)", anchor=False)
        chart("ewma", ewma_chart(trend), to_lot)
    st.subheader("Lots", anchor=False)
    points = trend.points[::-1]
    table(
        "trend",
        [point_row(point, series.unit) for point in points],
        [link("lot", **to_lot[1], lot=point.lot.name) for point in points],
        "lot",
    )
