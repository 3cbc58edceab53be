"""A test's raw files, to download."""

import io
from collections.abc import Sequence
from zipfile import ZIP_DEFLATED, ZipFile

import streamlit as st

from station.formats.text import RawFile
from station.web.text import small
from station.web.widgets import table

# A set of four-ports has dozens or hundreds of files, and they come in one ZIP file.
MOST_BUTTONS = 4
_ICON = ":material/download:"


def zipped(files: Sequence[RawFile]) -> bytes:
    """Files that had one name in different folders are numbered."""
    content, numbered = io.BytesIO(), len({file.name for file in files}) < len(files)
    with ZipFile(content, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for number, file in enumerate(files, 1):
            archive.writestr(f"{number}-" * numbered + file.name, file.content)
    return content.getvalue()


def offer_raw_files(files: Sequence[RawFile]) -> None:
    if len(files) > MOST_BUTTONS:
        label = f"All {len(files)} raw files"
        st.download_button(
            label, lambda: zipped(files), "raw-files.zip", key="raw", on_click="ignore", icon=_ICON
        )
        with st.expander("Their names and hashes"):
            table("raw-files", [{"File": file.name, "SHA-256": file.sha256} for file in files])
        return
    for place, file in enumerate(files):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.download_button(
                "Raw file",
                file.content,
                file.name,
                key=f"raw-{place}",
                on_click="ignore",
                icon=_ICON,
            )
            small(f"{file.name}, SHA-256 {file.sha256}")
