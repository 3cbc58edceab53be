"""The alarms of the latest lots, a page at a time.

They are worked out and not stored, so the cursor holds an alarm's lot and series in place of an id.
"""

import json
from dataclasses import astuple, dataclass

from station.operations.browsing import open_records
from station.operations.paging.pages import Paging, checked_limit, cursor_after, place_of
from station.quality.alarms import RECENT_LOTS, Alarm, Unwatched, watch

__all__ = ["RECENT_LOTS"]


@dataclass(frozen=True)
class AlarmPage:
    items: tuple[Alarm, ...]
    next: str | None
    """Give it as `cursor` to get the next page. It is null on the last."""
    unwatched: tuple[Unwatched, ...]
    """Whole on every page."""
    charts: int
    """How many metrics have control limits. With none, no alarm can be raised."""


def page_alarms(
    db: str,
    paging: Paging,
    product: str | None = None,
    last: int = RECENT_LOTS,
    every_series: bool = False,
    pair: str | None = None,
) -> AlarmPage:
    """Chart each product's `last` lots, by the control settings of its recipe."""
    limit, after = checked_limit(paging), place_of("alarms", paging.cursor)
    with open_records(db) as records:
        products = records.lots if product is None else [product]
        found = watch(records, products, last, every_series=every_series, pair=pair)
        ids = {(lot.product, lot.name): lot.id for of in records.lots.values() for lot in of}
    alarms = {(ids[a.product, a.lot], json.dumps(astuple(a.series))): a for a in found.alarms}
    places = sorted(place for place in alarms if place > after)
    cursor = cursor_after("alarms", *places[limit - 1]) if len(places) > limit else None
    items = tuple(alarms[place] for place in places[:limit])
    return AlarmPage(items, cursor, found.unwatched, found.charts)
