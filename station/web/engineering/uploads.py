"""What the engineers' pages share: uploaded files, remarks and progress."""

import re
from collections.abc import Iterable, Iterator
from typing import TypeVar

import streamlit as st
from streamlit.runtime.uploaded_file_manager import UploadedFile

from station.formats.text import RawFile
from station.names import LONGEST_NAME, storable, visible
from station.web.text import notice, small

T = TypeVar("T")


def received(upload: UploadedFile) -> RawFile:
    """The bytes stay in memory. The name is only a label, and loses any folder."""
    name = re.split(r"[/\\]", upload.name)[-1][-LONGEST_NAME:]
    return RawFile(visible(storable(name)) or "upload", upload.getvalue())


def remarks(warnings: Iterable[str], notes: Iterable[str] = ()) -> None:
    for warning in warnings:
        notice(warning, "marginal")
    for note in notes:
        small(note)


def progress(results: Iterable[T], total: int, _label: str) -> Iterator[T]:
    bar = st.progress(0.0)
    for done, result in enumerate(results, 1):
        if done % max(total // 100, 1) == 0:
            bar.progress(min(done / total, 1.0), f"Analysed {done:,} of {total:,} tests")
        yield result
    bar.empty()
