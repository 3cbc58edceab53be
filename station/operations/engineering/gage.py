"""Gage R&R, from a table or from a lot's repeated tests."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from station.db.lot_metrics import Series
from station.db.lots import LotName
from station.errors import InputError, about
from station.operations.browsing import Records, open_records
from station.operations.files import raw_file
from station.operations.inputs import RequestError, Source
from station.operations.results import ASIDE
from station.quality.gage import lot as from_lot
from station.quality.gage import table as from_table
from station.quality.gage.study import By, GageStudy, Limits, Sample, assess, repeated
from station.spc.gage import POOL_ABOVE_P, Reading
from station.specs.metrics import METRICS, MetricKind
from station.units import NUMBER


@dataclass(frozen=True)
class Asked:
    """Limits are text: a plain number in the values' unit, or for a lot's metric with any unit."""

    by: By | None = None
    lower: str | None = None
    upper: str | None = None
    tolerance: str | None = None
    pool_above_p: float | None = None


@dataclass(frozen=True)
class GageReport(GageStudy):
    values: Sequence[Reading] = field(metadata=ASIDE, repr=False)


def _number(text: str | None, kind: MetricKind | None) -> float | None:
    if text is None:
        return None
    try:
        return NUMBER.parse(text)
    except InputError:
        if kind is None:
            raise
        return kind.dimension.parse(text) / kind.per_unit


def _report(sample: Sample, asked: Asked, kind: MetricKind | None = None) -> GageReport:
    level = POOL_ABOVE_P if asked.pool_above_p is None else asked.pool_above_p
    if not 0 <= level <= 1:
        raise RequestError(f"the level for pooling is {level:g}. It must be from 0 to 1.")
    given = Limits(*(_number(t, kind) for t in (asked.lower, asked.upper, asked.tolerance)))
    if given.width is None:
        lower = sample.limits.lower if given.lower is None else given.lower
        given = Limits(lower, sample.limits.upper if given.upper is None else given.upper)
    with about(sample.title):
        study = assess(replace(sample, limits=given), level)
    return GageReport(**vars(study), values=repeated(sample.readings))


def gage_of_table(file: Source, asked: Asked) -> GageReport:
    return _report(from_table.read_sample(raw_file(file), asked.by), asked)


def gage_of_lot(
    db: str | Records,
    lot: str,
    metric: str | Series,
    asked: Asked,
    structure: str | None = None,
    product: str | None = None,
    pair: str | None = None,
) -> GageReport:
    """A limit that is not given is the recipe's."""
    with open_records(db) as records:
        found = records.lot(lot, product)
        if isinstance(metric, str):
            metric = from_lot.find_series(records, found, structure, metric, pair)
        sample = from_lot.read_sample(records, found, metric, asked.by)
    return _report(sample, asked, METRICS.get(metric.metric))


def list_series(records: Records, lot: LotName) -> dict[Series, bool]:
    """Return each of a lot's metrics, and whether it has a limit."""
    return from_lot.series_in(records, lot)
