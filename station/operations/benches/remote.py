"""`ingest` and `watch` on a bench that has a token, and no database."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from station.client.calls import as_sent, ask_briefing, ask_holds, send
from station.client.connection import REJECTED, Connection, Server, ServiceError
from station.db.refusals import INCOMPLETE
from station.errors import InputError
from station.ingest.arrivals import Disk, this_host
from station.ingest.identify import Batch, Identifier, Refusal, Subject
from station.ingest.manifest import Manifest, absolute, read_manifest
from station.ingest.run import Ingested
from station.ingest.uploads.sent import SentFile, Upload
from station.operations.ingest import (
    IngestSummary,
    RefusalEvent,
    VerdictEvent,
    find_batch,
    summary_of,
    telling,
    watch_of,
)
from station.operations.lots.status import Shipment
from station.parallel import Progress, no_progress
from station.quality.release.gate import holds_on
from station.quality.release.holds import Hold
from station.recipes.overrides import NO_OVERRIDES, Overrides
from station.watching.relay import Relay
from station.watching.spool import Spool, usual_home

__all__ = ["Server"]

T = TypeVar("T")
# A batch that has begun outlasts a restart of the service. Then it gives up, and can be run again.
OUTAGE_S = 60.0


def send_files(
    server: Server,
    recipe: str,
    paths: Sequence[Path] = (),
    manifest: Path | None = None,
    facts: Mapping[str, str] | None = None,
    overrides: Overrides = NO_OVERRIDES,
    jobs: int = 1,
    progress: Progress = no_progress,
) -> IngestSummary:
    """Do what `ingest_files` does, through the service. `jobs` uploads are under way at once."""
    listed = read_manifest(manifest) if manifest else Manifest()
    with Connection(server) as connection:
        told = _patiently(lambda: ask_briefing(connection, recipe, overrides), begun=False)
        identifier = Identifier(told.recipe, facts or {}, listed)
        batch = find_batch(identifier, paths)
        upload = Upload(recipe, (), facts or {}, overrides, this_host())
        sender = _Sender(connection, upload, Disk(facts or {}, listed))
        # What is no file has nothing for the service to keep.
        absent = [one for one in batch.refusals if not any(map(os.path.isfile, one.files))]
        refused = [one for one in batch.refusals if one not in absent]
        sets = _by_subject(identifier, replace(batch, refusals=refused))
        threads = ThreadPoolExecutor(jobs)
        try:
            answers = progress(threads.map(sender, sets), len(sets), "Ingesting")
            done = [result for answer in answers for result in answer]
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
    return summary_of([*absent, *done], batch.ignored, listed.warnings)


def _by_subject(identifier: Identifier, batch: Batch) -> list[list[Path]]:
    """A board's retests and lengths go in one upload, so that the service can put them in order."""
    sets: dict[Subject | Path, list[Path]] = {}
    refused = (path for one in (*batch.refusals, *batch.incomplete) for path in one.files)
    for path in (*refused, *(one.path for group in batch.groups for one in group)):
        key: Subject | Path = path
        with suppress(InputError):
            key = identifier.identify(path).subject
        sets.setdefault(key, []).append(path)
    return list(sets.values())


def _patiently(call: Callable[[], T], begun: bool = True) -> T:
    deadline = time.monotonic() + OUTAGE_S
    while True:
        try:
            return call()
        except ServiceError as error:
            if not (error.is_outage and (begun or error.status)) or time.monotonic() > deadline:
                raise
            time.sleep(error.pause_s)


@dataclass(frozen=True)
class _Sender:
    connection: Connection
    upload: Upload
    disk: Disk

    def __call__(self, paths: Sequence[Path]) -> list[Ingested | Refusal]:
        arrivals = {path: self.disk(path) for path in paths}
        gone = [Refusal((p,), f"{p}: is not a file.") for p in paths if not arrivals[p]]
        files = [as_sent(path, arrival) for path, arrival in arrivals.items() if arrival]
        return [*gone, *self._results(files)] if files else [*gone]

    def _results(self, files: list[SentFile]) -> Iterator[Ingested | Refusal]:
        try:
            answer = _patiently(lambda: send(self.connection, replace(self.upload, files=files)))
        except ServiceError as error:
            if error.status not in REJECTED or (len(files) == 1 and files[0].problem):
                raise
            yield from self._singly(files, error)
        else:
            yield from answer.refused
            yield from answer.tests

    def _singly(self, files: list[SentFile], error: ServiceError) -> Iterator[Ingested | Refusal]:
        """Send the files of an upload that was too large, or else a note of the one that is."""
        if len(files) == 1:
            problem = f"{files[0].name}: was not taken by {error}"
            yield from self._results([replace(files[0], content=b"", problem=problem)])
            return
        waiting: list[Refusal] = []
        for file in sorted(files, key=lambda file: (bool(file.modified_at), file.modified_at or 0)):
            for result in self._results([file]):
                if isinstance(result, Refusal) and INCOMPLETE in result.reason:
                    waiting.append(result)
                    continue
                if isinstance(result, Ingested):
                    waiting.clear()
                yield result
        yield from waiting


def list_remote_holds(server: Server, shipments: Iterable[Shipment]) -> list[tuple[str, Hold]]:
    """Return each hold on these boards, with its lot."""
    found = []
    with Connection(server) as connection:
        for one in shipments:
            rows, scrapped = _patiently(partial(ask_holds, connection, one.product, one.lot))
            holds = [Hold(*(row[field.name] for field in fields(Hold))) for row in rows]
            holds = holds_on(holds, scrapped, one.serials, one.structures)
            found += [(one.lot, hold) for hold in holds]
    return found


def relay_folder(
    server: Server,
    recipe: str,
    folder: Path,
    facts: Mapping[str, str],
    overrides: Overrides,
    settle_s: float,
    patience_s: float,
    *,
    spool: Path | None = None,
    report: Callable[[VerdictEvent | RefusalEvent], None],
    tell: Callable[[str], None],
    stopping: Callable[[], bool],
) -> None:
    """Do what `watch_folder` does, through the service, with a spool below the folder `spool`."""
    watch = watch_of(folder, recipe, facts, overrides, settle_s, patience_s)
    home = absolute(spool or usual_home())
    if watch.root.is_relative_to(home):
        raise InputError(f"{folder}: is inside the spool. Choose another with --spool.")
    with Connection(server) as connection, Spool(home, recipe, watch.root) as kept:
        Relay(connection, kept, watch, telling(report, tell), stopping).run()
