"""One board or cable: a test's curves and metrics, its retests, and what it was judged by."""

import streamlit as st

from station.operations.browsing import Result, list_serials
from station.quality.board import Curves, read_curves
from station.quality.lot import BoardResults, read_boards
from station.reports.board_charts import board_charts
from station.reports.quality_tables import fault_row, history_row, metric_rows, used_entry_rows
from station.reports.verdicts import NOTHING, marked
from station.web import choices, frame
from station.web.navigation import link, page_link
from station.web.text import facts, notice, small
from station.web.widgets import chart, table


def choose_test(board: BoardResults) -> Result:
    titles = {r.structure: f"{r.structure} ({marked(r.verdict)})" for r in board.latest}
    with columns[3]:
        structure = choices.choose(
            "Structure", "structure", titles, board.worst.structure, clears=("test",)
        )
    tests = {str(result.test_id): result for result in board.tests[structure]}
    times = {key: f"{r.tested_at:%Y-%m-%d %H:%M} ({marked(r.verdict)})" for key, r in tests.items()}
    with columns[4]:
        chosen = choices.choose("Test (UTC)", "test", times, unset="The latest")
    return tests[chosen] if chosen else board.tests[structure][-1]


def show_provenance(result: Result, curves: Curves) -> None:
    stored = curves.provenance
    left, right = st.columns(2, gap="large")
    with left:
        st.subheader("The test", anchor=False)
        facts(
            [
                ("Tested", f"{result.tested_at:%Y-%m-%d %H:%M:%S} UTC ({result.time_source})"),
                ("Station", result.station or NOTHING),
                ("Operator", result.operator or NOTHING),
                *((name, str(value)) for name, value in result.conditions.items()),
                ("Method", result.method or NOTHING),
                ("Prober", result.prober or NOTHING),
                ("Recipe", f"{result.product}, version {result.recipe_version}"),
                ("Software", f"station {stored.software_version}"),
            ]
        )
        for place, file in enumerate(curves.files):
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                st.download_button(
                    "Raw file",
                    file.content,
                    file.name,
                    key=f"raw-{place}",
                    on_click="ignore",
                    icon=":material/download:",
                )
                small(f"{file.name}, SHA-256 {file.sha256}")
        with st.expander("The recipe as it was"):
            st.code(curves.recipe_source, language="toml")
    with right:
        st.subheader("LUT entries used", anchor=False)
        if stored.lookup:
            small(f"Looked up at {stored.lookup.prober} {stored.lookup.key}")
        table("lut-entries", used_entry_rows(stored.lookup) if stored.lookup else [], empty="None.")


with frame.page("Board") as records:
    columns = st.columns([3, 2, 2, 2, 3])
    with columns[0]:
        product = choices.choose_product(records)
    with columns[1]:
        lot = choices.choose_lot(records, product)
    with columns[2]:
        serials = choices.named(list_serials(records, lot))
        serial = choices.choose("Serial", "serial", serials, clears=("structure", "test"))
    [board] = read_boards(records, lot, serial)
    result = choose_test(board)

    subject = f"Lot {lot.name}, serial {serial}, {result.structure}"
    notice(f"{subject}: {result.verdict.upper()}. {result.reason or ''}", result.verdict)
    if result is not board.tests[result.structure][-1]:
        notice("This is an earlier test. A retest has replaced it.", "marginal")
    if board.untested:
        notice(f"Not tested on this board: {', '.join(board.untested)}.", "marginal")
    curves = read_curves(records, result)
    for warning in (*result.warnings, *curves.problems):
        small(f"⚠ {warning}")
    for note in curves.provenance.details.get("notes", ()):
        small(f"Note: {note}")

    halves = st.columns(2, gap="large")
    drawings = board_charts(curves, result)
    for place, (name, drawing) in enumerate(drawings.items()):
        with halves[place % 2]:
            chart(name, drawing)
    with halves[1] if len(drawings) % 2 else st.container():
        table("figures", metric_rows(result), empty="This test gave no figures.")
    if result.faults:
        st.subheader("Faults", anchor=False)
        table("faults", [fault_row(fault) for fault in result.faults])

    st.subheader("Every test of this board", anchor=False)
    here = {"product": product, "lot": lot.name}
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
    show_provenance(result, curves)
    page_link("Back to its lot", link("lot", **here))
