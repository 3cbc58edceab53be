"""The rows of the Lot, Board and Compare pages, whose keys are their columns' titles."""

from collections.abc import Mapping, Sequence

from station.db.audit import Entry
from station.db.lot_metrics import Series, metrics_of, series_of
from station.db.lots import BOARD_PRECEDENCE
from station.db.results import Result
from station.quality.comparing.groups import Group
from station.quality.lot import BoardResults, LotResults
from station.quality.margins import margin_pct
from station.quality.records import metric_label, series_order, series_title
from station.quality.release.status import LotStatus
from station.recipes.structure import Structure
from station.reports.quality_tables import Row
from station.reports.verdicts import limits_text, marked, value_text
from station.units import format_frequency
from station.verdicts import MetricRecord, fault_name

STATES = {"good": "good", "use-as-is": "use as is", "held": "held", "scrapped": "scrapped"}


def _board_row(board: BoardResults, state: str | None, shown: Sequence[Series]) -> Row:
    values = {series: m.value for r in board.latest for series, m in metrics_of(r).items()}
    margin = board.margin
    faults = (
        fault_name(fault.kind) for result in board.latest for fault in result.faults if fault.fails
    )
    return {
        "Serial": board.serial,
        "Verdict": marked(board.verdict) + ", incomplete" * bool(board.untested),
        "State": state,
        "Failing faults": ", ".join(dict.fromkeys(faults)),
        "Margin (%)": margin and margin.pct,
        "Nearest limit": margin and series_title(margin.series),
        **{series_title(series, unit=True): values.get(series) for series in shown},
        "Retests": board.retests or None,
        "Remarks": " ".join(board.remarks),
    }


def board_rows(status: LotStatus, results: LotResults | None) -> list[Row]:
    """Put the worst first, and the boards with no test last."""
    states = {board.serial: STATES[board.state] for board in status.boards}
    rows = []
    if results:
        shown = [series for series, found in results.distributions.items() if found.limited]
        shown = shown or list(results.distributions)
        rows = [_board_row(b, states.pop(b.serial, None), shown) for b in results.worst_first]
    planned = dict.fromkeys((status.plan and status.plan.serials) or ())
    listed = {row["Serial"] for row in rows}
    waiting = (serial for serial in planned | states if serial not in listed)
    return rows + [{"Serial": s, "Verdict": "no test", "State": states.get(s)} for s in waiting]


def is_uneven(metric: MetricRecord, margin: float | None) -> bool:
    """Only the mean impedance of a line that is not uniform can fail inside its limits."""
    return metric.verdict == "fail" and margin is not None and margin >= 0


def _worst_first(margins: Mapping[MetricRecord, float | None]) -> list[MetricRecord]:
    """The verdict leads, since an impedance that is not uniform fails with a margin above 0."""
    return sorted(margins, key=lambda m: (BOARD_PRECEDENCE.index(m.verdict), margins[m] or 0))


def _shown(result: Result, structure: Structure) -> dict[MetricRecord, float | None]:
    """Return each metric's worst pair with its margin. One that lacks a value is not hidden."""
    metrics = metrics_of(result)
    for metric in result.metrics:
        series = series_of(result.structure, metric).of_pair(None)
        if metric.verdict == "error" and metrics[series].verdict != "fail":
            metrics[series] = metric
    return {metric: margin_pct(metric, structure) for metric in metrics.values()}


def metric_rows(result: Result, structure: Structure) -> list[Row]:
    """Put the worst first, and the metrics with no limit last."""
    margins = _shown(result, structure)
    rows: list[Row] = []
    for metric in _worst_first(margins):
        series = series_of(result.structure, metric)
        worst_hz = None if series.frequency_hz else metric.frequency_hz
        where = f", worst at {format_frequency(worst_hz)}" if worst_hz else ""
        uneven = ", not uniform" * is_uneven(metric, margins[metric])
        rows.append(
            {
                "Metric": metric_label(series) + where,
                "Verdict": marked(metric.verdict) + uneven,
                "Value": metric.value,
                "± (95 %)": metric.interval,
                "Unit": metric.unit,
                "Limits": limits_text(metric.lower_limit, metric.upper_limit),
                "Margin (%)": margins[metric],
                "IPC uncertainty (%)": metric.uncertainty_pct,
                "Error estimate": metric.error_estimate,
            }
        )
    return rows


def limit_summaries(result: Result, structure: Structure) -> list[tuple[str, str, str, str]]:
    """Return each limit's metric, value, verdict and margin in words, the worst first."""
    margins = {m: pct for m, pct in _shown(result, structure).items() if m.verdict != "unjudged"}
    summaries = []
    for metric in _worst_first(margins):
        label = metric_label(series_of(result.structure, metric))
        value = "no value" if metric.value is None else value_text(metric.value, unit=metric.unit)
        note = f"Limit {limits_text(metric.lower_limit, metric.upper_limit)}"
        if (pct := margins[metric]) is not None:
            note += ", but not uniform" if is_uneven(metric, pct) else f", margin {pct:.1f} %"
        summaries.append((label, value, metric.verdict, note))
    return summaries


def entry_row(entry: Entry) -> Row:
    return {"When": entry.at, "By": entry.actor, "What": entry.summary, "Reason": entry.reason}


def group_rows(groups: Sequence[Group], series: Series) -> list[Row]:
    """Hold each group's mean of one metric against the first group's."""
    found = {g.name: g.distributions[series] for g in groups if series in g.distributions}
    rows: list[Row] = []
    for name, one in found.items():
        first = next(iter(found.values())).capability.mean
        change = one.capability.mean - first if rows else None
        rows.append(
            {
                "Group": name,
                "Boards": len(one.values),
                "Failed": sum(metric.verdict == "fail" for _, metric in one.readings),
                "Mean": one.capability.mean,
                "σ": one.capability.sigma,
                "Difference": change,
                "Difference (%)": 100 * change / abs(first)
                if change is not None and first
                else None,
                "Ppk": one.capability.ppk and round(one.capability.ppk, 2),
            }
        )
    return rows


def difference_rows(groups: Sequence[Group]) -> list[Row]:
    """Give each metric's mean in the first group, and how far the others are from it."""
    first, *others = groups
    limited = {s: found.limited for group in groups for s, found in group.distributions.items()}
    rows: list[Row] = []
    for series in sorted(first.distributions, key=lambda s: (not limited[s], series_order(s))):
        own = first.distributions[series]
        row: Row = {
            "Metric": metric_label(series, unit=True),
            "Limits": limits_text(own.lower_limit, own.upper_limit),
            f"Mean of {first.name}": f"{own.capability.mean:.4g}",
        }
        for group in others:
            if found := group.distributions.get(series):
                change, mean = found.capability.mean - own.capability.mean, own.capability.mean
                share = f" ({100 * change / abs(mean):+z.1f} %)" if mean else ""
                row[f"{group.name} differs by"] = f"{change:+.3g}{share}"
        rows.append(row)
    return rows
