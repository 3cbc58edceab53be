"""Pieces of an HTML page. Every text that goes in is escaped."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from html import escape

from station.names import visible
from station.reports.saving import Chart, chart_svg
from station.reports.verdicts import NOTHING, SYMBOLS


def element(tag: str, text: str, style: str = "") -> str:
    return f"<{tag}{f' class={style}' * bool(style)}>{escape(visible(text))}</{tag}>"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return element("td", f"{value:#.4g}".rstrip("."))
    if isinstance(value, datetime):
        return element("td", f"{value:%Y-%m-%d}\N{NO-BREAK SPACE}{value:%H:%M}".replace("-", "‑"))
    text = NOTHING if value is None else str(value)
    if text[:1] in SYMBOLS.values():
        text = text.replace(" ", "\N{NO-BREAK SPACE}", 1)
    return element("td", text, "fail" * (SYMBOLS["fail"] in text))


def table(rows: Sequence[Mapping[str, object]], style: str = "rows") -> str:
    """Leave out the columns that hold nothing."""
    titles = dict.fromkeys(title for row in rows for title in row)
    header = [t for t in titles if any(row.get(t) not in (None, "") for row in rows)]
    head = "".join(element("th", title) for title in header)
    body = "\n".join(f"<tr>{''.join(_cell(row.get(t)) for t in header)}</tr>" for row in rows)
    return f"<table class={style}><thead><tr>{head}</tr></thead>\n{body}</table>" * bool(rows)


def facts(rows: Iterable[tuple[str, str]]) -> str:
    lines = (f"<tr>{element('th', label)}{element('td', text)}</tr>" for label, text in rows)
    return f"<table class=facts>{''.join(lines)}</table>"


def figure(caption: str, chart: Chart) -> str:
    return f"<figure>{element('figcaption', caption)}{chart_svg(chart)}</figure>"


def document(title: str, style_sheet: str, parts: Iterable[str]) -> str:
    """The policy forbids scripts and fetching, whatever the page should come to hold."""
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta http-equiv="Content-Security-Policy" '
            "content=\"default-src 'none'; style-src 'unsafe-inline'\">",
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            element("title", title),
            f"<style>{style_sheet}</style></head><body>",
            *parts,
            "</body></html>\n",
        ]
    )
