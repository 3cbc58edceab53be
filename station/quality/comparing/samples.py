"""Some of a structure's results: each board's last valid test, from the newest lots."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import ColumnElement, Row

from station.db.lots import LotName
from station.db.models import Analysis, Board, Test
from station.db.provenance import Provenance, provenances
from station.db.results import Filter, Result, is_latest, results_of, results_query
from station.db.slices import in_slices
from station.quality.loss_units import LossUnits
from station.quality.records import Records
from station.rf.loss.fit import LossFit

# A mean of this many is known to a twentieth of σ, and they are read in under 0.1 s.
MOST_RESULTS = 400
LOTS_PER_QUERY = 10

Fit = tuple[LossFit, float]
"""With the frequency that it is usable to."""


@dataclass(frozen=True)
class Sample:
    results: Sequence[Result]
    """In the units of their limits."""
    sources: dict[int, Provenance]
    """By analysis."""
    whole: bool
    """No board was left out."""

    def without(self, serial: str) -> "Sample":
        return replace(self, results=[r for r in self.results if r.serial != serial])

    @property
    def fits(self) -> list[Fit]:
        return stored_fits(self.sources[result.analysis_id] for result in self.results)


def stored_fits(sources: Iterable[Provenance]) -> list[Fit]:
    """Return the fits of the loss that have a usable band."""
    stored = (source.details for source in sources)
    return [(LossFit(**d["fit"]), d["usable_to_hz"]) for d in stored if d.get("usable_to_hz")]


def is_last_valid() -> tuple[ColumnElement[bool], ...]:
    """The tests that trends and distributions count."""
    return Analysis.verdict != "error", is_latest(ignoring_errors=True)


def read_sample(
    records: Records, product: str, lots: Sequence[LotName], where: Filter, most: int = MOST_RESULTS
) -> Sample:
    """`lots` has the oldest first."""
    query = results_query(where, retests=True, withdrawn=False, among_few=True).where(
        *is_last_valid()
    )
    query = query.order_by(Test.tested_at.desc(), Test.id.desc())
    ids = [lot.id for lot in reversed(lots)]
    rows: list[Row[Any]] = []
    with records.database.snapshot() as session:
        for some in in_slices(ids, LOTS_PER_QUERY):
            page = query.where(Board.lot_id.in_(some))
            rows += session.execute(page.limit(most + 1 - len(rows))).all()
            if len(rows) > most:
                break
        results = list(results_of(session, rows[:most]))
        sources = provenances(session, [result.analysis_id for result in results])
    units = LossUnits(records.newest_recipe(product))
    return Sample([units.result(result) for result in results], sources, len(rows) <= most)
