"""A gage study on a page."""

import streamlit as st

from station.operations.engineering.gage import GageReport
from station.quality.gage.study import ENOUGH_CATEGORIES, grade
from station.reports.gage.charts import gage_charts
from station.reports.gage.tables import anova_rows, extent, headline, share_rows
from station.reports.verdicts import limits_text
from station.web.engineering.uploads import remarks
from station.web.text import Tile, heading, notice, tiles
from station.web.widgets import chart, table

_LOOKS = {"acceptable": "pass", "marginal": "marginal", "unacceptable": "fail", "unknown": "error"}


def _tiles(report: GageReport) -> list[Tile]:
    def share(label: str, pct: float | None, more: str = "") -> Tile:
        if pct is None or report.verdict == "unknown":
            return Tile(label, None)
        return Tile(label, f"{pct:.1f} %", _LOOKS[grade(pct)], grade(pct) + more)

    def sigma(label: str, value: float | None) -> Tile:
        return Tile(label, None if value is None else f"{value:.3g}", note=f"σ {report.unit}")

    limits, count = report.limits, report.distinct_categories
    stated = f"{limits.width:g} wide" if limits.width else limits_text(limits.lower, limits.upper)
    enough = "pass" if (count or 0) >= ENOUGH_CATEGORIES else "marginal"
    return [
        share("Of the tolerance", report.tolerance_pct, f", for {stated}"),
        share("Of the variation", report.gage_pct),
        Tile("Distinct categories", count, enough, f"{ENOUGH_CATEGORIES} or more are needed"),
        sigma("Repeatability", report.repeatability),
        sigma("Reproducibility", report.reproducibility),
    ]


def show_study(report: GageReport) -> None:
    notice(" ".join([headline(report), *report.findings]), _LOOKS[report.verdict])
    tiles(_tiles(report))
    remarks(report.warnings, [" ".join([extent(report), *report.notes])])
    charts = list(gage_charts(report, report.values).items())
    for start in range(0, len(charts), 2):
        for column, (name, drawing) in zip(st.columns(2), charts[start : start + 2], strict=True):
            with column:
                chart(f"gage-{name}", drawing)
    heading("Components of variation")
    table("gage-components", share_rows(report))
    heading("Analysis of variance (ANOVA)")
    table("gage-anova", anova_rows(report))
