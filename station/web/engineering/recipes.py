"""A recipe is edited, tried on recent tests, and saved."""

from collections import Counter
from collections.abc import Sequence
from difflib import unified_diff
from functools import partial
from html import escape

import streamlit as st

from station.names import counted
from station.operations.browsing import Records
from station.operations.engineering.recipes import (
    MOST_TRIED,
    USUAL_TRIED,
    Mistake,
    Trial,
    find_mistakes,
    outdated_lots,
    save_recipe,
    try_recipe,
)
from station.operations.reanalysis import reanalyze_tests
from station.operations.recipes import RecipeSource
from station.operations.records import Filter
from station.reports.verdicts import CRIMSON, marked
from station.web import frame
from station.web.engineering.uploads import progress, remarks
from station.web.forms import ask_reason
from station.web.text import Tile, heading, notice, small, tiles
from station.web.widgets import table

NEW_RECIPE = """\
# `station recipe init FOLDER` drafts this from your files.
name = "my-product"
files = "{lot}/{serial}_{structure}.s4p"

[structures.L3]
length = "FILL IN"
limits = [
  { metric = "loss", at = "8 GHz", max = "FILL IN dB/in" },
]
"""
MOST_MISTAKES = 10
_STYLE = "<style>.st-key-editor textarea {font-family: monospace; font-size: .85rem}</style>"


def show_changes(old: str, new: str) -> None:
    lines = list(unified_diff(old.splitlines(), new.splitlines(), lineterm="", n=1))[2:]
    if lines:
        st.code("\n".join(lines), language="diff", wrap_lines=True)


def _show_mistakes(source: str, mistakes: Sequence[Mistake]) -> None:
    lines = source.split("\n")
    for mistake in mistakes[:MOST_MISTAKES]:
        notice(
            f"Line {mistake.line}: {mistake.message}" if mistake.line else mistake.message, "fail"
        )
        if at := mistake.line:
            around = "".join(
                f'<div style="{f"background:{CRIMSON}33" * (number == at)}">'
                f"{'▶' if number == at else ' '}{number:>4}  {escape(lines[number - 1])}</div>"
                for number in range(max(at - 1, 1), min(at + 1, len(lines)) + 1)
            )
            style = "font:.8rem/1.5 monospace;white-space:pre-wrap;overflow-wrap:anywhere"
            st.html(f'<div style="{style}">{around}</div>')
    if len(mistakes) > MOST_MISTAKES:
        small(f"{counted(len(mistakes) - MOST_MISTAKES, 'more mistake')} not shown.")


def edit(records: Records, stored: RecipeSource | None) -> None:
    """The text and the version that it started from outlast a visit to another page."""
    name = stored.name if stored else None
    drafts = st.session_state.setdefault("recipe-drafts", {})
    fresh = (
        (stored.version, stored.source, stored.source) if stored else (None, NEW_RECIPE, NEW_RECIPE)
    )
    version, original, text = drafts.get(name, fresh)
    if text == original and _key(name, version) not in st.session_state:
        version, original, text = fresh
    key = _key(name, version)
    st.session_state.setdefault(key, text)
    st.html(_STYLE)
    left, right = st.columns([3, 2], gap="large")
    with left, st.container(key="editor"):
        source = st.text_area("The recipe", height=560, key=key)
        with st.container(horizontal=True):
            st.button("Check")
            st.button(
                "Start again from the version in use" if stored else "Start again",
                on_click=_forget,
                args=(name,),
            )
    drafts[name] = version, original, source
    with right:
        if stored and stored.version != version:
            notice(f"Someone has saved version {stored.version} since you began.", "marginal")
            show_changes(original, stored.source)
        if source == NEW_RECIPE:
            notice("Name the product, replace each FILL IN, and press Check. Or paste a recipe.")
            return
        if mistakes := find_mistakes(source, name):
            _show_mistakes(source, mistakes)
            return
        if source == original:
            notice("Edit the text, and press Check. Nothing changes until you save.")
            return
        notice("The recipe has no mistakes.", "pass")
        if stored:
            show_changes(original, source)
        trial = _ask_trial(records, source, stored is not None and name in records.lots)
    if trial:
        _show_trial(trial)
        ask_reason(f"{name} {version} {source}", "Save", partial(_save, name, source, version))


def _key(name: str | None, version: int | None) -> str:
    return f"source-{name}-{version}-{st.session_state.get('recipe-edits', 0)}"


def _forget(name: str | None) -> None:
    st.session_state["recipe-drafts"].pop(name, None)
    st.session_state["recipe-edits"] = st.session_state.get("recipe-edits", 0) + 1


def _ask_trial(records: Records, source: str, has_tests: bool) -> Trial | None:
    """A trial stands only for the very text that was tried."""
    if not has_tests:
        return try_recipe(records, source, 1)
    most = st.number_input("Newest tests to try", 1, MOST_TRIED, USUAL_TRIED, step=50)
    if st.button("See which verdicts would change", type="primary"):
        st.session_state["recipe-trial"] = source, try_recipe(records, source, most, progress)
    tried, trial = st.session_state.get("recipe-trial", (None, None))
    return trial if tried == source else None


def _show_trial(trial: Trial) -> None:
    remarks(trial.warnings)
    if not trial.tried:
        return
    stored = counted(trial.stored, "test")
    heading(
        f"{counted(len(trial.changed), 'verdict')} would change",
        f"Tried on the newest {trial.tried:,} of {stored}. Nothing is stored.",
    )
    moves = Counter((test.before, test.after) for test in trial.changed)
    tiles(Tile(f"{before} → {after}", count, after) for (before, after), count in moves.items())
    rows = [
        {"Lot": t.lot, "Serial": t.serial, "Structure": t.structure, "Now": marked(t.before)}
        | {"Would be": marked(t.after), "Because": t.reason}
        for t in trial.changed
    ]
    if rows:
        table("changed-verdicts", rows)
    for reason, count in Counter(test.reason for test in trial.kept).most_common(MOST_MISTAKES):
        notice(f"This recipe could not analyse {counted(count, 'test')}: {reason}", "marginal")
    small("After you save, lots that are not released are held until they are analysed again.")


def _save(name: str | None, source: str, version: int | None, reason: str) -> str:
    saved = save_recipe(frame.database(), source, version, reason)
    _forget(name)
    st.query_params.from_dict({"recipe": saved.name})
    return f"Saved version {saved.version} of {saved.name}."


def offer_reanalysis(records: Records, name: str) -> None:
    if not (lots := outdated_lots(records, name)):
        return
    notice(
        f"An earlier version judged {counted(len(lots), 'lot')}. A lot that is not released is "
        "held until you analyse it again.",
        "marginal",
    )
    key = f"outdated-{name}"

    def choose() -> None:
        st.multiselect("Lots", lots, key=key, placeholder="All of them, released ones too")

    def act(reason: str) -> str:
        done = [
            reanalyze_tests(
                frame.database(), Filter(name, lot), jobs=1, progress=progress, reason=reason
            )
            for lot in st.session_state[key] or [None]
        ]
        kept = [test for one in done for test in one.refused]
        tests = counted(sum(one.reanalyzed for one in done), "test")
        verdicts = counted(sum(len(one.changed) for one in done), "verdict")
        said = f"Analysed {tests} again, and {verdicts} changed."
        if kept:
            said += f" {counted(len(kept), 'test')} could not be analysed: {kept[0].reason}"
        return said

    with st.expander("Analyse again", expanded=True):
        ask_reason(name, "Analyse again", act, fields=choose, failed="The analysis did not finish")
