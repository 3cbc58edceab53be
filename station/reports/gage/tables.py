"""A gage study's headline and tables, as the command and the page both show them."""

from station.names import counted
from station.quality.gage.study import GageStudy
from station.reports.quality_tables import Row


def source_title(source: str, study: GageStudy) -> str:
    titles = {
        "gage": "Gage R&R",
        "operator": study.by.title(),
        "interaction": f"Part × {study.by}",
        "pooled": "Repeatability, pooled",
    }
    return titles.get(source, source.title())


def headline(study: GageStudy) -> str:
    if study.verdict == "unknown":
        return "This study cannot show how good the measurement is."
    return f"The measurement is {study.verdict}."


def extent(study: GageStudy) -> str:
    who = counted(study.operators, study.by, "benches" if study.by == "bench" else None)
    readings = f"{study.readings} readings of {study.parts} parts"
    return f"{study.title}: {readings}, by {who}."


def share_rows(study: GageStudy) -> list[Row]:
    return [
        {
            "Source": source_title(share.source, study),
            "Standard deviation" + f" ({study.unit})" * bool(study.unit): share.sigma,
            "Of variance (%)": share.variance_pct,
            "Of variation (%)": share.variation_pct,
        }
        | ({} if share.tolerance_pct is None else {"Of tolerance (%)": share.tolerance_pct})
        for share in study.shares
    ]


def anova_rows(study: GageStudy) -> list[Row]:
    """Squares span many decades, so they are written with an exponent."""
    return [
        {
            "Source": source_title(row.source, study),
            "DF": row.degrees_of_freedom,
            "Sum of squares": f"{row.sum_of_squares:.4e}",
            "Mean square": "" if row.source == "total" else f"{row.mean_square:.4e}",
            "F": "" if row.f is None else f"{row.f:.2f}",
            "p": "" if row.p is None else f"{row.p:.3f}",
        }
        for row in study.anova
    ]
