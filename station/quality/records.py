"""A database's lots, recipes and look-up table, as trends, alarms and reports read them."""

from collections.abc import Container, Iterable, Sequence
from datetime import datetime
from functools import cached_property

from station.db.database import Database
from station.db.floor.outcomes import lots_tested_between
from station.db.lot_metrics import Series
from station.db.lot_summaries import LotSummary, read_summaries
from station.db.lots import LotName, Tally, find_lot, list_lots
from station.db.models import ProberCheck, RecipeVersion
from station.db.prober_checks import Use, checks_around
from station.db.recipes import list_recipes
from station.db.refusals import RefusalRecord, find_refusals
from station.errors import InputError, NotFoundError, about
from station.lut.lookup import Table
from station.quality.periods import Period
from station.quality.plant import Plant, read_plant
from station.recipes.metrics import METRICS
from station.recipes.recipe import Recipe, parse_recipe
from station.units import format_frequency


def metric_name(metric: str) -> str:
    return METRICS[metric].title if metric in METRICS else metric


def metric_label(series: Series, unit: bool = False, pair: bool = True) -> str:
    at = f" at {format_frequency(series.frequency_hz)}" if series.frequency_hz else ""
    of = ", worst pair" if series.worst_pair else f", pair {series.pair}" * bool(series.pair)
    in_unit = f" ({series.unit})" * bool(unit and series.unit)
    return metric_name(series.metric) + at + of * pair + in_unit


def series_title(series: Series, unit: bool = False) -> str:
    return f"{series.structure}: {metric_label(series, unit)}"


def pair_order(name: str) -> tuple[int, str]:
    """Put pair 2 before pair 10."""
    return len(name), name


def series_order(series: Series) -> tuple[str, int, float]:
    place = list(METRICS).index(series.metric) if series.metric in METRICS else len(METRICS)
    return series.structure, place, series.frequency_hz or 0


class Records:
    """Make one for each page or command. It keeps what it has read."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self.lut = Table(database)
        self._summaries: dict[int, LotSummary] = {}
        self._parsed: dict[int, Recipe] = {}
        self._tested: dict[tuple[datetime, datetime | None], set[int]] = {}

    @cached_property
    def lots(self) -> dict[str, list[LotName]]:
        """Each product's lots, oldest first. The product with the newest lot comes first.

        Studies are among them. For a yield, a trend or a Pareto, use `lots_of`.
        """
        with self.database.reading() as session:
            newest_first = list_lots(session)[::-1]
        products: dict[str, list[LotName]] = {}
        for lot in newest_first:
            products.setdefault(lot.product, []).append(lot)
        return {product: lots[::-1] for product, lots in products.items()}

    @cached_property
    def versions(self) -> dict[int, RecipeVersion]:
        with self.database.reading() as session:
            return {version.id: version for version in list_recipes(session, retired=True)}

    def checks_around(self, uses: Iterable[Use]) -> list[ProberCheck]:
        with self.database.reading() as session:
            return checks_around(session, uses)

    @cached_property
    def plant(self) -> Plant:
        with self.database.reading() as session:
            return read_plant(session)

    def refusals(self, product: str | None = None) -> list[RefusalRecord]:
        """Return the files that are still refused, the newest first."""
        with self.database.reading() as session:
            return find_refusals(session, product)[::-1]

    def lots_and_studies(self, product: str) -> list[LotName]:
        if product not in self.lots:
            known = ", ".join(sorted(self.lots)) or "none"
            raise NotFoundError(f"product {product} has no lots. Products with lots: {known}.")
        return self.lots[product]

    def lots_of(self, product: str, last: int | None = None) -> list[LotName]:
        """Return the lots of production. A product with only studies has none."""
        return [lot for lot in self.lots_and_studies(product) if not lot.study][-(last or 0) :]

    def lots_in(self, product: str, period: Period) -> list[LotName]:
        """Return the lots that started in a period, oldest first."""
        lots = self.lots_of(product)
        if period.since or period.until:
            lots = [lot for lot in lots if period.has(lot.started_at, self.plant.zone)]
        return lots[-(period.last_lots or 0) :]

    def tested_between(self, start: datetime, end: datetime | None) -> set[int]:
        """Return the ids of the lots that have a test in that time."""
        if (start, end) not in self._tested:
            with self.database.reading() as session:
                self._tested[start, end] = lots_tested_between(session, start, end)
        return self._tested[start, end]

    def lot(self, name: str, product: str | None = None) -> LotName:
        products = list(self.lots) if product is None else [product]
        found = [lot for of in products for lot in self.lots_and_studies(of) if lot.name == name]
        if not found:
            of = "" if product is None else f" of {product}"
            raise NotFoundError(f"there is no lot {name}{of}. `station lots` lists them.")
        if len(found) > 1:
            owners = " and ".join(sorted(lot.product for lot in found))
            raise InputError(f"{owners} each have a lot {name}. Choose one with --recipe.")
        return found[0]

    def between(self, product: str, names: Sequence[str]) -> list[LotName]:
        """Return the lots from one to another. Either may have been withdrawn since."""
        with self.database.reading() as session:
            ends = [find_lot(session, product, name) or self.lot(name, product) for name in names]
        first, last = sorted((lot.started_at, lot.id) for lot in ends)
        return [lot for lot in self.lots_of(product) if first <= (lot.started_at, lot.id) <= last]

    def recipe(self, recipe_id: int) -> Recipe:
        if recipe_id not in self._parsed:
            stored = self.versions[recipe_id]
            with about(f"recipe {stored.name}, version {stored.version}"):
                self._parsed[recipe_id] = parse_recipe(stored.source)
        return self._parsed[recipe_id]

    def newest_recipe(self, product: str) -> Recipe:
        return self.recipe(max(v.id for v in self.versions.values() if v.name == product))

    def summaries(self, lots: Sequence[LotName]) -> dict[int, LotSummary]:
        if unread := [lot.id for lot in lots if lot.id not in self._summaries]:
            self._summaries |= read_summaries(self.database, unread)
        return {lot.id: self._summaries[lot.id] for lot in lots}

    def pairs(self, lots: Sequence[LotName], series: Series) -> list[str]:
        """Return the pairs that have a metric in these lots."""
        worst, summaries = series.of_pair(None), self.summaries(lots).values()
        return sorted({pair for one in summaries for pair in one.pairs(worst)}, key=pair_order)

    def tallies(self, lots: Sequence[LotName]) -> dict[int, Tally]:
        return {lot_id: summary.tally for lot_id, summary in self.summaries(lots).items()}

    def untested(self, recipe_id: int, tested: Container[str]) -> tuple[str, ...]:
        """Return the structures that a board lacks, by the newest recipe among its tests."""
        return tuple(name for name in self.recipe(recipe_id).structures if name not in tested)

    def incomplete(self, tally: Tally) -> int:
        """Count the boards on which a structure of their recipe was never tested."""
        return sum(
            tested.boards
            for tested in tally.tested
            if self.untested(tested.recipe_id, tested.structures)
        )
