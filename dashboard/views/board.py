"""One board or cable: its state, a test's curves and metrics, and what it was judged by."""

import streamlit as st

from station.names import counted
from station.operations.browsing import Result
from station.operations.comparing.lots import (
    BoardResults,
    Curves,
    LotView,
    board_curves,
    board_results,
    read_peers,
)
from station.quality.board import ruler_of
from station.quality.comparing.sketches import unfetched
from station.reports.assemblies.tables import spec_facts, spec_title
from station.reports.board_charts import board_charts
from station.reports.comparing.tables import STATES, limit_summaries, metric_rows
from station.reports.quality_tables import fault_row, history_row, used_entry_rows
from station.reports.verdicts import NOTHING, marked
from station.verdicts import fault_name
from station.web import choices, clock, frame
from station.web.lots.assembly import show_assembly
from station.web.lots.choosing import choose_lot
from station.web.lots.deciding import show_forms
from station.web.lots.raw_files import offer_raw_files
from station.web.lots.state import offer_files, show_history, show_holds, show_plan, show_state
from station.web.navigation import link, page_link
from station.web.text import Tile, facts, notice, small, tiles
from station.web.widgets import chart, table


def choose_test(board: BoardResults) -> Result:
    titles = {r.structure: f"{r.structure} ({marked(r.verdict)})" for r in board.latest}
    with columns[4]:
        structure = choices.choose(
            "Structure", "structure", titles, board.worst.structure, clears=("test",)
        )
    tests = {str(result.test_id): result for result in board.tests[structure]}
    times = {
        key: f"{clock.time_text(r.tested_at)} ({marked(r.verdict)})" for key, r in tests.items()
    }
    with columns[5]:
        chosen = choices.choose("Test", "test", times, unset="The latest")
    return tests[chosen] if chosen else board.tests[structure][-1]


def show_provenance(result: Result, curves: Curves) -> None:
    stored, tested = curves.provenance, clock.time_text(result.tested_at, "%Y-%m-%d %H:%M:%S")
    left, right = st.columns(2, gap="large")
    with left:
        st.subheader("The test", anchor=False)
        facts(
            [
                ("Tested", f"{tested} (time source: {result.time_source})"),
                ("Station", result.station or NOTHING),
                ("Operator", result.operator or NOTHING),
                *((name, str(value)) for name, value in result.conditions.items()),
                ("Method", result.method or NOTHING),
                ("Prober", result.prober or NOTHING),
                ("Recipe", f"{result.product}, version {result.recipe_version}"),
                *spec_facts(curves.structure),
                ("Software", f"station {stored.software_version}"),
            ]
        )
        offer_raw_files(curves.files)
        with st.expander("The recipe that judged this test"):
            st.code(curves.recipe_source, language="toml")
    with right:
        st.subheader("Look-up table (LUT) entries used", anchor=False)
        if stored.lookup:
            small(f"Looked up at {stored.lookup.prober} {stored.lookup.key}")
        table("lut-entries", used_entry_rows(stored.lookup) if stored.lookup else [], empty="None.")


def show_verdict(board: BoardResults, result: Result, curves: Curves) -> None:
    subject = f"Lot {result.lot}, serial {result.serial}, {result.structure}"
    notice(f"{subject}: {result.verdict.upper()}. {result.reason or ''}", result.verdict)
    if result is not board.tests[result.structure][-1]:
        notice("This is an earlier test. A retest has replaced it.", "marginal")
    for other in board.latest:
        if other.structure != result.structure and other.verdict not in ("pass", "unjudged"):
            said = f"{other.verdict.upper()}. {other.reason or ''}"
            notice(f"Also on this board, {other.structure}: {said}", other.verdict)
    if board.untested:
        notice(f"Not tested on this board: {', '.join(board.untested)}.", "marginal")
    if spec := spec_title(curves.structure):
        small(f"Specification: {spec}.")
    # Without it, a cable that fails only on a fault would have a row of green tiles.
    kinds = dict.fromkeys(fault_name(fault.kind) for fault in result.faults if fault.fails)
    limits = (Tile(*summary) for summary in limit_summaries(result, curves.structure))
    tiles([Tile("Fault", ", ".join(kinds), "fail"), *limits])
    for warning in (*result.warnings, *curves.problems):
        small(f"⚠ {warning}")
    for note in curves.provenance.details.get("notes", ()):
        small(f"Note: {note}")


def show_curves(lot: LotView, result: Result, curves: Curves) -> None:
    whole = curves.structure.kind == "assembly"
    if whole:
        show_assembly(result, curves)
    # An assembly's pairs are one another's peers, and its files are large.
    peers = None if whole else read_peers(records, result)
    for warning in unfetched(peers.sketches if peers and curves.files else ()):
        small(f"⚠ {warning}")
    halves = st.columns(2, gap="large")
    drawings = board_charts(curves, result, peers, lot.units.of(result.structure))
    for place, (name, drawing) in enumerate(drawings.items()):
        with halves[place % 2]:
            chart(name, drawing)
    if curves.profile and not ruler_of(curves, result):
        small(
            "The profile has no distance axis. That needs a valid impedance, the structure's "
            "`length`, and line ends that fit this length. State the ends with the recipe's `line`."
        )
    st.subheader("Metrics, worst first", anchor=False)
    table("figures", metric_rows(result, curves.structure), empty="This test gave no metrics.")
    if result.faults:
        st.subheader("Faults", anchor=False)
        table("faults", [fault_row(fault) for fault in result.faults])


def show_standing(lot: LotView, serial: str, board: BoardResults | None) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        show_state(lot.status)
        holds = [hold for hold in lot.status.holds if hold.serial in (serial, None)]
        show_holds(lot, holds, [board] if board else [])
        if others := len({hold.serial for hold in lot.status.holds} - {serial, None}):
            small(f"The lot is also held for {counted(others, 'other board')}.")
        show_plan(lot.status)
    with right:
        show_forms(records, lot.status, [serial], serial)


with frame.page("Board", needs_lots=False) as records:
    columns = st.columns([4, 3, 3, 3, 3, 4])
    if not (lot := choose_lot(records, columns)):
        st.stop()
    status = lot.status
    here = {"product": status.product, "lot": status.lot}
    states = {board.serial: board.state for board in status.boards}
    if not (serials := sorted({*states, *((status.plan and status.plan.serials) or ())})):
        show_state(status)
        small("Measure its first board on the Bench page, or with `station ingest`.")
        page_link("Back to its lot", link("lot", **here))
        st.stop()
    with columns[3]:
        offered = choices.named(serials)
        serial = choices.choose("Serial", "serial", offered, clears=("structure", "test"))
    board = board_results(records, lot, serial)
    with st.container(horizontal=True, vertical_alignment="center"):
        state = STATES[states[serial]] if serial in states else "planned"
        small(f"State of this board: {state.upper()}. State of its lot: {status.state.upper()}.")
        page_link("Back to its lot", link("lot", **here))
        if board:
            page_link(
                "Compare with other boards", link("compare", **here, groups="board", serial=serial)
            )
        offer_files(status)
    if not board:
        notice(f"Lot {status.lot}, serial {serial} has no test. Measure it, or scrap it.")
        show_standing(lot, serial, None)
        show_history(records, status, serial)
        st.stop()

    result = choose_test(board)
    curves = board_curves(records, result)
    with st.container():
        show_verdict(board, result, curves)
    # The forms come below the curves, but need not wait for them.
    of_curves = st.container()
    st.subheader("State of the board and its lot", anchor=False)
    show_standing(lot, serial, board)
    with of_curves:
        show_curves(lot, result, curves)

    st.subheader("Every test of this board", anchor=False)
    history = [test for tests in board.tests.values() for test in reversed(tests)]
    table(
        "tests",
        [history_row(test) for test in history],
        [
            link("board", **here, serial=serial, structure=test.structure, test=str(test.test_id))
            for test in history
        ],
        "test",
    )
    show_history(records, status, serial)
    show_provenance(result, curves)
