"""All that a certificate shows."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from sqlalchemy import select
from sqlalchemy.orm import Session

from station.db.blobs import load_file
from station.db.lots import Tally, find_lot, tallies
from station.db.models import RefusedFile
from station.db.provenance import Provenance, SourceFile, provenances
from station.db.results import Filter, Result, find_results
from station.errors import ArchiveError
from station.formats.instruments import instrument_in
from station.quality.loss_units import LossUnits
from station.quality.plant import Plant, read_plant
from station.quality.release.evidence import Evidence
from station.quality.release.status import LotStatus
from station.recipes.recipe import Structure

# A longer list of distinct values is cut here, and says so.
MOST_LISTED = 12
_ADVICE = re.compile(r"(?<=\.) [A-Z`][^.]*`station [^`]*`[^.]*\.| \(Check: [^()]*--accept [^()]*\)")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def listed(values: Iterable[object], none: str = "not recorded", most: int = MOST_LISTED) -> str:
    distinct = list(dict.fromkeys(str(value) for value in values if value not in (None, "")))
    more = len(distinct) - most
    comma = "; " if any("," in text for text in distinct) else ", "
    return comma.join(distinct[:most]) + f" and {more} more" * (more > 0) or none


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
    instruments: Mapping[str, str | None]
    """By a file's hash. A file that could not be fetched from the archive is left out."""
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

    def settings_of(self, structure: str) -> list[Structure]:
        """Return the structure in each version of the recipe that judged it."""
        ids = {self.sources[r.analysis_id].recipe_id for r in self.results_of(structure)}
        return [self.evidence.versions[i].recipe.structures[structure] for i in sorted(ids)]

    def instruments_of(self, results: Sequence[Result]) -> str:
        files = [file for result in results for file in self.sources[result.analysis_id].files]
        names = [self.instruments[file.sha256] for file in files if file.sha256 in self.instruments]
        unnamed = f"; not named in {counted(names.count(None), 'file')}"
        read = listed(names, "not named in the files") + unnamed * (any(names) and not all(names))
        if unread := len(files) - len(names):
            return f"{read}; " * bool(names) + f"not known for {counted(unread, 'archived file')}"
        return read

    def unfetched(self, results: Sequence[Result]) -> int:
        """Count the tests with a file that could not be fetched from the archive."""
        files = (self.sources[result.analysis_id].files for result in results)
        return sum(any(file.sha256 not in self.instruments for file in own) for own in files)

    def time(self, at: datetime) -> str:
        return f"{at.astimezone(self.plant.zone):%Y-%m-%d %H:%M}"

    @property
    def zone(self) -> str:
        return self.plant.time_zone or "UTC"

    def public(self, text: str) -> str:
        """Return a message with no folders, and no advice on which command to run."""
        return _ADVICE.sub("", without_folders(text, self.paths))


def without_folders(text: str, paths: Iterable[str]) -> str:
    """Messages name a file by its path at the plant, which is not the customer's business."""
    if "/" in text or "\\" in text:
        for path in sorted((path for path in paths if path in text), key=len, reverse=True):
            text = text.replace(path, SourceFile(path, "", None).base_name)
    return text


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
    files = {file.sha256: file.name for t in tests for file in sources[t.analysis_id].files}
    stored, plant = find_lot(session, lot.product, lot.lot), read_plant(session)
    instruments, causes = {}, []
    for key, name in files.items():
        try:
            instruments[key] = instrument_in(load_file(session, key, name))
        except ArchiveError as error:
            causes.append(str(error))
    lacks = f"The certificate lacks the curves and instruments of {len(causes)} raw file(s)"
    return Contents(
        lot,
        status,
        at,
        plant,
        load_file(session, plant.logo.sha256, "the plant's logo").content if plant.logo else None,
        tests,
        withdrawn,
        tallies(session, [stored.id]).get(stored.id) if stored else None,
        sources,
        instruments,
        paths_of(session, lot, sources),
        tuple(f"{lacks}: {cause}" for cause in causes[:1]),
    )
