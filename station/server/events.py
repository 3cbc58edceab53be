"""Sweeping for events and sending them while the service runs, with their metrics."""

from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, asynccontextmanager

from fastapi import FastAPI
from prometheus_client import Counter
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.concurrency import run_in_threadpool

from station.errors import DatabaseError
from station.operations.events.running import read_backlog, sending_events


class _Backlog(Collector):
    """From the database, so every instance gives the same numbers."""

    def __init__(self, db: str) -> None:
        self._db = db

    def collect(self) -> Iterator[Metric]:
        try:
            subscriptions = read_backlog(self._db)
        except DatabaseError:
            return
        backlog = GaugeMetricFamily(
            "station_event_backlog",
            "Events not yet delivered to a subscription.",
            labels=("subscription", "state"),
        )
        for one in subscriptions:
            backlog.add_metric((one.name, "waiting"), one.waiting)
            backlog.add_metric((one.name, "given_up"), one.given_up)
        yield backlog


@asynccontextmanager
async def events(app: FastAPI) -> AsyncIterator[None]:
    db, registry = app.state.settings.database, app.state.registry
    deliveries = Counter(
        "station_event_deliveries",
        "Events that this instance has sent, failed to send, or given up.",
        ("kind", "outcome"),
        registry=registry,
    )
    registry.register(backlog := _Backlog(db))

    def tally(kind: str, outcome: str, count: int) -> None:
        deliveries.labels(kind, outcome).inc(count)

    running = ExitStack()
    try:
        running.enter_context(sending_events(db, tally))
        yield
    finally:
        await run_in_threadpool(running.close)
        registry.unregister(deliveries)
        registry.unregister(backlog)
