"""Charts as files, drawn without a browser or a network."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

import altair as alt

from station.errors import InputError, cannot_write
from station.names import visible

Chart = alt.Chart | alt.LayerChart | alt.VConcatChart | alt.HConcatChart | alt.FacetChart
_FORMATS = (".png", ".svg", ".pdf", ".html")
# As many as fit over a chart.
LINE_LETTERS = 110


def _naming(chart: Chart, files: Sequence[Path]) -> Chart:
    """Write the files under the title, since a picture is passed on without its command."""
    names = visible(", ".join(map(str, files)))
    lines = textwrap.wrap(names, LINE_LETTERS, break_on_hyphens=False)
    stated = chart.title
    if stated is alt.Undefined:
        return chart.properties(title=alt.Title(lines, anchor="start", fontWeight="normal"))
    title = {"text": stated} if isinstance(stated, str) else stated.to_dict()
    title["subtitle"] = lines + ([title["subtitle"]] if "subtitle" in title else [])
    return chart.properties(title=alt.Title(**title))


def save_chart(chart: Chart, path: Path, files: Sequence[Path] = ()) -> None:
    """`files` are those that it was drawn from."""
    chart = _naming(chart, files) if files else chart
    suffix = path.suffix.lower()
    if suffix not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in one of {', '.join(_FORMATS)}.")
    try:
        with alt.data_transformers.disable_max_rows():
            if suffix == ".png":
                chart.save(path, format="png", scale_factor=2)
            elif suffix == ".pdf":
                chart.save(path, format="pdf")
            elif suffix == ".svg":
                chart.save(path, format="svg")
            else:
                path.write_text(f"<!doctype html>\n{chart_svg(chart)}", encoding="utf-8")
    except OSError as error:
        raise cannot_write(path, error) from error


def chart_svg(chart: Chart) -> str:
    """Return a drawing with no script in it, so that users' text in a page stays text."""
    import vl_convert

    with alt.data_transformers.disable_max_rows():
        return vl_convert.vegalite_to_svg(chart.to_dict(), allowed_base_urls=[])
