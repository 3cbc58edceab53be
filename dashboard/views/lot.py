"""One lot: its state and holds, its verdicts, the spread of a metric, and its boards."""

import streamlit as st

from station.names import counted
from station.operations.comparing.lots import LotResults, lot_results
from station.operations.lots.status import LotStatus
from station.quality.lot import Distribution
from station.reports.comparing.tables import board_rows
from station.reports.lot_charts import board_chart, histogram
from station.reports.quality_tables import distribution_row
from station.reports.verdicts import percent, value_text
from station.spc.capability import FEWEST_VALUES
from station.verdicts import VERDICTS
from station.web import choices, frame
from station.web.floor.totals import yield_level
from station.web.lots.choosing import choose_lot
from station.web.lots.deciding import show_forms
from station.web.lots.planning import offer_new_lot
from station.web.lots.state import offer_files, show_history, show_holds, show_plan, show_state
from station.web.navigation import link, page_link
from station.web.text import Tile, notice, small, tiles
from station.web.widgets import chart, table


def show_counts(status: LotStatus, results: LotResults) -> None:
    counts, tally = status.quantities, results.tally
    tiles(
        [
            Tile(
                "Tested",
                f"{counts.tested} of {counts.planned}" if counts.planned else counts.tested,
            ),
            *(Tile(verdict.title(), tally.boards[verdict], verdict) for verdict in VERDICTS),
            Tile("Scrapped", counts.scrapped),
            Tile("Used as is", counts.use_as_is),
            Tile(
                "First-pass yield", percent(tally.first_pass.pct), yield_level(tally.first_pass.pct)
            ),
            Tile("Final yield", percent(tally.final.pct), yield_level(tally.final.pct)),
        ]
    )
    if incomplete := sum(bool(board.untested) for board in results.boards):
        notice(f"A structure was not tested on {counted(incomplete, 'board')}.", "marginal")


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
        st.markdown(
            f"Cpk and Ppk need a limit, and at least {FEWEST_VALUES} boards whose values differ."
        )
    mixed = (
        " The boards were judged by different limits; the newest are drawn." * found.mixed_limits
    )
    small(f"Mean {value_text(capability.mean)}, σ {value_text(capability.sigma, '.2g')}.{mixed}")


def show_spread(results: LotResults, here: dict[str, str]) -> None:
    st.subheader("Spread", anchor=False)
    limited = {series: found.limited for series, found in results.distributions.items()}
    paired = any(series.worst_pair for series in limited)
    with st.container(horizontal=True, width=840 if paired else 420):
        series = choices.choose_series(limited, results.worst_series)
        series = choices.choose_pair(records, [results.lot], series)
    found, figure = results.distribution(series), choices.series_parameters(series)
    left, right = st.columns(2, gap="large")
    with left:
        chart("histogram", histogram(found))
        show_capability(found)
    with right:
        chart("boards", board_chart(found), link("board", **here, structure=series.structure))
        across = link("trends", product=here["product"], **figure, lots="all")
        with st.container(horizontal=True):
            page_link("This metric across lots", across)
            page_link("Compare with other lots", link("compare", **here, groups="lot", **figure))
    judged_first = sorted(results.distributions.values(), key=lambda found: not found.limited)
    table("figures", [distribution_row(found) for found in judged_first])


with frame.page("Lot", needs_lots=False) as records:
    with frame.top_row():
        offer_new_lot(records)
    columns = st.columns([3, 2, 3, 4], vertical_alignment="bottom")
    if not (lot := choose_lot(records, columns)):
        st.stop()
    status, results = lot.status, lot_results(records, lot)
    with columns[3], st.container(horizontal=True, horizontal_alignment="right"):
        offer_files(status)
    with st.container():
        show_state(status)
        if results:
            show_counts(status, results)
    rows = board_rows(status, results)
    serials = [str(row["Serial"]) for row in rows]
    left, right = st.columns(2, gap="large")
    with left:
        show_holds(lot, status.holds, results.boards if results else ())
        if not status.holds:
            small("Nothing holds this lot.")
        show_plan(status)
    with right:
        show_forms(records, status, serials)

    here = {"product": status.product, "lot": status.lot}
    st.subheader("Boards, worst first", anchor=False)
    table(
        "boards",
        rows,
        [link("board", **here, serial=serial) for serial in serials],
        "board",
        "Measure the first board on the Bench page, or with `station ingest`.",
    )
    if results and results.distributions:
        small("The margin is the distance to the nearest limit. A negative margin is outside it.")
        show_spread(results, here)
    show_history(records, status)
