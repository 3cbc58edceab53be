"""The crosstalk between all pairs, and their curves over one another."""

from collections.abc import Mapping, Sequence

import altair as alt
import pandas as pd

from station.names import some_of, visible
from station.quality.assemblies import Matrix
from station.reports.comparing.marks import Line
from station.reports.curves import BLUE, GREY, MOST_POINTS, PALETTE, RED, Curve
from station.reports.verdicts import NOTHING

MATRIX_TITLES = {"next": "NEXT loss", "fext": "FEXT loss"}
MATRIX_NOTE = "The lowest loss over the sweep. Darker means more crosstalk"
# Paths that are this far below the strongest add nothing to a power sum, and all look alike.
SHADED_DB = 30.0
# Red is the mask's, and grey is for the pairs that have no colour of their own.
_COLOURS = [colour for colour in PALETTE if colour not in (RED, GREY)]


def matrix_chart(matrix: Matrix, width: int, row_pixels: int) -> alt.LayerChart:
    least_db = min(matrix.loss_db.values())
    cells = pd.DataFrame(
        (visible(victim), visible(other), db, NOTHING if db is None else f"{db:.1f}")
        for victim in matrix.victims
        for other in matrix.aggressors
        if other != victim
        for db in [matrix.loss_db.get((victim, other))]
    ).set_axis(["Victim", "Aggressor", "db", "Loss (dB)"], axis=1)
    victims, aggressors = (list(map(visible, n)) for n in (matrix.victims, matrix.aggressors))
    # A letter is about 7 pixels wide.
    slanted = 7 * max(map(len, aggressors)) > width / (len(aggressors) + 2)
    across = alt.Axis(orient="top", labelAngle=-45 * slanted, labelOverlap=False, ticks=False)
    base = alt.Chart(cells).encode(
        x=alt.X("Aggressor:N", scale=alt.Scale(domain=aggressors), axis=across),
        y=alt.Y(
            "Victim:N",
            scale=alt.Scale(domain=victims),
            axis=alt.Axis(labelOverlap=False, ticks=False),
        ),
        tooltip=["Victim:N", "Aggressor:N", "Loss (dB):N"],
    )
    shades = alt.Scale(
        domain=[least_db, least_db + SHADED_DB], range=[BLUE, "#eef4f9"], clamp=True, nice=False
    )
    measured = base.transform_filter("isValid(datum.db)")
    ink = alt.when(f"datum.db < {least_db + SHADED_DB / 4}").then(alt.value("white"))
    size = min(row_pixels - 5, 13 if len(aggressors) <= 8 else 11)
    numbers = measured.mark_text(fontSize=size).encode(color=ink.otherwise(alt.value("#111")))
    lacking = base.transform_filter("!isValid(datum.db)").mark_text(color=GREY)
    layers = [
        measured.mark_rect(stroke="white").encode(fill=alt.Fill("db:Q", scale=shades, legend=None)),
        *(marks.encode(text="Loss (dB):N") for marks in (numbers, lacking)),
    ]
    return alt.LayerChart(layer=layers, width=width, height=row_pixels * len(victims))


def pair_curves(lines: Mapping[str, Line], worst_first: Sequence[str]) -> list[Curve]:
    """Give each pair its colour. Where there are too few colours, only the worst get one."""
    coloured = list(lines)
    if len(lines) > len(_COLOURS):
        coloured = [name for name in worst_first if name in lines][:3]
    others = [name for name in lines if name not in coloured]
    label = f"The other {len(others)} pairs"
    most = max(2 * MOST_POINTS // len(lines), MOST_POINTS // 4)
    return [
        *(Curve(label, *lines[name], GREY, most_points=most) for name in others),
        *(
            Curve(f"Pair {visible(name)}", *lines[name], colour)
            for name, colour in zip(coloured, _COLOURS, strict=False)
        ),
    ]


def undrawn_note(names: Sequence[str]) -> str:
    return f"No curve of pair{'s' * (len(names) > 1)} {some_of(names)}" if names else ""
