"""The alarms of every product's latest lots."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

from station.db.lot_metrics import Series
from station.errors import InputError, NotFoundError
from station.quality.causes import Cause
from station.quality.records import Records, series_title
from station.quality.trends import History, Trend

# About a month of daily lots.
RECENT_LOTS = 20


@dataclass(frozen=True, kw_only=True)
class Alarm(Series):
    product: str
    lot: str
    started_at: datetime
    boards: int
    mean: float
    center_line: float
    lower_control_limit: float
    upper_control_limit: float
    rules: tuple[int, ...]
    ewma: bool
    signals: tuple[str, ...]
    cause: Cause

    @property
    def series(self) -> Series:
        return Series(*(getattr(self, field.name) for field in fields(Series)))


@dataclass(frozen=True)
class Unwatched:
    """Something that cannot raise an alarm, so that silence is not taken for health."""

    product: str
    figure: str | None
    reason: str


@dataclass(frozen=True)
class Watch:
    alarms: tuple[Alarm, ...]
    """The newest lot first."""
    unwatched: tuple[Unwatched, ...]
    charts: int
    """How many metrics have control limits."""

    def by_lot(self) -> list[list[Alarm]]:
        """Group the alarms by lot, each lot's clearest first."""
        lots: dict[tuple[str, str], list[Alarm]] = {}
        for alarm in self.alarms:
            lots.setdefault((alarm.product, alarm.lot), []).append(alarm)
        return [sorted(alarms, key=_clearest_first) for alarms in lots.values()]


def _clearest_first(alarm: Alarm) -> float:
    return -abs(alarm.mean - alarm.center_line) / (alarm.upper_control_limit - alarm.center_line)


def alarms_of(trend: Trend) -> list[Alarm]:
    limits = trend.limits
    return [
        Alarm(
            **vars(trend.series),
            product=trend.product,
            lot=point.lot.name,
            started_at=point.lot.started_at,
            boards=point.moments.count,
            mean=point.moments.mean,
            center_line=limits.centre,
            lower_control_limit=limits.lower,
            upper_control_limit=limits.upper,
            rules=point.rules,
            ewma=point.ewma_signal,
            signals=tuple(point.signals),
            cause=point.cause,
        )
        for point in trend.points
        if limits and point.cause
    ]


def watch(
    records: Records,
    products: Iterable[str],
    last: int | None = RECENT_LOTS,
    overrides: Mapping[str, Any] | None = None,
    every_series: bool = False,
    pair: str | None = None,
) -> Watch:
    """Chart the metrics that have a limit, or all those of a structure that has none.

    The metrics that are merely recorded would mostly repeat these, and add false alarms.
    So would a chart for each pair: an assembly is charted by its worst pair, or by one `pair`.
    `overrides` replace settings of the recipes' `control` tables.
    """
    alarms: list[Alarm] = []
    unwatched: list[Unwatched] = []
    charts, paired = 0, False
    for product in products:
        history = History(records, product, last)
        control = history.control.model_copy(update=overrides)
        has_limit = history.series()
        if pair:
            has_limit = {
                series.of_pair(pair): limited
                for series, limited in has_limit.items()
                if pair in records.pairs(history.shown, series)
            }
            if not has_limit:
                continue
            paired = True
        judged = {series.structure for series, limited in has_limit.items() if limited}
        try:
            trends = [
                history.trend(series, control)
                for series, limited in has_limit.items()
                if every_series or limited or series.structure not in judged
            ]
        except InputError as error:
            if overrides and "baseline" in overrides:
                raise
            # One recipe's mistyped baseline must not silence the other products.
            unwatched.append(Unwatched(product, None, f"Check [control] in the recipe: {error}"))
            continue
        if not trends:
            unwatched.append(Unwatched(product, None, "Not enough data: no valid test."))
        for trend in trends:
            alarms += alarms_of(trend)
            charts += trend.limits is not None
            if trend.limits is None:
                unwatched.append(Unwatched(product, series_title(trend.series), trend.basis))
    if pair and not paired:
        raise NotFoundError(f"these lots have no valid test of an assembly with a pair {pair}.")
    alarms.sort(key=lambda alarm: alarm.started_at, reverse=True)
    return Watch(tuple(alarms), tuple(unwatched), charts)
