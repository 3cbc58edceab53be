"""The look-up table: what it covers, how well it interpolates, and how its probes wear."""

import streamlit as st

from station.actor import Role
from station.errors import InputError
from station.lut.entries import MEASURED, key_of
from station.lut.keys import Key
from station.lut.self_check import TableCheck
from station.operations.browsing import Records, list_probers
from station.operations.lut_checks import check_table, list_checks
from station.operations.lut_entries import EntryRecord, list_entries, look_up
from station.reports.fixture_charts import fixture_chart
from station.reports.quality_tables import check_row, entry_rows
from station.reports.table_charts import axis_title, coverage_chart, wear_chart
from station.units import NUMBER
from station.web import choices, clock, frame
from station.web.engineering.entries import offer_new_entry
from station.web.forms import may
from station.web.text import notice, small
from station.web.widgets import chart, table


@st.cache_data(max_entries=16, show_spinner="Predicting each entry from the others")
def checked(_records: Records, prober: str, state: list[tuple[int, str]]) -> TableCheck:
    """`state` names the entries, which never change, and so says when this is out of date."""
    return check_table(_records, prober)


def show_coverage(entries: list[EntryRecord], check: TableCheck) -> None:
    st.subheader("Coverage and leave-one-out error", anchor=False)
    if names := key_of(entries[0]).names:
        axes = {name: axis_title(name) for name in names}
        left, right = st.columns(2)
        with left:
            across = choices.choose("Horizontal axis", "x", axes, names[-2:][0])
        with right:
            up = choices.choose("Vertical axis", "y", axes, names[-1])
        chart("coverage", coverage_chart(entries, across, up, check))
        st.caption(
            "Each entry is predicted from the others. The number is the worst error of that "
            "prediction, in dB/in on a 2 in coupon. A look-up between entries has about a quarter "
            "of this error."
        )
    else:
        st.caption("This entry has no axes, so nothing is interpolated.")


def show_curve(records: Records, entries: list[EntryRecord]) -> None:
    st.subheader("The fixture at a key", anchor=False)
    start, texts = key_of(entries[len(entries) // 2]), {}
    with st.container(horizontal=True):
        for axis, value in start.axes:
            texts[axis] = choices.write_in(axis_title(axis), f"key_{axis}", f"{value:g}")
    try:
        key = Key.of(start.prober, {axis: NUMBER.parse(text) for axis, text in texts.items()})
        lookup = look_up(records, key)
    except InputError as error:
        notice(f"No curve: {error}", "marginal")
        return
    both = fixture_chart(lookup)
    for place, panel in enumerate(both.vconcat):
        chart(f"fixture-{place}", panel.properties(height=190))
    blend = f"Interpolated from {len(lookup.entries)} entries." * (len(lookup.entries) > 1)
    small(
        " ".join(
            [
                blend or f"Entry {lookup.entries[0].entry_id}.",
                *lookup.fixture.notes,
                *lookup.fixture.warnings,
            ]
        )
    )


with frame.page("Look-up table (LUT)", needs_lots=False) as records:
    probers = list_probers(records)
    if may(Role.ENGINEER):
        with st.expander("Add an entry from golden coupons", expanded=not probers):
            offer_new_entry(records)
    if not probers:
        notice("The LUT has no entries yet. Add some with one of these commands:")
        st.code(
            "station lut build short.s4p=4in long.s4p=8in --prober my-probe\n"
            "station lut import --starter",
            language=None,
        )
        st.stop()
    every_check = list_checks(records)
    of_family = ("x", "y", *(name for name in st.query_params if name.startswith("key_")))
    columns = st.columns([3, 4, 4])
    with columns[0]:
        usual = next((c.prober for c in reversed(every_check) if c.prober in probers), None)
        prober = choices.choose(
            "Prober", "prober", choices.named(probers), usual, clears=("axes", *of_family)
        )
    every_entry = list_entries(records, prober)
    families: dict[str, list[EntryRecord]] = {}
    for entry in every_entry:
        families.setdefault(",".join(key_of(entry).names) or "none", []).append(entry)
    with columns[1]:
        titles = {name: ", ".join(map(axis_title, name.split(","))) for name in families}
        largest = max(families, key=lambda name: len(families[name]))
        entries = families[choices.choose("Axes", "axes", titles, largest, clears=of_family)]
    if modelled := sum(entry.origin != MEASURED for entry in entries):
        notice(f"Modelled, not measured: {modelled} of {len(entries)} entries.", "marginal")

    check = checked(records, prober, [(e.id, e.created_at.isoformat()) for e in every_entry])
    left, right = st.columns(2, gap="large")
    with left:
        show_coverage(entries, check)
    with right:
        show_curve(records, entries)
    if check.suggestions:
        st.subheader("Where to add entries", anchor=False)
        gaps = [
            {
                "Key": str(gap.key),
                "Expected error of a look-up (dB/in)": round(gap.expected_error_db_per_in, 3),
            }
            for gap in check.suggestions
        ]
        table("gaps", gaps)
    st.subheader("Entries", anchor=False)
    table("entries", entry_rows(entries, check))

    st.subheader("Probe wear", anchor=False)
    if checks := [found for found in every_check if found.prober == prober]:
        chart("wear", wear_chart(checks, clock.zone()))
        st.caption("The dashed lines are the tolerance.")
    rows = [check_row(found) for found in reversed(checks)]
    table("checks", rows, empty="This prober has no check yet. Run `station lut verify`.")
