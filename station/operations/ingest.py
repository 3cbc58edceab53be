"""Taking measurements in: a batch of files, a watched folder, or the files that were refused."""

import importlib
import os
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from station.actor import Role, require
from station.checklist import Check
from station.db.database import Database
from station.db.lot_summaries import store_summaries
from station.db.refusals import choose_refusals
from station.errors import InputError, UnavailableError, about
from station.formats.tables import column_name
from station.formats.times import parse_time
from station.ingest.arrivals import Disk
from station.ingest.identify import Batch, Identifier, Refusal, Subject
from station.ingest.manifest import Manifest, absolute, read_manifest
from station.ingest.plan import make_plan
from station.ingest.retry import retry_refusals
from station.ingest.run import Ingested, ingest_groups, record_refusals
from station.ingest.unattended import Unattended
from station.names import checked_name
from station.operations.results import ASIDE
from station.parallel import Progress, no_progress
from station.recipes.overrides import NO_OVERRIDES, Overrides
from station.recipes.patterns import FIELDS
from station.verdicts import VERDICTS
from station.watching.polling import POLL_S
from station.watching.settings import Event, Timing, Watch

# The analysis imports these when it first needs them, which would delay the first verdict.
SLOW_IMPORTS = ("pyarrow.compute", "scipy.interpolate", "scipy.optimize")


@dataclass(frozen=True)
class JudgedTest(Subject):
    verdict: str
    reason: str | None


@dataclass(frozen=True)
class IngestSummary:
    """Counts of a batch, and the tests and files that somebody must look at."""

    stored: int
    lots: tuple[str, ...]
    verdicts: dict[str, int]
    """Of the tests that were stored."""
    unchanged: int
    reanalyzed: int
    ignored: int
    accepted: tuple[Check, ...]
    attention: tuple[JudgedTest, ...]
    refused: tuple[Refusal, ...]
    warnings: tuple[str, ...]
    warned: Mapping[str, Sequence[Subject]] = field(metadata=ASIDE, repr=False)
    """The tests that have each warning. One about the manifest has none."""
    standing: frozenset[str] = field(metadata=ASIDE, repr=False)
    """The verdicts of all its tests, new or not, and those that their structures have now."""
    subjects: Sequence[Subject] = field(metadata=ASIDE, repr=False)
    """Of all its tests."""


@dataclass(frozen=True)
class VerdictEvent(JudgedTest):
    standing: str
    new: bool
    warnings: tuple[str, ...]
    accepted: tuple[Check, ...]
    reanalyzed: bool
    event: str = "verdict"

    @classmethod
    def of(cls, test: Ingested) -> Self:
        values = vars(test) | vars(test.subject)
        del values["subject"], values["fingerprint"]
        return cls(**values)


@dataclass(frozen=True)
class RefusalEvent(Refusal):
    event: str = "refused"


def stated_facts(conditions: Iterable[str] = (), **facts: str | None) -> dict[str, str]:
    """Check what is said in place of the files' names. A condition is like temperature=23C."""
    stated = {name: value for name, value in facts.items() if value is not None}
    if "tested_at" in stated:
        parse_time(stated["tested_at"])
    for condition in conditions:
        title, _, value = condition.partition("=")
        name = column_name(title)
        if not name or not value or name in (*FIELDS, "file", "tested_at"):
            raise InputError(f"'{condition}' is not a condition like temperature=23C.")
        stated[name] = value
    return {name: checked_name(value, what=name) for name, value in stated.items()}


def require_right_to_ingest(overrides: Overrides) -> None:
    """Overruling a check can turn an `error` into a `pass`, as a change of the recipe can."""
    require(Role.OPERATOR)
    if overrides:
        with about("overruling a check or a file's unit"):
            require(Role.ENGINEER)


def ingest_files(
    db: str,
    recipe: str,
    paths: Sequence[Path] = (),
    manifest: Path | None = None,
    facts: Mapping[str, str] | None = None,
    overrides: Overrides = NO_OVERRIDES,
    jobs: int = 1,
    progress: Progress = no_progress,
) -> IngestSummary:
    """Judge and store files, those in folders, or a manifest's. `facts` are from `stated_facts`."""
    require_right_to_ingest(overrides)
    listed = read_manifest(manifest) if manifest else Manifest()
    with Database.open(db, "write") as database:
        plan = make_plan(database, recipe, overrides)
        batch = find_batch(Identifier(plan.recipe, facts or {}, listed), paths)
        refusals = [*batch.refusals, *batch.incomplete]
        source = Disk(facts or {}, listed)
        record_refusals(database, plan, refusals, source)
        results = ingest_groups(database, plan, batch.groups, jobs, source)
        done = [*refusals, *progress(results, len(batch.groups), "Ingesting")]
        store_summaries(database)
    return summary_of(done, batch.ignored, listed.warnings)


def find_batch(identifier: Identifier, paths: Sequence[Path]) -> Batch:
    batch = identifier.batch(paths or identifier.manifest.rows)
    if not (batch.groups or batch.refusals or batch.incomplete):
        given = ", ".join(map(str, paths)) or identifier.manifest.path or identifier.recipe.name
        raise InputError(f"{given}: no measurement files were found.")
    return batch


def retry_refused(
    db: str,
    ids: Collection[int] | None = None,
    product: str | None = None,
    overrides: Overrides = NO_OVERRIDES,
) -> IngestSummary:
    """Try these refusals again, or with None all that are open."""
    require(Role.ENGINEER)
    done: list[Ingested | Refusal] = []
    with Database.open(db, "write") as database:
        with database.reading() as session:
            chosen = choose_refusals(session, ids, product)
        for name in dict.fromkeys(refusal.product for refusal in chosen):
            of_product = [refusal for refusal in chosen if refusal.product == name]
            done += retry_refusals(database, make_plan(database, name, overrides), of_product)
        store_summaries(database)
    return summary_of(done)


def summary_of(
    results: Sequence[Ingested | Refusal], ignored: int = 0, warnings: Iterable[str] = ()
) -> IngestSummary:
    tests = [result for result in results if isinstance(result, Ingested)]
    verdicts = Counter(test.verdict for test in tests if test.new)
    warned: dict[str, list[Subject]] = {text: [] for text in warnings}
    for test in tests:
        for text in test.warnings:
            warned.setdefault(text, []).append(test.subject)
    return IngestSummary(
        stored=verdicts.total(),
        lots=tuple(dict.fromkeys(test.subject.lot for test in tests if test.new)),
        verdicts={verdict: verdicts[verdict] for verdict in VERDICTS},
        unchanged=len(tests) - verdicts.total(),
        reanalyzed=sum(test.reanalyzed for test in tests),
        ignored=ignored,
        accepted=tuple(dict.fromkeys(check for test in tests for check in test.accepted)),
        attention=tuple(
            JudgedTest(**vars(t.subject), verdict=t.verdict, reason=t.reason)
            for t in tests
            if t.reason
        ),
        refused=tuple(result for result in results if isinstance(result, Refusal)),
        warnings=tuple(warned),
        warned=warned,
        standing=frozenset(verdict for t in tests for verdict in (t.verdict, t.standing)),
        subjects=[test.subject for test in tests],
    )


def watch_folder(
    db: str,
    recipe: str,
    folder: Path,
    facts: Mapping[str, str],
    overrides: Overrides,
    settle_s: float,
    patience_s: float,
    *,
    report: Callable[[VerdictEvent | RefusalEvent], None],
    tell: Callable[[str], None],
    stopping: Callable[[], bool],
) -> None:
    """Judge and store each file as it is saved, until `stopping`. `tell` is given the notices."""
    from station.watching.watch import Watcher

    require_right_to_ingest(overrides)
    watch = watch_of(folder, recipe, facts, overrides, settle_s, patience_s)
    for module in SLOW_IMPORTS:
        importlib.import_module(module)
    run, say = Unattended(stopping, tell), telling(report, tell)
    # Not `Database.open`: after a power cut, a station may be up before its server.
    with Database(db) as database:
        watcher = Watcher(database, folder, recipe, facts, watch.timing, stopping, overrides)
        while not stopping():
            with run.outlasting("Files wait in their folder until it works again."):
                for event in watcher.step():
                    say(event)
                run.recovered()
                run.sleep(0 if watcher.busy else POLL_S)
        with suppress(UnavailableError):
            watcher.beat(stopped=True)


def watch_of(
    folder: Path,
    recipe: str,
    facts: Mapping[str, str],
    overrides: Overrides,
    settle_s: float,
    patience_s: float,
) -> Watch:
    if not os.path.isdir(folder):  # noqa: PTH112
        raise InputError(f"{folder}: is not a folder.")
    timing = Timing(settle_s, max(settle_s, patience_s))
    return Watch(absolute(folder), recipe, facts, timing, overrides)


def telling(
    report: Callable[[VerdictEvent | RefusalEvent], None], tell: Callable[[str], None]
) -> Callable[[Event | str], None]:
    """Return a function that gives each thing that a watcher says to one of these two."""

    def say(event: Event | str) -> None:
        if isinstance(event, Ingested):
            report(VerdictEvent.of(event))
        elif isinstance(event, Refusal):
            report(RefusalEvent(event.files, event.reason))
        else:
            tell(event if isinstance(event, str) else f"{event.kind}: {event.message}")

    return say
