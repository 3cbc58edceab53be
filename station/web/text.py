"""Showing users' text. Streamlit reads Markdown in most elements, so names go through these."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from typing import Literal

import streamlit as st

from station.reports.verdicts import COLOURS, NOTHING, SYMBOLS


@dataclass(frozen=True)
class Tile:
    label: str
    value: str | int | None
    verdict: str | None = None
    """Gives it that verdict's colour and symbol."""
    note: str = ""


def _prose(text: str) -> str:
    """Escape it, and set the commands and keys that messages put in backticks as code."""
    code = r'<code style="color:inherit;background:#8882;font-size:.85em">\1</code>'
    return re.sub(r"(?<!\S)`([a-z\[-][^`]*)`", code, escape(text))


def _tinted(verdict: str) -> str:
    return f"background:{COLOURS[verdict]}26;border-left:.4rem solid {COLOURS[verdict]}"


def small(text: str, width: Literal["stretch", "content"] = "stretch") -> None:
    style = "margin:0;font-size:.875rem;opacity:.8;overflow-wrap:anywhere"
    st.html(f'<p style="{style}">{_prose(text)}</p>', width=width)


def heading(title: str, note: str = "", verdict: str | None = None) -> None:
    """Show a small heading, with a note beside it in the colour of a verdict."""
    look = f"color:{COLOURS[verdict]};font-weight:600" if verdict else "opacity:.75"
    st.html(
        '<div style="display:flex;flex-wrap:wrap;gap:0 .6rem;align-items:baseline;'
        'overflow-wrap:anywhere"><span role="heading" aria-level="3" style="font-weight:600">'
        f'{escape(title)}</span><span style="font-size:.85rem;{look}">{escape(note)}</span></div>'
    )


def notice(text: str, verdict: str = "unjudged") -> None:
    """Show a box in the colour and with the symbol of a verdict."""
    symbol = "•" if verdict == "unjudged" else SYMBOLS[verdict]
    st.html(
        f'<div role="status" style="{_tinted(verdict)};padding:.6rem 1rem;border-radius:.4rem;'
        f'overflow-wrap:anywhere">{symbol}&ensp;{_prose(text)}</div>'
    )


def _tile(tile: Tile) -> str:
    look, symbol = "border:1px solid #8884", ""
    if tile.verdict:
        look = _tinted(tile.verdict)
        symbol = f'<span style="color:{COLOURS[tile.verdict]}">{SYMBOLS[tile.verdict]}</span> '
    value = f"{tile.value:,}" if isinstance(tile.value, int) else str(tile.value)
    return (
        f'<div style="{look};flex:1 1 8.5rem;max-width:22rem;padding:.45rem .9rem;'
        f'border-radius:.5rem;overflow-wrap:anywhere"><div style="font-size:.875rem">{symbol}'
        f'<span class="tile-label">{escape(tile.label)}</span></div>'
        '<div class="tile-value" style="font-size:1.6rem;font-weight:600;line-height:1.25">'
        f'{escape(value)}</div><div style="font-size:.8rem;opacity:.75">{escape(tile.note)}</div>'
        "</div>"
    )


def tiles(row: Iterable[Tile]) -> None:
    """Show numbers side by side. One that is None, a count of 0 or a dash is left out."""
    if shown := "".join(_tile(tile) for tile in row if tile.value and tile.value != NOTHING):
        st.html(f'<div style="display:flex;flex-wrap:wrap;gap:.6rem">{shown}</div>')


def facts(rows: Iterable[tuple[str, str]]) -> None:
    cells = "".join(
        f'<dt style="opacity:.7;font-weight:400">{escape(label)}</dt>'
        f'<dd style="margin:0;overflow-wrap:anywhere">{_prose(value)}</dd>'
        for label, value in rows
    )
    grid = "display:grid;grid-template-columns:max-content 1fr;gap:.2rem 1.5rem;margin:0;padding:0"
    st.html(f'<dl style="{grid}">{cells}</dl>')
