"""For each product, the loss that is nearest to its limit, from lot to lot."""

from collections.abc import Sequence
from dataclasses import dataclass

from station.db.lot_metrics import Cell, Series
from station.db.lots import LotName
from station.quality.loss_units import PER_INCH, LossUnit, LossUnits
from station.quality.records import Records, series_order
from station.spc.capability import Moments

_LOSSES = ("loss", "insertion_loss", "insertion_loss_margin")


@dataclass(frozen=True)
class LotLoss:
    lot: str
    mean: float
    lowest: float
    highest: float
    lower_limit: float | None
    upper_limit: float | None

    @property
    def room(self) -> float | None:
        """How far its worst board is inside the limits. Beyond one, it is negative."""
        above = [] if self.lower_limit is None else [self.lowest - self.lower_limit]
        below = [] if self.upper_limit is None else [self.upper_limit - self.highest]
        return min(above + below, default=None)

    @property
    def beyond(self) -> bool:
        return (self.room or 0) < 0

    @property
    def tightness(self) -> float:
        """Lower is worse. A margin's limit is 0, so its room counts against one unit."""
        limit = abs(self.upper_limit or self.lower_limit or 1)
        return float("inf") if self.room is None else self.room / limit


@dataclass(frozen=True)
class LossTrend:
    product: str
    series: Series
    lots: Sequence[LotLoss]


def _of_lot(lot: LotName, cells: Sequence[Cell]) -> LotLoss:
    newest = max(cells, key=lambda cell: cell.recipe_id)
    return LotLoss(
        lot.name,
        Moments.joined(cell.moments for cell in cells).mean,
        min(cell.lowest for cell in cells),
        max(cell.highest for cell in cells),
        newest.lower_limit,
        newest.upper_limit,
    )


def loss_trend(records: Records, lots: Sequence[LotName]) -> LossTrend | None:
    """Take one product's lots. One with no loss, such as TDR alone, gives its tightest metric."""
    summaries = records.summaries(lots)
    # The newest lot may have only begun, with one of its structures.
    newest = {series: lot for lot in lots for series in summaries[lot.id].series}
    choices = [series for series in newest if series.metric in _LOSSES] or list(newest)
    if not choices:
        return None

    def rank(series: Series) -> tuple[float, object]:
        lot = newest[series]
        return _of_lot(lot, summaries[lot.id].cells(series)).tightness, series_order(series)

    series = min(choices, key=rank)
    shown = LossUnits(records.newest_recipe(lots[0].product)).series(series)
    unit = PER_INCH if shown == series else LossUnit(shown.unit)
    cells = ((lot, list(map(unit.cell, summaries[lot.id].cells(series)))) for lot in lots)
    return LossTrend(lots[0].product, shown, [_of_lot(lot, own) for lot, own in cells if own])
