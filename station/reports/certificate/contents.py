"""All that a certificate shows."""

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

from sqlalchemy import select
from sqlalchemy.orm import Session

from station.db.blobs import load_file
from station.db.lots import Tally, find_lot, tallies
from station.db.models import RefusedFile
from station.db.provenance import Provenance, base_name, provenances
from station.db.results import Filter, Result, find_results
from station.errors import ArchiveError
from station.formats.instruments import instrument_in
from station.names import counted, first_few
from station.quality.loss_units import LossUnits
from station.quality.plant import Plant, read_plant
from station.quality.release.evidence import Evidence
from station.quality.release.status import LotStatus
from station.recipes.structure import Structure
from station.reports.certificate.choosing import chosen
from station.reports.messages import without_commands

# A longer list of distinct values is cut here, and says so.
MOST_LISTED = 12


def listed(values: Iterable[object], none: str = "not recorded", most: int = MOST_LISTED) -> str:
    distinct = list(dict.fromkeys(str(value) for value in values if value not in (None, "")))
    comma = "; " if any("," in text for text in distinct) else ", "
    return first_few(distinct, most, comma) or none


@dataclass(frozen=True)
class Contents:
    evidence: Evidence
    status: LotStatus
    made_at: datetime
    plant: Plant
    logo: bytes | None
    tests: Sequence[Result]
    """With the retests, by serial and structure."""
    withdrawn: Sequence[Result]
    tally: Tally | None
    sources: Mapping[int, Provenance]
    """By analysis."""
    instruments: Mapping[int, Sequence[str | None]]
    """By analysis, one for each file. A file that could not be fetched is left out."""
    out_of_reach: Set[int]
    """The analyses with a file that was needed, and could not be fetched from the archive."""
    paths: Sequence[str]
    """Of every file that a message may name."""
    warnings: tuple[str, ...]
    """For whoever makes the certificate."""

    @cached_property
    def units(self) -> LossUnits:
        return LossUnits(self.evidence.newest.recipe)

    @cached_property
    def standing(self) -> list[Result]:
        """The tests that the lot's state gives as the boards' results."""
        ids = {i for board in self.status.boards for i in board.analysis_ids}
        return [test for test in self.tests if test.analysis_id in ids]

    @cached_property
    def scrapped(self) -> set[str]:
        return {board.serial for board in self.status.boards if board.state == "scrapped"}

    @cached_property
    def results(self) -> list[Result]:
        """Those of the boards that are not scrapped."""
        return [result for result in self.standing if result.serial not in self.scrapped]

    @property
    def structures(self) -> list[str]:
        """In the recipe's order, with any that the newest version no longer has at the end."""
        tested = sorted({result.structure for result in self.standing})
        return list(dict.fromkeys([*self.evidence.newest.recipe.structures, *tested]))

    def results_of(self, structure: str) -> list[Result]:
        return [result for result in self.results if result.structure == structure]

    def valid_of(self, structure: str) -> list[Result]:
        """The same without the bad measurements, whose numbers say nothing of the board."""
        return [result for result in self.results_of(structure) if result.verdict != "error"]

    def settings_of(self, structure: str) -> list[Structure]:
        """Return the structure in each version of the recipe that judged it."""
        ids = {self.sources[r.analysis_id].recipe_id for r in self.results_of(structure)}
        return [self.evidence.versions[i].recipe.structures[structure] for i in sorted(ids)]

    def settings_for(self, result: Result) -> Structure:
        return settings_for(self.evidence, self.sources, result)

    def instruments_of(self, results: Sequence[Result]) -> str:
        files = [file for result in results for file in self.sources[result.analysis_id].files]
        names = [name for result in results for name in self.instruments[result.analysis_id]]
        unnamed = f"; not named in {counted(names.count(None), 'file')}"
        read = listed(names, "not named in the files") + unnamed * (any(names) and not all(names))
        if unread := len(files) - len(names):
            return f"{read}; " * bool(names) + f"not known for {counted(unread, 'archived file')}"
        return read

    def unfetched(self, results: Sequence[Result]) -> int:
        """Count the tests with a file that could not be fetched from the archive."""
        return sum(result.analysis_id in self.out_of_reach for result in results)

    def time(self, at: datetime) -> str:
        return f"{at.astimezone(self.plant.zone):%Y-%m-%d %H:%M}"

    @property
    def zone(self) -> str:
        return self.plant.time_zone or "UTC"

    def public(self, text: str) -> str:
        return for_customer(text, self.paths)


def settings_for(lot: Evidence, sources: Mapping[int, Provenance], result: Result) -> Structure:
    """Return the structure in the version of the recipe that judged this result."""
    return lot.versions[sources[result.analysis_id].recipe_id].recipe.structures[result.structure]


def for_customer(text: str, paths: Iterable[str]) -> str:
    """Return a message without the plant's folders, and without advice on which command to run."""
    if "/" in text or "\\" in text:
        for path in sorted((path for path in paths if path in text), key=len, reverse=True):
            text = text.replace(path, base_name(path))
    return without_commands(text)


def paths_of(session: Session, lot: Evidence, sources: Mapping[int, Provenance]) -> list[str]:
    refused = select(RefusedFile.path).where(RefusedFile.id.in_([file.id for file in lot.refusals]))
    stored = (file.name for source in sources.values() for file in source.files)
    return [*stored, *session.scalars(refused)]


def read_contents(session: Session, lot: Evidence, status: LotStatus, at: datetime) -> Contents:
    """Call it in the snapshot that `lot` and `status` are from."""
    where = Filter(lot.product, lot.lot)
    units = LossUnits(lot.newest.recipe)
    tests = list(map(units.result, find_results(session, where, retests=True)))
    withdrawn = list(find_results(session, where, withdrawn=True))
    sources = provenances(session, [test.analysis_id for test in (*tests, *withdrawn)])
    stored, plant = find_lot(session, lot.product, lot.lot), read_plant(session)
    found = Contents(
        lot,
        status,
        at,
        plant,
        load_file(session, plant.logo.sha256, "the plant's logo").content if plant.logo else None,
        tests,
        withdrawn,
        tallies(session, [stored.id]).get(stored.id) if stored else None,
        sources,
        {},
        set(),
        paths_of(session, lot, sources),
        (),
    )
    return _with_files(session, found)


def _with_files(session: Session, found: Contents) -> Contents:
    """An assembly's instruments are stored, so its files are needed only where it is drawn."""
    instruments: dict[int, list[str | None]] = {}
    for test in found.tests:
        if counts := found.sources[test.analysis_id].details.get("instruments"):
            instruments[test.analysis_id] = [name for name, count in counts for _ in range(count)]
    assemblies = {test.structure for test in found.tests if test.analysis_id in instruments}
    needed = [test for test in found.tests if test.analysis_id not in instruments]
    needed += (test for name in assemblies for test in chosen(found.results_of(name)))
    files = {f.sha256: f.name for test in needed for f in found.sources[test.analysis_id].files}
    named, causes = {}, []
    for key, name in files.items():
        try:
            named[key] = instrument_in(load_file(session, key, name))
        except ArchiveError as error:
            causes.append(str(error))
    out_of_reach = set()
    for test in needed:
        keys = [file.sha256 for file in found.sources[test.analysis_id].files]
        instruments.setdefault(test.analysis_id, [named[key] for key in keys if key in named])
        if any(key not in named for key in keys):
            out_of_reach.add(test.analysis_id)
    lacks = (
        f"The certificate lacks the curves and instruments of {counted(len(causes), 'raw file')}"
    )
    warnings = tuple(f"{lacks}: {cause}" for cause in causes[:1])
    return replace(found, instruments=instruments, out_of_reach=out_of_reach, warnings=warnings)
