"""Charts as files, drawn without a browser or a network."""

from pathlib import Path

import altair as alt

from station.errors import InputError

Chart = alt.Chart | alt.LayerChart | alt.VConcatChart | alt.HConcatChart | alt.FacetChart
_FORMATS = (".png", ".svg", ".pdf", ".html")


def save_chart(chart: Chart, path: Path) -> None:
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
        raise InputError(f"{path}: cannot be written ({error.strerror}).") from error


def chart_svg(chart: Chart) -> str:
    """Return a drawing with no script in it, so that users' text in a page stays text."""
    import vl_convert

    with alt.data_transformers.disable_max_rows():
        return vl_convert.vegalite_to_svg(chart.to_dict(), allowed_base_urls=[])
