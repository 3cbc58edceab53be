"""Results as flat rows, for a CSV file or a table."""

from collections.abc import Iterable, Iterator
from dataclasses import fields

from station.db.results import FaultRecord, Result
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
        faults = "; ".join(map(fault_text, result.faults))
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
