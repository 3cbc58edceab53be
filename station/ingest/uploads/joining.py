"""A test whose files come in separate uploads: a coupon's lengths, or an assembly's set.

A file that is alone is kept as a refused file. The upload that completes the set takes it from
there. A file that is part of a test already is never used again, so a retest needs all of them.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from sqlalchemy import func, or_, select
from sqlalchemy.orm import Session

from station.db.blobs import load_file
from station.db.database import Database
from station.db.models import RefusedFile, Test, TestFile
from station.db.refusals import INCOMPLETE
from station.errors import ArchiveError, InputError
from station.ingest.arrivals import SCANNED, Arrival, Content, Place
from station.ingest.history import Earlier
from station.ingest.identify import WHOLE_RETEST, Batch, Group, Identifier, Identity, Refusal
from station.ingest.plan import Plan
from station.ingest.retry import Version
from station.ingest.run import record_refusals

# Of a stored file that is only read again. No refusal is at this place, so none is closed by it.
_NOWHERE = Place("", "", uploaded=True)


@dataclass
class Joiner:
    """Adds the files that it finds to `arrivals`."""

    database: Database
    plan: Plan
    identifier: Identifier
    arrivals: dict[Path, Arrival]

    def complete(self, incomplete: Refusal) -> Group | Refusal:
        """Return the test that these files are part of, or keep them and say what is missing."""
        own = [self.identifier.identify(path) for path in incomplete.files]
        try:
            found = self._join(own)
        except ArchiveError as error:
            # It is not kept, since nothing is new. An error would hold up the bench's other files.
            reason = f"it is part of a stored test, whose other files cannot be read: {error}"
            return replace(incomplete, reason=f"{incomplete.files[0]}: {reason}")
        if isinstance(found, Refusal):
            kept = replace(found, files=incomplete.files)
            record_refusals(self.database, self.plan, [kept], self.arrivals.get)
            # The last file may have come at the same moment, and not have seen this one.
            found = self._join(own)
        return replace(found, files=incomplete.files) if isinstance(found, Refusal) else found

    def _join(self, own: list[Identity]) -> Group | Refusal:
        with self.database.snapshot() as session:
            earlier = Earlier.read(session, self.plan.recipe.name, own[0].subject)
            test_ids = [test.id for test in earlier.with_withdrawn]
            if stored := self._stored(session, own, test_ids):
                return stored
            # The newest of each part.
            waiting = {one.part: (one, v) for one, v in self._waiting(session, own[0], test_ids)}
        others = [found for part, found in waiting.items() if all(o.part != part for o in own)]
        # A set can have hundreds of files, so their bytes are fetched only when it is whole.
        if isinstance(lacking := self._group([*own, *(one for one, _ in others)]), Refusal):
            return replace(lacking, reason=lacking.reason + f" {WHOLE_RETEST}" * bool(test_ids))
        kept = ((one, version.arrival(self.database)) for one, version in others)
        return self._group([*own, *(self._add(one, file) for one, file in kept if file)])

    def _group(self, identities: list[Identity]) -> Group | Refusal:
        batch = Batch()
        self.identifier.group(batch, identities)
        return batch.groups[0] if batch.groups else [*batch.incomplete, *batch.refusals][0]

    def _add(self, identity: Identity, arrival: Arrival) -> Identity:
        """A manifest's row or a scan may give several parts of one name."""
        path = identity.path
        while self.arrivals.setdefault(path, arrival).content != arrival.content:
            path = path.with_name(f"{identity.role or 'earlier'} {path.name}")
        return replace(identity, path=path)

    def _stored(self, session: Session, own: list[Identity], test_ids: list[int]) -> Group | None:
        """Return the test that has these very files, as when an upload is sent twice."""
        by_hash = {self.arrivals[one.path].read().file.sha256: one for one in own}
        roles = self.plan.recipe.structures[own[0].subject.structure].role_names
        query = select(TestFile).where(TestFile.test_id.in_(test_ids))
        tests: dict[int, list[TestFile]] = {}
        for row in session.scalars(query.order_by(TestFile.test_id.desc(), TestFile.position)):
            tests.setdefault(row.test_id, []).append(row)
        for rows in tests.values():
            # Under a recipe with other roles than it had, it is not the same test.
            alike = tuple(filter(None, (row.role for row in rows))) == roles
            if alike and by_hash.keys() <= {row.sha256 for row in rows}:
                return tuple(self._of_stored(session, by_hash, rows))
        return None

    def _of_stored(
        self, session: Session, own: Mapping[str, Identity], rows: list[TestFile]
    ) -> Iterator[Identity]:
        first = next(iter(own.values()))
        modified_at = self.arrivals[first.path].read().modified_at
        for row in rows:
            if row.sha256 in own:
                yield own[row.sha256]
            else:
                content = Content(load_file(session, row.sha256, row.name), modified_at)
                identity = replace(first, path=Path(row.name), length_m=row.length_m, role=row.role)
                facts = {"path": row.name, "flags": {}, "manifest": []}
                yield self._add(identity, Arrival(_NOWHERE, content, facts))

    def _waiting(
        self, session: Session, own: Identity, test_ids: list[int]
    ) -> Iterator[tuple[Identity, Version]]:
        """Yield what this bench has sent to the same folder since the board's last test."""
        query = select(RefusedFile).where(
            RefusedFile.product == self.plan.recipe.name,
            RefusedFile.host == self.arrivals[own.path].place.host,
            RefusedFile.resolution.is_(None),
            RefusedFile.sha256.is_not(None),
            RefusedFile.reason.contains(INCOMPLETE),
            or_(RefusedFile.serial == own.subject.serial, RefusedFile.serial.is_(None)),
        )
        if since := session.scalar(select(func.max(Test.ingested_at)).where(Test.id.in_(test_ids))):
            query = query.where(RefusedFile.refused_at > since)
        wanted = own.subject, own.station, self.identifier.folder_of_test(own.path)
        scan = self.arrivals[own.path].facts.get(SCANNED)
        for record in session.scalars(query.order_by(RefusedFile.refused_at, RefusedFile.id)):
            # A new scan asks for every file again.
            if scan and record.facts.get(SCANNED) != scan:
                continue
            version = Version(record)
            identifier = version.identifier(self.plan)
            with suppress(InputError):
                one = identifier.identify(version.path)
                if (one.subject, one.station, identifier.folder_of_test(one.path)) == wanted:
                    yield one, version
