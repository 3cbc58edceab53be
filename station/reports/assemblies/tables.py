"""A row for each pair of an assembly, and the specification that judged a cable."""

from collections.abc import Iterator, Sequence

from station.db.lot_metrics import metrics_of, series_of
from station.db.results import Result
from station.names import some_of
from station.quality.assemblies import PairResult
from station.quality.records import metric_label, metric_name
from station.recipes.specs import not_held
from station.recipes.structure import Structure
from station.reports.intervals import plus_minus
from station.reports.quality_tables import Row
from station.reports.verdicts import SYMBOLS, marked
from station.verdicts import MetricRecord, describe_fault


def column_title(metric: MetricRecord, unit: bool = True) -> str:
    return metric_label(series_of("", metric), unit, pair=False)


def value_cell(metric: MetricRecord, symbol: bool = True) -> str:
    text = "no value" if metric.value is None else plus_minus(metric.value, metric.interval)
    symbol &= metric.verdict not in ("pass", "unjudged")
    return text + f" {SYMBOLS[metric.verdict]}" * symbol


def pair_row(pair: PairResult) -> Row:
    faults = (describe_fault(fault.kind, fault.position_m) for fault in pair.faults)
    return {
        "Pair": pair.name,
        "Verdict": marked(pair.verdict),
        "Faults": "; ".join(faults),
        "Worst margin (%)": pair.margin and pair.margin.pct,
        "Nearest limit": pair.margin and column_title(pair.margin.metric, unit=False),
    }


def value_rows(result: Result, pairs: Sequence[PairResult]) -> list[Row]:
    """Give a row to each metric, those with a limit first, and a column to each pair."""
    rows: dict[str, Row] = {}
    limited = set()
    for pair in pairs:
        for metric in metrics_of(result, pair.name).values():
            title = column_title(metric)
            row = rows.setdefault(title, dict.fromkeys(f"Pair {one.name}" for one in pairs))
            row[f"Pair {pair.name}"] = value_cell(metric)
            limited |= {title} if metric.verdict != "unjudged" else set()
    return [{"Metric": t} | rows[t] for t in sorted(rows, key=lambda title: title not in limited)]


def spec_title(structure: Structure) -> str:
    """A pass must not be taken for more than the recipe has checked."""
    if not (spec := structure.spec):
        return ""
    return (spec.title or spec.name) + " (in part)" * bool(not_held(structure.limits, spec))


def spec_facts(structure: Structure) -> Iterator[tuple[str, str]]:
    if not (spec := structure.spec):
        return
    yield "Specification", spec.name + f": {spec.title}" * bool(spec.title)
    if source := " ".join(filter(None, (spec.source, *spec.unconfirmed))):
        yield "Its source", source
    apart = not_held(structure.limits, spec)
    for title, unlimited in (("Its limits not applied", True), ("Its limits loosened", False)):
        if names := [metric_name(metric) for metric in apart if apart[metric] == unlimited]:
            yield title, some_of(names, len(names))
