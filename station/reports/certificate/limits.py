"""Each limit with its result, over the boards that are not scrapped."""

from collections import Counter
from collections.abc import Iterator

from station.quality.lot import Distribution
from station.quality.records import metric_label
from station.reports.certificate.choosing import limited
from station.reports.certificate.contents import Contents, listed
from station.reports.intervals import plus_minus
from station.reports.quality_tables import Row
from station.reports.verdicts import SYMBOLS, limits_text
from station.verdicts import MARGIN, MetricRecord, fault_name

_WORST_FIRST = ("fail", "error", "marginal", "unjudged", "pass")
_COLUMNS = ("Characteristic", "Limit", "Lowest", "Highest", "Result")


def verdicts_text(verdicts: Counter[str], lacking: int = 0) -> str:
    parts = [f"{verdicts[verdict]} {verdict}" for verdict in _WORST_FIRST if verdicts[verdict]]
    parts += [f"{lacking} with no result"] * bool(lacking)
    worst = next(v for v in _WORST_FIRST if verdicts[v] or (lacking and v == "unjudged"))
    return f"{SYMBOLS[worst]} {', '.join(parts)}"


def _rows(distribution: Distribution, boards: int) -> Iterator[Row]:
    """Boards that were judged by different limits get a row for each."""
    series = distribution.series
    alike: dict[tuple[float | None, float | None], list[MetricRecord]] = {}
    for _, metric in distribution.readings:
        alike.setdefault((metric.lower_limit, metric.upper_limit), []).append(metric)
    for limits, metrics in alike.items():
        metrics.sort(key=lambda metric: metric.value or 0)
        lowest, highest = metrics[0], metrics[-1]
        verdicts = Counter(metric.verdict for metric in metrics)
        yield {
            "Characteristic": metric_label(series, unit=True),
            "Limit": limits_text(*limits) + " (to its mask)" * series.metric.endswith(MARGIN),
            "Lowest": plus_minus(lowest.value, lowest.interval),
            "Highest": plus_minus(highest.value, highest.interval),
            "Result": verdicts_text(verdicts, boards - len(distribution.readings)),
        }


def _fault_row(found: Contents, structure: str, boards: int) -> Iterator[Row]:
    settings = [one for one in found.settings_of(structure) if not one.only_impedance]
    rules = [
        fault_name(r.kind) + f" above {r.above}" * bool(r.above)
        for s in settings
        for r in s.fault_rules
    ]
    if rules and (valid := found.valid_of(structure)):
        verdicts = Counter("fail" if any(f.fails for f in r.faults) else "pass" for r in valid)
        yield {
            "Characteristic": f"Faults: {listed(rules)}",
            "Limit": "none allowed",
            "Result": verdicts_text(verdicts, boards - len(valid)),
        }


def limit_rows(found: Contents) -> list[Row]:
    boards = len({result.serial for result in found.results})
    rows: list[Row] = []
    for name in found.structures:
        valid = found.valid_of(name)
        own = [row for distribution in limited(valid) for row in _rows(distribution, boards)]
        own += _fault_row(found, name, boards)
        own = own or [{"Result": f"{SYMBOLS['unjudged']} no {'limit' if valid else 'result'}"}]
        rows += ({"Structure": name} | dict.fromkeys(_COLUMNS) | row for row in own)
    return rows
