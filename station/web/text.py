"""Showing users' text. Streamlit reads Markdown in most elements, so names go through these."""

from collections.abc import Iterable
from html import escape

import streamlit as st

from station.reports.verdicts import COLOURS, SYMBOLS


def _tinted(verdict: str) -> str:
    return f"background:{COLOURS[verdict]}26;border-left:.4rem solid {COLOURS[verdict]}"


def small(text: str) -> None:
    style = "margin:0;font-size:.875rem;opacity:.8;overflow-wrap:anywhere"
    st.html(f'<p style="{style}">{escape(text)}</p>')


def notice(text: str, verdict: str = "unjudged") -> None:
    """Show a box in the colour and with the symbol of a verdict."""
    symbol = "•" if verdict == "unjudged" else SYMBOLS[verdict]
    st.html(
        f'<div role="status" style="{_tinted(verdict)};padding:.6rem 1rem;border-radius:.4rem;'
        f'overflow-wrap:anywhere">{symbol}&ensp;{escape(text)}</div>'
    )


def facts(rows: Iterable[tuple[str, str]]) -> None:
    cells = "".join(
        f'<dt style="opacity:.7;font-weight:400">{escape(label)}</dt>'
        f'<dd style="margin:0;overflow-wrap:anywhere">{escape(value)}</dd>'
        for label, value in rows
    )
    grid = "display:grid;grid-template-columns:max-content 1fr;gap:.2rem 1.5rem;margin:0;padding:0"
    st.html(f'<dl style="{grid}">{cells}</dl>')


def banner(verdict: str, word: str, subject: str, advice: str) -> None:
    """Show a verdict that can be read from across a bench."""
    st.html(
        f'<div role="status" style="{_tinted(verdict)};border-left-width:1.5rem;padding:2rem;'
        'border-radius:.6rem;text-align:center;overflow-wrap:anywhere">'
        f'<div style="font-size:2rem">{escape(subject)}</div>'
        '<div style="font-size:clamp(3rem,8vw,8rem);font-weight:800;line-height:1.2">'
        f'<span style="color:{COLOURS[verdict]}">{SYMBOLS[verdict]}</span> {escape(word)}</div>'
        f'<div style="font-size:1.75rem">{escape(advice)}</div></div>'
    )
