"""What each page, route and command reads, as calls of the operations that they call."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from typing import Any

from benchmarks.plant.rows import BOARDS_A_YEAR, BOARDS_PER_LOT, PROBER, PRODUCT
from station.db.database import Database
from station.db.models import now
from station.db.results import Filter
from station.events.sweep import Lookout, Sweep
from station.lut.keys import Key
from station.operations import faults, lut_checks
from station.operations import records as lists
from station.operations.audit import LogFilter, read_log
from station.operations.benches.screen import read_choices, read_screen
from station.operations.browsing import Period, Records, list_stations, open_records
from station.operations.comparing import groups, trends
from station.operations.comparing import lots as views
from station.operations.engineering.entries import find_replacement
from station.operations.events.reading import list_events
from station.operations.events.running import read_backlog
from station.operations.floor.actions import read_unreleased, read_waiting
from station.operations.floor.search import search
from station.operations.floor.yields import read_losses, read_yields
from station.operations.lots.affected import find_affected
from station.operations.lots.status import holds_behind, read_lot_status
from station.operations.paging import lists as pages
from station.operations.paging.alarms import page_alarms
from station.operations.paging.pages import Paging, cursor_after
from station.operations.paging.sources import show_result
from station.operations.results import plain

QUICK_S, USUAL_S = 0.05, 1.0
# The lot that is ingested from files, and so has curves to draw.
REAL_LOT = "real"


@dataclass(frozen=True)
class Question:
    group: str
    """The slowest of a group is reported."""
    name: str
    ask: Callable[[], object]
    target_s: float | None = USUAL_S


def overview(records: Records, period: Period) -> object:
    yields, losses = read_yields(records, None, period), read_losses(records, None, period)
    return yields, losses, read_waiting(records, None, now())


def _trend(records: Records, period: Period) -> object:
    history, has_limit = trends.read_trends(records, PRODUCT, period)
    trend = history.trend(next(series for series, limited in has_limit.items() if limited))
    return trend.capability, trends.list_splits(records, trend)


def _lot(records: Records, lot: str) -> views.LotView:
    offered = views.lots_by_product(records)[PRODUCT]
    views.lots_on_offer(records, PRODUCT, offered, Period())
    view = views.view_lot(records, lot, PRODUCT)
    views.read_history(records, view.status)
    return view


def _board(records: Records) -> object:
    board = views.board_results(records, _lot(records, REAL_LOT), f"{REAL_LOT}-000")
    assert board
    return views.board_curves(records, board.worst), views.read_peers(records, board.worst)


def _compare(records: Records, by: str) -> object:
    lots = records.lots_in(PRODUCT, Period(50))
    groups.list_ways(records, lots)
    chosen = list(groups.list_groups(records, PRODUCT, lots, by).values())[:3]
    groups.list_metrics(records, PRODUCT, chosen)
    return groups.compare_groups(records, PRODUCT, chosen, "L3")


def _faults(records: Records, period: Period) -> object:
    faults.product_of_newest_fault(records)
    lots = records.lots_in(PRODUCT, period.at_most())
    return faults.count_faults(records, lots), faults.latest_faults(records, lots, None, 1000)


def _bench(records: Records) -> object:
    return read_choices(records), list_stations(records), read_screen(records, "bench-1")


def _sweep(db: str, sweep: Lookout | Sweep) -> None:
    with Database.open(db, "write") as database:
        sweep.run(database, now())


class Questions:
    def __init__(self, db: str, boards: int) -> None:
        self.db, self.boards = db, boards
        self.serial = f"S{10_000_000 + boards // 2}"
        # One of the largest product, from the middle of the years.
        self.lot = f"L{100_001 + boards // BOARDS_PER_LOT // 10 * 5}"
        self.middle = now() - timedelta(days=365 * boards / BOARDS_A_YEAR / 2)

    def __iter__(self) -> Iterator[Question]:
        for part in (self._quick, self._pages, self._results, self._routes, self._commands):
            yield from part()

    def _page(self, read: Callable[..., object], *arguments: object) -> Callable[[], object]:
        def ask() -> object:
            with open_records(self.db) as records:
                assert records.plant
                return read(records, *arguments)

        return ask

    def _route(self, read: Callable[..., object], *arguments: object) -> Callable[[], object]:
        return lambda: json.dumps(plain(read(self.db, *arguments)))

    def _listed(self, where: Filter) -> object:
        return list(lists.list_results(self.db, where)) or lists.why_no_results(self.db, where)

    def _quick(self) -> Iterator[Question]:
        serial, where = partial(Question, "A serial's search"), Filter(serial=self.serial)
        yield serial("results --serial", partial(self._listed, where), QUICK_S)
        yield serial("route", self._route(pages.page_results, where, Paging()), QUICK_S)
        yield serial("page", self._page(search, self.serial), QUICK_S)
        for bench in ("bench-1", "old-bench", "new-bench", None):
            known = self._page(read_screen, bench)().findings  # type: ignore[attr-defined]
            poll = partial(Question, "A bench's poll", target_s=QUICK_S)
            yield poll(f"{bench}", self._page(read_screen, bench, None, known))
            yield poll(f"{bench}, after a change", self._page(read_screen, bench))
        yield Question("A lot's status", "", self._route(read_lot_status, self.lot))

    def _pages(self) -> Iterator[Question]:
        today, middle = now().date(), self.middle.date()
        periods = {
            "20 lots": Period(20),
            "50 lots": Period(50),
            "30 days": Period(since=today - timedelta(days=29), until=today),
            "an old month": Period(since=middle - timedelta(days=29), until=middle),
            "all lots": Period(),
        }
        reads: dict[str, Callable[..., object]] = {
            "Overview": overview,
            "Yield": lambda records, period: read_yields(records, None, period),
            "Trends": _trend,
            "Faults": _faults,
        }
        for page, read in reads.items():
            for name, period in periods.items():
                group = f"{page}, all lots" if period == Period() else page
                yield Question(group, name, self._page(read, period))
        for text in ("1", "s1", "L1", self.serial[-6:], "nothing"):
            yield Question("Search for a part of a name", text, self._page(search, text))
        others: dict[str, Callable[[Records], object]] = {
            "Lot": lambda records: views.lot_results(records, _lot(records, self.lot)),
            "Board": _board,
            "Bench": _bench,
            "Compare lots": partial(_compare, by="lot"),
            "Compare benches": partial(_compare, by="station"),
            "Needs action": lambda records: read_unreleased(records, None),
            "Refused files": lambda records: records.refusals(),
            "LUT": lambda records: lut_checks.list_checks(records),
            "LUT, replacing an entry": lambda records: find_replacement(records, Key(PROBER)),
        }
        for name, read in others.items():
            yield Question("Other pages", name, self._page(read))

    def _places(self, listed: str, rows: int) -> dict[str, Paging]:
        places = {"first": 0, "middle": rows // 2, "last": max(rows - 50, 0)}
        return {name: Paging(cursor_after(listed, place)) for name, place in places.items()}

    def _results(self) -> Iterator[Question]:
        day, future = timedelta(days=1), now() + timedelta(days=9)
        stated: dict[str, tuple[Any, ...]] = {
            "product": (PRODUCT, "product-7", "none"),
            "lot": (self.lot, "none"),
            "serial": ("none",),
            "structure": ("L3", "none"),
            "station": ("bench-1", "old-bench", "none"),
            "operator": ("operator-5", "visitor", "none"),
            "verdicts": (["pass"], ["fail"], ["error"], ["marginal"], ["fail", "marginal"]),
            "since": (self.middle, now() - day, future),
            "until": (self.middle, now() - 9999 * day),
        }
        filters = [Filter(**{name: one}) for name, values in stated.items() for one in values]
        filters += [
            Filter(),
            Filter(since=self.middle, until=self.middle + day),
            Filter("product-7", verdicts=["fail"]),
            Filter(PRODUCT, structure="none"),
            Filter(PRODUCT, since=now() - day),
            Filter("product-7", station="old-bench"),
            Filter(station="bench-1", verdicts=["fail"]),
        ]
        for place, paging in self._places("results", 2 * self.boards + self.boards // 50).items():
            ask = partial(self._route, pages.page_results)
            for where in filters:
                name = ", ".join(f"{key} {value}" for key, value in vars(where).items() if value)
                yield Question("API: results", f"{name}; {place}", ask(where, paging))
            yield Question("API: results", f"retests; {place}", ask(Filter(), paging, True))
            yield Question(
                "API: results", f"withdrawn; {place}", ask(Filter(), paging, False, True)
            )

    def _routes(self) -> Iterator[Question]:
        lots, other = self.boards // BOARDS_PER_LOT, partial(Question, "API: other routes")
        for product in (None, PRODUCT, "product-7", "none"):
            for listed, read in (("lots", pages.page_lots), ("refusals", pages.page_refused)):
                for place, paging in self._places(listed, lots).items():
                    yield other(f"{listed} {product}; {place}", self._route(read, paging, product))
            for types in ((), ("test.judged",), ("bench.silent",)):
                for cursor in (0, self.boards, 2 * self.boards):
                    ask = self._route(list_events, Paging(str(cursor)), types, product)
                    yield Question("API: events", f"{product} {types}; after {cursor}", ask)
        none = LogFilter()
        logs = [none, replace(none, lot=self.lot), replace(none, actions=["hold"])]
        logs += [LogFilter(**{name: "none"}) for name in ("product", "serial", "by")]  # type: ignore[arg-type]
        for where in (*logs, replace(none, since=now())):
            for place, paging in self._places("audit entries", 2 * lots).items():
                name = ", ".join(f"{key} {value}" for key, value in vars(where).items() if value)
                yield other(f"log {name}; {place}", self._route(pages.page_log, where, paging))
        yield other("alarms", self._route(page_alarms, Paging()))
        yield other("result", self._route(show_result, self.boards))
        yield other("metrics", self._route(read_backlog))

    def _commands(self) -> Iterator[Question]:
        from station.ingest.plan import make_plan
        from station.ingest.reanalysis import find_stale

        def stale(records: Records) -> object:
            with records.database.reading() as session:
                plan = make_plan(records.database, PRODUCT)
                return find_stale(session, plan, Filter(lot=self.lot))

        db, lookout, sweep = self.db, Lookout(), Sweep()
        commands: dict[str, Callable[[], object]] = {
            "results --lot": partial(self._listed, Filter(lot=self.lot)),
            "results --since": partial(self._listed, Filter(since=now() - timedelta(hours=6))),
            "results --station": partial(self._listed, Filter(station="old-bench")),
            "results --serial, mistyped": partial(self._listed, Filter(serial=f"{self.serial}x")),
            "results --lot, mistyped": partial(self._listed, Filter(lot=f"{self.lot}x")),
            "results --require-pass": partial(holds_behind, db, Filter(serial=self.serial)),
            "alarms": partial(lists.find_alarms, db, None, 20),
            "refused list": partial(lists.list_refused, db),
            "log --last": partial(read_log, db, LogFilter(), 50),
            "events --type": partial(list_events, db, Paging(), ["alarm.raised"], newest=True),
            "reanalyze --lot, its choice": self._page(stale),
        }
        for name, ask in commands.items():
            yield Question("Commands", name, ask)
        yield Question("`lots`, which lists all", "", partial(lists.list_lots, db), None)
        yield Question(
            "`lot affected`, by every failed check", "", partial(find_affected, db), None
        )
        yield Question("The service's sweep", "checks, benches", partial(_sweep, db, lookout))
        yield Question("The service's sweep", "alarms", partial(_sweep, db, sweep))
