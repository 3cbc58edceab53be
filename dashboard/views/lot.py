"""One lot: its verdicts, the spread of a metric, and its boards."""

import streamlit as st

from station.operations.browsing import LotName
from station.operations.lots.certificates import HTML, report_lot, report_name
from station.quality.lot import Distribution, read_lot
from station.reports.lot_charts import board_chart, histogram
from station.reports.quality_tables import board_row, distribution_row
from station.reports.verdicts import marked, percent, value_text
from station.spc.capability import FEWEST_VALUES
from station.verdicts import VERDICTS
from station.web import choices, frame
from station.web.navigation import link, page_link
from station.web.settings import Settings
from station.web.text import notice, small
from station.web.widgets import chart, table


def report(lot: LotName) -> bytes:
    return report_lot(Settings.from_environment().database, lot.name, lot.product).content


def show_capability(found: Distribution) -> None:
    capability = found.capability
    if interval := capability.ppk_interval:
        indices = {
            "Cpk": capability.cpk,
            "Ppk": capability.ppk,
            "Cp": capability.cp,
            "Pp": capability.pp,
        }
        shown = (f"**{name} {v:.2f}**" for name, v in indices.items() if v is not None)
        st.markdown(
            f"{' · '.join(shown)} from {capability.count} boards. With 95 % confidence, Ppk is "
            f"between {interval[0]:.2f} and {interval[1]:.2f}."
        )
    else:
        st.markdown(f"No Cpk or Ppk: they need a limit, and {FEWEST_VALUES} boards that differ.")
    mixed = (
        " The boards were judged by different limits; the newest are drawn." * found.mixed_limits
    )
    small(f"Mean {value_text(capability.mean)}, σ {value_text(capability.sigma, '.2g')}.{mixed}")


with frame.page("Lot") as records:
    columns = st.columns([3, 3, 4, 2], vertical_alignment="bottom")
    with columns[0]:
        product = choices.choose_product(records)
    with columns[1]:
        lot = choices.choose_lot(records, product)
    results = read_lot(records, lot)
    columns[3].download_button(
        "Certificate",
        lambda: report(lot),
        report_name(lot.name),
        HTML,
        on_click="ignore",
        icon=":material/description:",
        width="stretch",
    )
    with st.container(horizontal=True):
        for verdict in VERDICTS:
            st.metric(marked(verdict), results.tally.boards[verdict], border=True)
        st.metric("First-pass yield", percent(results.tally.first_pass.pct), border=True)
        st.metric("Final yield", percent(results.tally.final.pct), border=True)
    if incomplete := sum(bool(board.untested) for board in results.boards):
        notice(f"{incomplete} board(s) have a structure that was not tested.", "marginal")

    here = {"product": product, "lot": lot.name}
    if results.distributions:
        with columns[2]:
            limited = {s: d.limited for s, d in results.distributions.items()}
            series = choices.choose_series(limited, results.worst_series)
        found = results.distributions[series]
        left, right = st.columns(2, gap="large")
        with left:
            chart("histogram", histogram(found))
            show_capability(found)
        with right:
            chart("boards", board_chart(found), link("board", **here, structure=series.structure))
            across = link("trends", product=product, figure=choices.series_key(series), lots="all")
            page_link("This figure across lots", across)

    st.subheader("Boards, worst first", anchor=False)
    boards = results.worst_first
    table(
        "boards",
        [board_row(board, results) for board in boards],
        [link("board", **here, serial=board.serial) for board in boards],
        "board",
    )
    st.subheader("Figures", anchor=False)
    judged_first = sorted(results.distributions.values(), key=lambda found: not found.limited)
    rows = [distribution_row(found) for found in judged_first]
    table("figures", rows, empty="This lot has no sound measurement.")
