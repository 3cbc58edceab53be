"""What a page says while the database has no results: the steps that lead to the first one."""

from typing import NamedTuple

import streamlit as st

from station.operations.browsing import Records, list_probers
from station.web.navigation import link, page_link
from station.web.text import heading, notice, small


class _Step(NamedTuple):
    title: str
    text: str
    commands: str
    page: str
    on_the_page: str


_STEPS = (
    _Step(
        "1. Measure golden coupons",
        "They give an entry of the look-up table (LUT), which removes your probes from a coupon's "
        "loss. Skip this step if you test only impedance.",
        "station lut build short.s4p=4in long.s4p=8in --prober my-probe",
        "lut",
        "Or upload them on the LUT page",
    ),
    _Step(
        "2. Write a recipe",
        "It says how a product's files are named, and what its limits are.",
        "station recipe init measurements/ -o my-product.toml\nstation recipe add my-product.toml",
        "recipes",
        "Or write it on the Recipes page",
    ),
    _Step(
        "3. Test boards",
        "Ingest the files that you have, or watch the folder that the analyser saves to.",
        "station ingest measurements/ --recipe my-product\n"
        "station watch measurements/ --recipe my-product --station bench-1",
        "live",
        "Then scan boards on the Bench page",
    ),
)


def first_steps(records: Records | None = None, with_links: bool = False) -> None:
    """`records` is None where there is no database. The links are for those who can act there."""
    notice("There are no results yet. Three steps lead to the first verdict.")
    done = (bool(list_probers(records)), bool(records.versions)) if records else (False, False)
    for step, is_done in zip(_STEPS, (*done, False), strict=True):
        words, commands = st.container(border=True).columns(2, vertical_alignment="center")
        with words, st.container(gap="xsmall"):
            heading(step.title, "✓ Done" * is_done, "pass")
            small(step.text)
            if with_links:
                page_link(step.on_the_page, link(step.page))
        commands.code(step.commands, language=None)
    small("To look around first, run `station demo`. It simulates a line in a database of its own.")
