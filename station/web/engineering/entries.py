"""Golden coupons are uploaded, their entry is shown, and then it is added."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from station import arguments as parse
from station.checklist import ACCEPTABLE
from station.drafting.names import length_in_name
from station.errors import InputError, MeasurementError, about
from station.lut.entries import ORIGINS
from station.operations.browsing import Records
from station.operations.engineering.entries import (
    MOST_COUPONS,
    DraftEntry,
    NewEntry,
    Replacement,
    add_draft,
    draft_entry,
    find_replacement,
)
from station.operations.inputs import FileLength
from station.reports.curves import BLUE, DASHED, GREY, Curve, curve_chart
from station.units import LENGTH, format_frequency, format_length
from station.web import clock, frame
from station.web.engineering.uploads import received, remarks
from station.web.forms import ask_reason
from station.web.text import heading, notice, small
from station.web.widgets import chart, table

_KEY = {
    "Prober": "gssg-450",
    "Dk": "3.6",
    "Df": "0.008",
    "Via through": "32 mil",
    "Via stub": "12 mil",
}


def offer_new_entry(records: Records) -> None:
    generation = st.session_state.get("entries-added", 0)
    uploads = st.file_uploader(
        "Golden coupons of two or more lengths",
        accept_multiple_files=True,
        key=f"golden-{generation}",
    )
    if not uploads:
        small("All coupons need the same line and launch. Several may have the same length.")
        return
    if len(uploads) > MOST_COUPONS:
        notice(f"You chose {len(uploads)} files. Choose at most {MOST_COUPONS}.", "fail")
        return
    lengths = [_ask_length(upload) for upload in uploads]
    prober, *axes = (
        column.text_input(label, placeholder=f"like {example}", key=f"key-{label}").strip() or None
        for column, (label, example) in zip(st.columns(len(_KEY)), _KEY.items(), strict=True)
    )
    columns = st.columns(4)
    others = columns[0].text_input("Other axes", placeholder="like pad_mil=18").split()
    thru = columns[1].text_input("Port order", placeholder="Found from the data").strip() or None
    accept = columns[2].multiselect("Accept failed checks", list(map(str, ACCEPTABLE)))
    origin = columns[3].selectbox("Origin", ORIGINS)
    if not (prober and all(lengths)):
        notice("Give each coupon's length, and the prober's name. Then the entry is shown.")
        return
    # What is added is always what the screen shows: any change of these makes it anew.
    asked = repr(
        ([u.file_id for u in uploads], lengths, prober, axes, others, thru, accept, origin)
    )
    try:
        if st.session_state.get("draft-entry", [None])[0] != asked:
            key = parse.key(prober, dict(word.partition("=")[::2] for word in others), *axes)
            assert key
            settings = parse.file_settings(thru, None, None, accept)
            with st.spinner("Making the entry"):
                made = draft_entry(key, _coupons(uploads, lengths), settings, origin)
            st.session_state["draft-entry"] = asked, made
    except (InputError, MeasurementError) as error:
        notice(f"No entry can be made: {error}", "fail")
        return
    draft: DraftEntry = st.session_state["draft-entry"][1]
    _show_entry(draft)
    old = find_replacement(records, draft.entry.key)
    _show_replacement(old)
    replaces = old.entry.id if old else None
    ask_reason(f"{asked} {replaces}", "Add the entry", partial(_add, draft.entry, replaces))


def _ask_length(upload: UploadedFile) -> str:
    name = received(upload).name
    with st.container(horizontal=True, vertical_alignment="center"):
        text = st.text_input(
            "Length",
            length_in_name(name) or "",
            key=f"length-{upload.file_id}",
            placeholder="Length, like 4 in",
            label_visibility="collapsed",
            width=160,
        )
        small(f"is the length of {name}")
    return text.strip()


def _coupons(uploads: Sequence[UploadedFile], lengths: Sequence[str]) -> list[FileLength]:
    coupons = []
    for file, text in zip(map(received, uploads), lengths, strict=True):
        with about(file.name):
            coupons.append(FileLength(file, LENGTH.parse_not_negative(text)))
    return coupons


def _show_entry(draft: DraftEntry) -> None:
    entry, details = draft.entry, draft.entry.details
    heading(f"New entry: {entry.key}", "Not added yet")
    remarks(draft.warnings, draft.notes)
    expected = details["interval"]
    hz = np.array([point["frequency_hz"] for point in details["loss"]])
    loss = np.array([point["loss_db_per_in"] for point in details["loss"]], dtype=float)
    width = np.array([point["interval_db_per_in"] for point in expected["points"]], dtype=float)
    left, right = st.columns(2, gap="large")
    with left:
        curves = [
            Curve("Golden line", hz / 1e9, loss, BLUE),
            Curve("Top of the interval", hz / 1e9, loss + width, GREY, DASHED),
            Curve("Bottom of the interval", hz / 1e9, loss - width, GREY, DASHED),
        ]
        chart(
            "new-entry",
            curve_chart(curves, "Frequency (GHz)", "Loss (dB/in)").properties(height=220),
        )
        small(
            f"The 95 % interval is for one {format_length(expected['length_m'])} coupon. "
            f"For a narrower one, use: {'; '.join(expected['narrower_with'])}."
        )
        small(f"The golden line's effective permittivity is {entry.eps_eff:.3f}.")
    with right:
        rows = [
            {
                "Frequency": format_frequency(at),
                "Loss (dB/in)": value,
                "Interval (± dB/in)": round(half, 4),
            }
            for at, value, half in zip(hz.tolist(), loss.tolist(), width.tolist(), strict=True)
        ]
        table("new-entry", rows)
        if details["spread_pct"] is not None:
            coupons = [
                {
                    "Coupon": file.name,
                    "Length": format_length(m or 0),
                    "Difference from the others (%)": off,
                }
                for (file, m), off in zip(entry.sources, details["deviations_pct"], strict=True)
            ]
            table("golden-coupons", coupons)


def _show_replacement(old: Replacement | None) -> None:
    if old is None:
        notice("It replaces no entry. Look-ups near its key will use it from now on.")
        return
    entry = old.entry
    effect = "No unreleased lot uses that entry."
    if old.held:
        effect = (
            "Each lot below uses that entry, and will be held until you analyse it again with "
            "`station reanalyze`. Released lots stay released."
        )
    notice(
        f"It replaces entry {entry.id}, version {entry.version}, added "
        f"{clock.time_text(entry.created_at)}. {effect}",
        "marginal",
    )
    if old.held:
        table(
            "held-lots", [{"Product": h.product, "Lot": h.lot, "Tests": h.tests} for h in old.held]
        )


def _add(entry: NewEntry, replaces: int | None, reason: str) -> str:
    added = add_draft(frame.database(), entry, replaces, reason)
    st.session_state["entries-added"] = st.session_state.get("entries-added", 0) + 1
    del st.session_state["draft-entry"]
    done = "Added" if added.changed else "The LUT already has"
    return f"{done} entry {added.id}: {entry.key}, version {added.version}."
