"""Taking files from a folder as they are saved.

The folder is the queue: nothing in it is moved or changed, and a file is noted as dealt with only
after its test or its refusal is committed. So a crash at any moment costs one reading at most.
"""

import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from station.db.benches import HEARTBEAT_S, record_heartbeat
from station.db.database import Database
from station.db.lot_summaries import SUMMARIES_EVERY_S, store_summaries
from station.db.refusals import INCOMPLETE, RefusalRecord, find_refusals
from station.errors import InputError
from station.ingest.arrivals import Arrival, Disk
from station.ingest.identify import Batch, Group, Identifier, Identity, Refusal, Subject
from station.ingest.live_plan import LivePlan
from station.ingest.manifest import absolute
from station.ingest.plan import Plan
from station.ingest.retry import retry_refusals
from station.ingest.run import Ingested, ingest_groups, record_refusals
from station.ingest.scans.taking import Unfinished, take_scanned
from station.ingest.scans.turns import current_turn, mark_heard, waiting_scan
from station.ingest.uploads.joining import Joiner
from station.recipes.overrides import NO_OVERRIDES, Overrides
from station.watching.backlog import Backlog
from station.watching.inbox import Inbox, Ledger
from station.watching.polling import Poller, Stamp
from station.watching.settings import Event, Notice, Timing, Watch, briefing_notices, not_finished
from station.watching.turns import Turns
from station.watching.wholeness import Ending, Wholeness, ending_of, with_parsed

# A backlog is worked off in slices of this length, so that a new file need not wait behind it.
SLICE_S = 0.5
# How often an idle watcher asks whether the recipe or the LUT has changed.
PLAN_EVERY_S = 2.0


@dataclass(frozen=True)
class _Files:
    """The files that go together, and the test or the refusal that they make."""

    paths: tuple[Path, ...]
    structure: str | None
    making: Group | Refusal
    joins: bool = False
    """They are some of a set, whose others may have been kept already."""


class Watcher:
    """Call `step` over and over. After an `UnavailableError` the next call goes on from there."""

    def __init__(
        self,
        database: Database,
        folder: Path,
        recipe_name: str,
        flags: Mapping[str, str],
        timing: Timing,
        stopping: Callable[[], bool] = lambda: False,
        overrides: Overrides = NO_OVERRIDES,
    ) -> None:
        self._database, self._stopping = database, stopping
        self._watch = Watch(absolute(folder), recipe_name, flags, timing, overrides)
        self._live = LivePlan(database, recipe_name, overrides)
        self._shift: _Shift | None = None
        self._turns, self._heard = Turns(), ""
        self._plan_due = self._summaries_due = self._beat_due = 0.0

    @property
    def busy(self) -> bool:
        """Whether files are ready, so that the next step should follow at once."""
        return bool(self._shift and self._shift.inbox.due())

    def step(self) -> Iterator[Event]:
        """Look once, and yield what became of the files that are ready."""
        started = time.monotonic()
        due = self._shift.inbox.due() if self._shift else []
        if self._shift is None or due or started >= self._plan_due:
            plan = self._live.get()
            if self._shift is None or plan is not self._shift.plan:
                yield from self._adopt(plan)
            self._plan_due = started + PLAN_EVERY_S
        assert self._shift
        self._turns.ask(self._turn)
        yield from self._shift.look()
        self._answer_scan()
        # Where looking is slow, as much time again goes to the files.
        deadline = time.monotonic() + max(SLICE_S, time.monotonic() - started)
        for path in filter(self._shift.inbox.is_due, due):
            yield from self._shift.take(path)
            if self._stopping() or time.monotonic() > deadline:
                break
        if started >= self._beat_due:
            self.beat()
        if started >= self._summaries_due and not len(self._shift.inbox):
            store_summaries(self._database)
            self._summaries_due = started + SUMMARIES_EVERY_S

    def _turn(self) -> str:
        with self._database.reading() as session:
            return current_turn(session, self._watch.bench, self._watch.recipe)

    def _answer_scan(self) -> None:
        turns, watch = self._turns, self._watch
        if turns.news.is_set():
            turns.news.clear()
            turns.ask(self._turn)
        if turns.looked and turns.looked != self._heard and waiting_scan(turns.looked):
            with self._database.writing() as session:
                mark_heard(session, watch.bench, watch.recipe, turns.looked)
            self._heard = turns.looked

    def beat(self, stopped: bool = False) -> None:
        if self._shift:
            beat = self._watch.heartbeat(len(self._shift.inbox), stopped)
            with self._database.writing() as session:
                record_heartbeat(session, beat, account=None)
            self._beat_due = time.monotonic() + HEARTBEAT_S

    def _adopt(self, plan: Plan) -> Iterator[Event]:
        """Start afresh, since a new recipe may name other files and accept refused ones."""
        watch = self._watch
        shift = _Shift(self._database, plan, watch, self._turns)

        def refused() -> list[RefusalRecord]:
            with self._database.reading() as session:
                found = find_refusals(session, plan.recipe.name)
            return [refusal for refusal in found if shift.ledger.covers(refusal.host, refusal.path)]

        # Only their kept bytes: what is on the disk now may still be being written.
        for result in retry_refusals(self._database, plan, refused(), look_on_disk=False):
            if isinstance(result, Ingested):
                yield result
            if self._stopping():
                break
        left = len(refused())
        self._turns.ask(self._turn)
        yield from shift.look(backlog=True)
        self._shift = shift
        yield from briefing_notices(watch, plan.version, len(shift.inbox), plan.problems, left)


class _Shift:
    """The watch under one version of the recipe and one state of the LUT."""

    def __init__(self, database: Database, plan: Plan, watch: Watch, turns: Turns) -> None:
        self.plan, self._database, self._timing = plan, database, watch.timing
        self.ledger = Ledger(database, plan.recipe.name, watch.root)
        self.inbox = Inbox(self.ledger.read(), watch.timing.settle_s, turns)
        self._bench = watch.bench
        self._identifier, self._disk = Identifier(plan.recipe, watch.facts), Disk(watch.facts)
        self._poller, self._wholeness = Poller(watch.root), Wholeness(database, plan)
        self._siblings: dict[Subject, dict[Path, Identity]] = {}
        self._backlog = Backlog(self.inbox, self._identifier)

    def look(self, backlog: bool = False) -> Iterator[Notice]:
        changes, notices = self.inbox.look(self._poller, self._identifier.wants, backlog)
        self._backlog.note(changes, backlog)
        if self._identifier.groups_files:
            for path, stamp in changes.items():
                self._index(path, present=stamp is not None)
        yield from notices

    def _index(self, path: Path, present: bool) -> None:
        with suppress(InputError):
            identity = self._identifier.identify(path)
            siblings = self._siblings.setdefault(identity.subject, {})
            siblings[path] = identity
            if not present:
                del siblings[path]

    def _files_of(self, path: Path) -> _Files:
        try:
            identity = self._identifier.identify(path)
        except InputError as error:
            return _Files((path,), None, Refusal((path,), str(error)))
        batch, structure = Batch(), identity.subject.structure
        siblings = self._siblings.get(identity.subject, {}) | {path: identity}
        if identity.role:
            # Its other files may be of the last test, and about to be saved over.
            siblings = {other: one for other, one in siblings.items() if other in self.inbox}
        self._identifier.group(batch, siblings.values())
        for refusal in batch.refusals + batch.incomplete:
            if path in refusal.files:
                joins = bool(identity.role) and refusal in batch.incomplete
                return _Files(refusal.files, structure, refusal, joins)
        group = next(group for group in batch.groups if identity in group)
        return _Files(tuple(one.path for one in group), structure, group)

    def take(self, path: Path) -> Iterator[Event]:
        """Store the test or the refusal that a file is part of, unless it is too early."""
        seen = self.inbox.sighting(path, self._bench)
        if (seen.before or seen.after != "") and (yield from self._take_scanned(path)):
            return
        files = self._files_of(path)
        arrivals, stamps = {}, {}
        for one in files.paths:
            if not (found := self.inbox.read_settled(one, self._disk)):
                self.inbox.postpone(path, self._timing.settle_s)
                return
            arrivals[one], stamps[one] = found
        if path not in self.inbox:
            return
        endings: list[Ending | None] = []
        if files.structure:
            for one, arrival in arrivals.items():
                if not (whole := self._finished(one, endings, files.structure, arrival)):
                    yield from self._wait(path, one)
                    return
                arrivals[one] = whole
        result = self._store(files, arrivals)
        yield from self._tell(path, result, endings)
        self._finish(path, arrivals.values(), stamps)

    def _take_scanned(self, path: Path) -> Generator[Event, None, bool]:
        """Return False for a file that goes by its name."""
        found = self.inbox.read_settled(path, self._disk)
        if not found or path not in self.inbox:
            self.inbox.postpone(path, self._timing.settle_s)
            return True
        endings: list[Ending | None] = []
        (arrival, stamp), seen = found, self.inbox.sighting(path, self._bench)
        finished = partial(self._finished, path, endings)
        result = take_scanned(self._database, self.plan, path, arrival, seen, finished)
        if isinstance(result, Unfinished):
            yield from self._wait(path, path)
        elif result:
            yield from self._tell(path, result, endings)
            self._finish(path, [arrival], {path: stamp})
        return result is not None

    def _finished(
        self, path: Path, endings: list[Ending | None], structure: str, arrival: Arrival
    ) -> Arrival | None:
        """Return a file with what was read in it, unless it looks unfinished and may still grow."""
        endings.append(ending := ending_of(self.plan.structure(structure), arrival))
        patient = self.inbox.until_quiet_s(path, self._timing.patience_s)
        if patient and not self._wholeness.is_whole(structure, ending):
            return None
        return with_parsed(arrival, ending)

    def _wait(self, path: Path, unfinished: Path) -> Iterator[Notice]:
        self.inbox.postpone(path, self.inbox.until_quiet_s(unfinished, self._timing.patience_s))
        if self.inbox.is_news(unfinished, (notice := not_finished(unfinished)).message):
            yield notice

    def _tell(
        self, path: Path, result: Ingested | Refusal, endings: list[Ending | None]
    ) -> Iterator[Event]:
        if isinstance(result, Ingested):
            if result.verdict != "error":
                self._wholeness.learn(result.subject.structure, endings)
            yield result
        elif self.inbox.is_news(path, result.reason):
            yield Notice("Waiting", result.reason) if INCOMPLETE in result.reason else result

    def _finish(self, path: Path, arrivals: Iterable[Arrival], stamps: dict[Path, Stamp]) -> None:
        if all(arrival.readable for arrival in arrivals):
            self.ledger.write(stamps)
            self.inbox.finish(stamps)
        else:
            # A lock or a fault of the network ends without changing the file, so keep trying.
            self.inbox.postpone(path, self._timing.patience_s)

    def _store(self, files: _Files, arrivals: dict[Path, Arrival]) -> Ingested | Refusal:
        making = files.making
        if isinstance(making, Refusal):
            if files.joins and all(one.readable for one in arrivals.values()):
                arrivals = dict(arrivals)
                joiner = Joiner(self._database, self.plan, self._identifier, arrivals)
                making = joiner.complete(making)
            else:
                record_refusals(self._database, self.plan, [making], arrivals.get)
        if isinstance(making, Refusal):
            return making
        [result] = ingest_groups(self._database, self.plan, [making], source=arrivals.get)
        return result
