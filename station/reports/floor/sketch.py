"""A small chart in plain HTML, for the page that must be complete as soon as it opens.

Loading and running Vega-Lite would nearly double the work of a browser that opens the Overview.
Places are percentages, so the chart follows its column's width with no script.
"""

import math
from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape

MOST_X_LABELS, Y_STEPS = 4, 5
STYLE = """<style>
.sketch {font-size:.75rem; margin:.6rem 0 0 2.9rem}
.sketch-plot {position:relative; margin-bottom:1.5rem}
.sketch-plot > * {position:absolute; box-sizing:border-box}
.sketch-plot > img {inset:0; width:100%; height:100%; pointer-events:none}
.sketch-rule {left:0; right:0; border-top:1px solid #8883}
.sketch-rule > span {position:absolute; white-space:nowrap; line-height:1}
.sketch-y > span {right:100%; padding-right:.4rem; top:-.45em; opacity:.7}
.sketch-x {top:100%; padding-top:.25rem; white-space:nowrap; opacity:.7}
.sketch-point {transform:translate(-50%,50%); border-radius:50%}
.sketch-alert {border-radius:0; clip-path:polygon(50% 0,100% 100%,0 100%)}
.sketch-legend {display:flex; flex-wrap:wrap; gap:0 1rem; font-size:.8rem}
</style>"""


def _ticks(low: float, high: float) -> list[float]:
    power = 10 ** math.floor(math.log10((high - low) / Y_STEPS))
    step = next(m * power for m in (1, 2, 5, 10) if m * power * Y_STEPS >= high - low)
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


class Sketch:
    """Along x there is a slot for each label. Along y are the values from `low` to `high`."""

    def __init__(
        self, labels: Sequence[str], low: float, high: float, unit: str = "", whole: bool = False
    ) -> None:
        self._slots, self._low, self._high = len(labels), low, high
        ticks = [tick for tick in _ticks(low, high) if not whole or tick == round(tick)]
        places = max(0, -math.floor(math.log10(1.01 * (ticks[1] - ticks[0])))) if ticks[1:] else 0
        self._parts = [
            f'<div class="sketch-rule sketch-y" style="bottom:{self._y(tick):.2f}%">'
            f"<span>{tick:,.{places}f}{unit}</span></div>"
            for tick in ticks
        ]
        # Long names get more room each. The newest always has its label.
        count = max(1, min(MOST_X_LABELS, 36 // max(1, *map(len, labels))))
        for slot in range(self._slots - 1, -1, -math.ceil(self._slots / count)):
            x = self._x(slot)
            shift = 100 if x > 90 else 0 if x < 10 else 50
            self._parts.append(
                f'<span class="sketch-x" style="left:{x:.2f}%;transform:translateX(-{shift}%)">'
                f"{escape(labels[slot])}</span>"
            )

    def _x(self, slot: float) -> float:
        return 100 * (slot + 0.5) / self._slots

    def _y(self, value: float) -> float:
        return 100 * (value - self._low) / (self._high - self._low)

    def bar(
        self, slot: int, low: float, high: float, colour: str, tip: str, share: float = 0.8
    ) -> None:
        self._parts.append(
            f'<div title="{escape(tip)}" style="left:{self._x(slot - share / 2):.3f}%;'
            f"width:{100 * share / self._slots:.3f}%;bottom:{self._y(low):.2f}%;"
            f'height:{self._y(high) - self._y(low):.2f}%;background:{colour}"></div>'
        )

    def point(
        self,
        slot: int,
        value: float,
        colour: str,
        pixels: int,
        tip: str,
        address: str | None = None,
        alert: bool = False,
    ) -> None:
        """An alert is a triangle, so that its colour is not alone."""
        href = f' href="{escape(address)}"' if address else ""
        self._parts.append(
            f'<a class="sketch-point{" sketch-alert" * alert}" title="{escape(tip)}"{href} '
            f'style="left:{self._x(slot):.2f}%;bottom:{self._y(value):.2f}%;width:{pixels}px;'
            f'height:{pixels}px;background:{colour}"></a>'
        )

    def line(self, points: Iterable[tuple[float, float]], colour: str, pixels: float = 1.5) -> None:
        # Streamlit takes SVG out of HTML, but shows it as a picture.
        path = " ".join(f"{self._x(x):.2f},{100 - self._y(y):.2f}" for x, y in points)
        svg = (
            '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 100 100" '
            f'preserveAspectRatio="none"><polyline points="{path}" fill="none" stroke="{colour}" '
            f'stroke-width="{pixels}" vector-effect="non-scaling-stroke"/></svg>'
        )
        source = f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}"
        self._parts.append(f'<img alt="" src="{source}">')

    def note(self, value: float, text: str, colour: str, below: bool) -> None:
        self._parts.append(
            f'<span style="left:.2rem;bottom:{self._y(value):.2f}%;color:{colour};'
            f'font-weight:600;transform:translateY({100 * below}%)">{escape(text)}</span>'
        )

    def html(self, height: str, legend: Mapping[str, str] | None = None) -> str:
        """`height` is in CSS. A key of `legend` starts with the symbol that takes its colour."""
        keys = "".join(
            f'<span><span style="color:{colour}">{text[0]}</span>{escape(text[1:])}</span>'
            for text, colour in (legend or {}).items()
        )
        return (
            f'<div class="sketch"><div class="sketch-plot" style="height:{height}">'
            f'{"".join(self._parts)}</div><div class="sketch-legend">{keys}</div></div>'
        )
