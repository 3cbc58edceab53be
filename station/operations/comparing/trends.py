"""A metric from lot to lot, in the unit of its limit."""

from station.db.lot_metrics import Series
from station.operations.browsing import loss_units
from station.quality.comparing.splits import list_splits, split_trend
from station.quality.periods import Period
from station.quality.records import Records
from station.quality.trends import History

__all__ = ["History", "list_splits", "split_trend"]


def read_trends(
    records: Records, product: str, period: Period
) -> tuple[History, dict[Series, bool]]:
    """Return the period's lots, and each of their metrics with whether it has a limit."""
    history = History(records, product, period.at_most())
    units = loss_units(records, product)
    return history, {units.series(series): limited for series, limited in history.series().items()}
