"""Gage R&R: how good a measurement is, from a lot's repeated tests or from a table."""

from functools import partial

import streamlit as st

from station.actor import Role
from station.errors import InputError
from station.operations.browsing import Records
from station.operations.engineering.gage import Asked, gage_of_lot, gage_of_table, list_series
from station.operations.lots.deciding import mark_study
from station.operations.recipes import list_recipes
from station.quality.gage.study import By
from station.web import choices, frame
from station.web.engineering.gage import show_study
from station.web.engineering.uploads import received
from station.web.forms import ask_reason, may
from station.web.text import notice, small

SOURCES = {"lot": "A lot's repeated tests", "table": "A table of readings"}
COMPARED: dict[str, By] = {"operator": "operator", "bench": "bench"}
COLUMNS = "The table needs the columns part, operator, trial and value. Each row is one reading."
PLAN = "For a study, let 2 or 3 operators or benches measure each of 10 boards 3 times."


def ask(subject: str) -> Asked:
    """The limits start empty for each subject, so that one metric's are never another's."""
    columns = st.columns(4)
    with columns[0]:
        titles = {name: name.title() for name in COMPARED}
        by = choices.choose("Compare by", "by", titles, unset="Automatic")
    labels = ("Lower limit", "Upper limit", "Or the width of the tolerance")
    hint = "As in the recipe" if subject else "None"
    lower, upper, width = (
        column.text_input(label, key=f"{label}-{subject}", placeholder=hint).strip() or None
        for column, label in zip(columns[1:], labels, strict=True)
    )
    return Asked(COMPARED.get(by), lower, upper, width)


def mark(lot: str, product: str, study: bool, reason: str) -> str:
    mark_study(frame.database(), lot, reason, product, study)
    if study:
        return f"Lot {lot} is now a study. It does not count in any yield."
    return f"Lot {lot} is no longer a study."


def offer_new_study() -> None:
    if not may(Role.ENGINEER) or not (names := [r.name for r in list_recipes(frame.database())]):
        return

    def fields() -> None:
        st.selectbox("Product of the study", names, key="study-product")
        st.text_input("Lot name for the study", key="study-lot")

    def act(reason: str) -> str:
        return mark(st.session_state["study-lot"], st.session_state["study-product"], True, reason)

    with st.expander("Start a new study, before its tests"):
        ask_reason("new study", "Start the study", act, fields=fields)


def from_lot(records: Records) -> None:
    if not records.lots:
        notice(f"There are no tests yet. {PLAN} Or choose a table as the source.")
        return
    studies = [lot for lots in records.lots.values() for lot in lots if lot.study]
    with columns[1]:
        product = choices.choose_product(records, studies[-1].product if studies else None)
    lots = sorted(records.lots_and_studies(product), key=lambda lot: lot.study)[::-1]
    with columns[2]:
        titles = {lot.name: lot.name + " (study)" * lot.study for lot in lots}
        lot = records.lot(choices.choose("Lot", "lot", titles, clears=("figure",)), product)
    if not (known := list_series(records, lot)):
        notice("This lot has no valid test yet.")
    else:
        with columns[3]:
            series = choices.choose_pair(records, [lot], choices.choose_series(known))
        asked = ask(f"{product} {choices.series_key(series)}")
        try:
            show_study(gage_of_lot(records, lot.name, series, asked, product=product))
        except InputError as error:
            notice(f"The study cannot be computed: {error}", "marginal")
    if may(Role.ENGINEER):
        button = "Remove the study mark" if lot.study else "Mark as a study"
        with st.expander("This lot is a study" if lot.study else "Is this lot a study?"):
            small("A study does not count in yields, trends or alarms, and cannot be released.")
            ask_reason(f"lot {lot.id}", button, partial(mark, lot.name, product, not lot.study))


def from_table() -> None:
    upload = st.file_uploader("A CSV file or a workbook", key="gage-table")
    if upload is None:
        notice(f"{COLUMNS} {PLAN}")
        return
    asked = ask("")
    try:
        show_study(gage_of_table(received(upload), asked))
    except InputError as error:
        notice(f"The study cannot be computed: {error}", "fail")


with frame.page("Gage R&R", needs_lots=False) as records:
    columns = st.columns([3, 3, 3, 4])
    with columns[0]:
        source = choices.choose("Source", "source", SOURCES)
    if source == "table":
        from_table()
    else:
        from_lot(records)
        offer_new_study()
