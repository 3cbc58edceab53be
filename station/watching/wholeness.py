"""Whether a file that has stopped growing is finished, or its writer has only paused."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from sqlalchemy import select

from station.analysis.tdr import Recording
from station.db.blobs import load_file
from station.db.database import Database
from station.db.models import Analysis, Lot, Test, TestFile
from station.db.results import current
from station.errors import ArchiveError, DatabaseError, UnavailableError
from station.formats.text import RawFile
from station.ingest.arrivals import Arrival
from station.ingest.plan import Plan
from station.judging.evaluate import Source, read_files
from station.recipes.structure import Structure
from station.rf.networks.resample import SAME_FREQUENCY


@dataclass(frozen=True)
class Ending:
    stop_hz: float
    ends_line: bool
    samples: int = 0
    """Of a waveform, which has no highest frequency to fall short of."""
    parsed: Source | None = field(default=None, compare=False, repr=False)
    """So that the analysis need not parse the file again."""


def ending_of(structure: Structure, arrival: Arrival) -> Ending | None:
    """Return how a file ends, or None if it cannot be read as it is."""
    return _ending(structure, arrival.readable.file) if arrival.readable else None


def with_parsed(arrival: Arrival, ending: Ending | None) -> Arrival:
    if ending is None:
        return arrival
    return replace(arrival, content=replace(arrival.read(), parsed=ending.parsed))


def _ending(structure: Structure, file: RawFile) -> Ending | None:
    try:
        [source] = read_files(structure, [file])
    except Exception:  # noqa: BLE001 - if it stays so, ingest refuses it with the cause.
        return None
    # UTF-16 pads a line end with zeros, and old Windows software adds Ctrl-Z.
    last = file.content[-8:].rstrip(b"\0\x1a")[-1:]
    if isinstance(source, Recording):
        return Ending(math.inf, last.isspace(), len(source.content.waveform.values), source)
    return Ending(source.sweep.stop_hz, last.isspace(), parsed=source)


class Wholeness:
    """A file is whole if it ends as the last valid file of its structure did.

    Most cuts leave a broken row, but one between rows shows only against such an example.
    """

    def __init__(self, database: Database, plan: Plan) -> None:
        self._database, self._plan = database, plan
        self._examples: dict[str, Ending] = {}

    def is_whole(self, name: str, ending: Ending | None) -> bool:
        if name not in self._examples:
            self._examples[name] = self._stored_example(name) or self._least_expected(name)
        example = self._examples[name]
        stop_hz = self._plan.recipe.structures[name].sweep_to or example.stop_hz
        return (
            ending is not None
            and ending.stop_hz >= stop_hz * (1 - SAME_FREQUENCY)
            and ending.samples >= example.samples
            and (ending.ends_line or not example.ends_line)
        )

    def learn(self, name: str, endings: Sequence[Ending | None]) -> None:
        """Take the files of a valid test for the example, so that a new sweep waits only once."""
        if known := [ending for ending in endings if ending]:
            self._examples[name] = replace(
                min(known, key=lambda ending: ending.stop_hz), parsed=None
            )

    def _stored_example(self, name: str) -> Ending | None:
        own = (Lot.product == self._plan.recipe.name, Test.structure == name)
        last = current(Test.id).where(*own, Analysis.verdict != "error").order_by(Test.id.desc())
        query = select(TestFile).where(TestFile.test_id == last.limit(1).scalar_subquery())
        try:
            with self._database.reading() as session:
                stored = session.scalars(query).first()
                file = load_file(session, stored.sha256, stored.name) if stored else None
        except UnavailableError:
            raise
        except (ArchiveError, DatabaseError):
            # An old file that is damaged or out of reach must not stop the line.
            return None
        ending = _ending(self._plan.structure(name), file) if file else None
        return ending and replace(ending, parsed=None)

    def _least_expected(self, name: str) -> Ending:
        """Before the first test, expect the band of the limits and of the golden coupons."""
        structure, lookup = self._plan.recipe.structures[name], self._plan.lookups.get(name)
        stops_hz = [structure.highest_limit_hz, *structure.record_at]
        if lookup and lookup.fixture.eps_eff:
            stops_hz.append(lookup.fixture.thru.stop_hz)
        return Ending(max(stops_hz), ends_line=True)
