"""Recipes: their versions, and for an engineer the editor."""

import streamlit as st

from station.actor import Role
from station.operations.recipes import list_recipes, show_recipe
from station.web import choices, clock, frame
from station.web.engineering.recipes import edit, offer_reanalysis, show_changes
from station.web.forms import may
from station.web.text import heading, notice


def show_versions(name: str, titles: dict[str, str]) -> None:
    with st.columns(2)[0]:
        version = int(choices.choose("Version", "version", titles))
    source = show_recipe(frame.database(), name, version).source
    if version > 1:
        heading(f"Changes in version {version}")
        show_changes(show_recipe(frame.database(), name, version - 1).source, source)
    st.code(source, language="toml", line_numbers=True, wrap_lines=True)


with frame.page("Recipes", needs_lots=False) as records:
    stored, engineer = list_recipes(frame.database(), retired=True), may(Role.ENGINEER)
    if not stored:
        notice("There is no recipe yet. A recipe says how a product's files are named and judged.")
        st.code("station recipe init measurements/ -o my-product.toml", language=None)
        if engineer:
            edit(records, None)
        st.stop()
    left, right = st.columns(2)
    with left:
        names = choices.named([recipe.name for recipe in stored])
        name = choices.choose("Recipe", "recipe", names, clears=("version",))
    tasks = {"read": "Read its versions", "edit": "Edit it", "new": "Write a new recipe"}
    with right:
        task = choices.choose("Task", "task", tasks) if engineer else "read"
    if task != "read":
        edit(records, show_recipe(frame.database(), name) if task == "edit" else None)
        st.stop()
    if engineer:
        offer_reanalysis(records, name)
    titles = {
        str(one.version): f"Version {one.version}, saved {clock.time_text(one.created_at)}"
        + ", in use" * (one.retired_at is None)
        for one in reversed(stored)
        if one.name == name
    }
    show_versions(name, titles)
