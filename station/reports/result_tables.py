"""Results as flat rows, for a CSV file or a table."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields, replace

from station.db.lot_metrics import metrics_of
from station.db.results import FaultRecord, Result
from station.reports.intervals import plus_minus
from station.units import format_frequency
from station.verdicts import MARGIN, MetricRecord, describe_fault

_OF_TEST = (
    "lot",
    "serial",
    "structure",
    "verdict",
    "product",
    "recipe_version",
    "tested_at",
    "station",
    "operator",
    "method",
)
_OF_METRIC = tuple(f.name for f in fields(MetricRecord) if f.name not in ("interval", "pair"))
_TITLES = {"name": "metric", "verdict": "metric_verdict"}
# A release adds its columns at the end, for programs that count them.
CSV_HEADER = (
    *_OF_TEST,
    *(_TITLES.get(name, name) for name in _OF_METRIC),
    *("faults", "reason", "warnings", "interval", "accepted", "pair"),
)


def fault_text(fault: FaultRecord) -> str:
    return describe_fault(fault.kind, fault.position_m, fault.pair, fault.pins)


def faults_text(faults: Sequence[FaultRecord]) -> str:
    """A miswiring has a row for each of its pairs, and is told once."""
    alike: dict[object, list[FaultRecord]] = {}
    for place, fault in enumerate(faults):
        alike.setdefault((fault.kind, fault.pins or place), []).append(fault)
    return "; ".join(
        fault_text(replace(own[0], pair=" and pair ".join(f.pair for f in own if f.pair)))
        for own in alike.values()
    )


def shown_values(result: Result) -> dict[str, str]:
    """Return the values that have limits, or else all. An assembly gives its worst pair's."""
    metrics = metrics_of(result).values()
    return {
        metric_title(m.name, m.frequency_hz, m.unit): plus_minus(m.value, m.interval)
        + f" (pair {m.pair})" * bool(m.pair)
        for m in [m for m in metrics if m.verdict != "unjudged"] or metrics
    }


def metric_title(name: str, frequency_hz: float | None, unit: str) -> str:
    """A margin's frequency differs from board to board, so it is no part of its title."""
    frequency_hz = None if name.endswith(MARGIN) else frequency_hz
    return (
        name
        + (f" {format_frequency(frequency_hz)}" if frequency_hz else "")
        + f" ({unit})" * bool(unit)
    )


def csv_rows(results: Iterable[Result]) -> Iterator[list[object]]:
    """Yield a row per metric. A result with no metrics still has its row."""
    for result in results:
        faults = faults_text(result.faults)
        for metric in [vars(metric) for metric in result.metrics] or [{}]:
            yield [
                *(getattr(result, column) for column in _OF_TEST),
                *map(metric.get, _OF_METRIC),
                faults,
                result.reason,
                " ".join(result.warnings),
                metric.get("interval"),
                " ".join(result.accepted),
                metric.get("pair"),
            ]
