"""Pieces of an HTML page. Every text that goes in is escaped."""

from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from station.names import visible
from station.reports.saving import Chart, chart_svg
from station.reports.verdicts import NOTHING, SYMBOLS

# A cell up to this long, such as a time or a value, stays on one line.
SHORT_CELL = 16
# A word longer than this may be broken, so that its table fits the page.
LONG_WORD = 20
# A table with more columns of values is divided, so that it fits the page.
MOST_COLUMNS = 7


def element(tag: str, text: str, style: str = "") -> str:
    attribute = f' class="{style}"' * bool(style)
    return f"<{tag}{attribute}>{escape(visible(text))}</{tag}>"


def group(style: str, *parts: str) -> str:
    """Put pieces that were made here into one block."""
    return "\n".join([f"<div class={style}>", *parts, "</div>"])


def picture(media_type: str, content: bytes) -> str:
    """A browser runs no script of an SVG that is shown as an image, and fetches nothing for it."""
    return f'<img alt="Logo" src="data:{escape(media_type)};base64,{b64encode(content).decode()}">'


def css_string(text: str) -> str:
    escaped = (c if c.isalnum() or c in " .-" else f"\\{ord(c):x} " for c in visible(text))
    return f'"{"".join(escaped)}"'


def _cell(value: object) -> str:
    if isinstance(value, float):
        return element("td", f"{value:#.4g}".rstrip("."), "short")
    text = NOTHING if value is None else str(value)
    styles = {
        "fail": SYMBOLS["fail"] in text,
        "short": len(text) <= SHORT_CELL,
        "long": any(len(word) > LONG_WORD for word in text.split()),
    }
    return element("td", text, " ".join(name for name, applies in styles.items() if applies))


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


def figure(caption: str, chart: Chart, note: str = "", wide: bool = False) -> str:
    above = element("figcaption", caption) + element("p", note, "small") * bool(note)
    return f"<figure{' class=wide' * wide}>{above}{chart_svg(chart)}</figure>"


def document(title: str, style_sheet: str, parts: Iterable[str]) -> str:
    """The policy forbids scripts and fetching, whatever the page should come to hold."""
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta http-equiv="Content-Security-Policy" '
            "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">",
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            element("title", title),
            f"<style>{style_sheet}</style></head><body>",
            *parts,
            "</body></html>\n",
        ]
    )
