"""How production went in a period: its yield, its causes of failure and its loss."""

from station.operations.floor.actions import products_of
from station.quality.floor.losses import LossTrend, loss_trend
from station.quality.floor.yields import Counted, Yields, count_yields, production_lots
from station.quality.periods import MOST_SKETCHED_LOTS, Period
from station.quality.records import Records

__all__ = ["Counted", "LossTrend", "Yields"]


def read_yields(
    records: Records, product: str | None, period: Period, by_pair: bool = False
) -> Yields:
    """A range of days counts the boards that were first tested in it, of whichever lot.

    An assembly counts once for a cause, or with `by_pair` for each pair that failed on it.
    """
    return count_yields(records, products_of(records, product), period, by_pair)


def read_losses(records: Records, product: str | None, period: Period) -> list[LossTrend]:
    """Return a trend for each product, first the one whose newest lot is nearest to a limit."""
    lots = production_lots(
        records, products_of(records, product), period.at_most(MOST_SKETCHED_LOTS)
    )
    trends = (
        loss_trend(records, [lot for lot in lots if lot.product == name])
        for name in sorted({lot.product for lot in lots})
    )
    return sorted(filter(None, trends), key=lambda trend: trend.lots[-1].tightness)
