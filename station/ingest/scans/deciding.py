"""Whose a file is, on a bench that scans. Where that cannot be known, it is nobody's."""

from dataclasses import dataclass, replace
from hashlib import sha256

from sqlalchemy import select
from sqlalchemy.orm import Session

from station.db.models import RefusedFile, Scan, ScanFile, StoredFile, TestFile
from station.ingest.arrivals import SCANNED, Arrival, Claim, Sighting
from station.ingest.scans.naming import Name, Step
from station.ingest.scans.turns import CANCELLED, newest_scan, shared_now, turn_of, waiting_scan
from station.recipes.clues import DOUBT
from station.recipes.patterns import ROLE
from station.recipes.recipe import Recipe

# A file that its writer has not finished is sought among this many scans of the plant.
RECENT_SCANS = 1000
_AGAIN = "Scan the board, wait until the page asks, and measure again."


def decide(session: Session, recipe: Recipe, arrival: Arrival, seen: Sighting) -> Arrival | None:
    """Return the file with its claim, or None if it goes by its name as on any other bench."""
    newest = newest_scan(session, seen.bench)
    if newest is None or arrival.facts["manifest"]:
        return None
    turn = turn_of(newest, recipe.name, shared_now(session))
    after = turn if seen.after is None else seen.after
    return _Case(session, recipe, arrival, replace(seen, after=after), newest).decide()


@dataclass(frozen=True)
class _Case:
    session: Session
    recipe: Recipe
    arrival: Arrival
    seen: Sighting
    newest: Scan

    @property
    def _name(self) -> Name:
        return Name(self.recipe, self.arrival.facts["path"])

    def decide(self) -> Arrival | None:
        if taken := self._taken_before():
            scan = self.session.get_one(Scan, taken.scan_id)
            if taken.structure is None:
                return self._nobodys(scan, str(taken.reason), taken.id)
            return self._given(scan, (taken.structure, taken.role or taken.length_m), taken.id)
        before, after = (self._scan(turn) for turn in (self.seen.before, self.seen.after))
        name = self._name
        if after and after is before:
            return self._within(after)
        # Where the moment is in doubt, a name that says the same as the scan settles it.
        agrees = after and name.has_serial_of(after) and name.has_lot_of(after)
        if after and agrees and self.seen.before is not None:
            return self._within(after)
        if not (self.seen.before or self.seen.after):
            return None
        if before and self.seen.after != str(before.id):
            return self._unscanned("was saved at about the time of a new scan", before)
        return self._unscanned("was saved before the scan" if after else "has no scan", self.newest)

    def _scan(self, turn: str | None) -> Scan | None:
        scan = self.session.get(Scan, number) if (number := waiting_scan(turn)) else None
        own = scan and (scan.bench, scan.product) == (self.seen.bench, self.recipe.name)
        return scan if own else None

    def _taken_before(self) -> ScanFile | None:
        """Find the same saving, as after a lost answer, or one that could not be read then."""
        same = select(ScanFile).join(Scan).where(ScanFile.path == self.arrival.place.path)
        same = same.where(Scan.bench == self.seen.bench, Scan.product == self.recipe.name)
        if content := self.arrival.readable:
            saved = ScanFile.sha256 == content.file.sha256, ScanFile.saved_at == content.modified_at
            if found := self.session.scalar(same.where(*saved).limit(1)):
                return found
        before, after = map(waiting_scan, (self.seen.before, self.seen.after))
        scan_id = before if before == after else None if content else self.newest.id
        unread = same.where(ScanFile.scan_id == scan_id, ScanFile.sha256.is_(None))
        return self.session.scalar(unread.limit(1)) if scan_id else None

    def _within(self, scan: Scan) -> Arrival | None:
        name = self._name
        if scan.ended == CANCELLED:
            return self._unscanned("was saved for a scan that was cancelled", scan)
        if other := name.other_board(self.session, scan):
            scanned = f"serial {scan.serial} of lot {scan.lot}"
            return self._doubt(f"its name says {other}, but the scan was of {scanned}", scan)
        wanted: list[Step] = [(structure, part) for structure, part in scan.wanted]
        named = name.steps
        steps = [s for s in wanted if s[0] in self.recipe.structures and s in (named or wanted)]
        if not steps or named == []:
            return self._unscanned(f"is not what was asked for serial {scan.serial}", scan)
        asked = self.seen.before == self.seen.after == f"{scan.id}.{scan.turn}"
        only = name.has_serial_of(scan) and len(wanted) == 1 and scan.turn == 0
        if not ((asked and steps[0] == wanted[0]) or len(named or ()) == 1 or only):
            return self._unscanned("was saved before the page asked for it", scan)
        if cause := self._used_before(scan):
            return self._doubt(cause, scan)
        return self._given(scan, steps[0])

    def _used_before(self, scan: Scan) -> str | None:
        """The copy of a stored test is left to become an `error` when it is stored."""
        if (content := self.arrival.readable) is None:
            return None
        file, session = content.file, self.session
        refused = session.scalars(select(RefusedFile).filter_by(sha256=file.sha256))
        owners = {(one.lot, one.serial) for one in refused if one.serial or not self.seen.by_hand}
        stored = select(TestFile.test_id).filter_by(sha256=file.sha256).limit(1)
        if owners - {(scan.lot, scan.serial)} and not session.scalar(stored):
            return "is the same as a file that was refused before this scan"
        last = select(ScanFile).where(ScanFile.scan_id >= scan.id - RECENT_SCANS).join(Scan)
        last = last.where(Scan.bench == scan.bench, ScanFile.path == self.arrival.place.path)
        earlier = session.scalar(last.order_by(ScanFile.id.desc()).limit(1))
        if earlier is None or earlier.sha256 is None:
            return None
        its = session.get_one(Scan, earlier.scan_id)
        size = session.scalar(select(StoredFile.size_bytes).filter_by(sha256=earlier.sha256))
        own = earlier.structure and (its.lot, its.serial) == (scan.lot, scan.serial)
        if own or size is None or size >= len(file.content):
            return None
        grown = sha256(file.content[:size]).hexdigest() == earlier.sha256
        return "is the rest of a file that was begun before this scan" if grown else None

    def _unscanned(self, cause: str, scan: Scan) -> Arrival | None:
        """It is the board's that its name says, or else nobody's."""
        if self._name.has_a_serial(self.session, scan):
            return None
        return self._doubt(f"{cause}, and its name does not say whose it is", scan)

    def _doubt(self, cause: str, scan: Scan) -> Arrival:
        name = self.arrival.facts["path"].rpartition("/")[2]
        return self._nobodys(scan, f"{name}: {cause}. {_AGAIN}")

    def _nobodys(self, scan: Scan, reason: str, file_id: int | None = None) -> Arrival:
        # It may be a failure, so it holds the lot that was on the bench.
        lot = scan.lot if scan.product == self.recipe.name else None
        flags = self.arrival.facts["flags"] | {"station": scan.bench}
        facts = self.arrival.facts | {"flags": flags, DOUBT: {"reason": reason, "lot": lot}}
        # If it may be the waiting board's, the next file would be taken for the wrong structure.
        stops = waiting_scan(self.seen.after) == self.newest.id
        claim = Claim(self.newest.id, None, None, None, file_id, stops)
        return replace(self.arrival, facts=facts, claim=claim)

    def _given(self, scan: Scan, step: Step, file_id: int | None = None) -> Arrival:
        structure, part = step
        flags = self.arrival.facts["flags"] | {
            "lot": scan.lot,
            "serial": scan.serial,
            "structure": structure,
            "station": scan.bench,
            "operator": scan.operator,
        }
        if isinstance(part, str):
            flags[ROLE] = part
        elif part:
            flags["length"] = f"{part!r} m"
        facts = {**self.arrival.facts, "flags": flags, SCANNED: scan.id}
        claim = Claim(scan.id, scan.turn, structure, part, file_id)
        return replace(self.arrival, facts=facts, claim=claim)
