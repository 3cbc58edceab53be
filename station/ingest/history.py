"""What the tests that are stored already say about a new one."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from hashlib import sha256
from typing import Any

from sqlalchemy import bindparam, func, select
from sqlalchemy.orm import Session

from station.db.lots import has_tests
from station.db.models import AHEAD, SAVED_OVER, Analysis, Board, Lot, Test, TestFile, now
from station.db.results import current
from station.ingest.identify import Subject
from station.ingest.plan import Plan
from station.ingest.timing import CLOCK_SLACK, FileTime
from station.judging.evaluate import as_cut_short, stops_early
from station.judging.outcome import Outcome
from station.recipes.overrides import OVERRIDES
from station.rf.networks.resample import SAME_FREQUENCY

# A structure's last sweep is sought among this many analyses: a day's work of a large plant.
RECENT_ANALYSES = 20_000

_OF_SUBJECT = (
    select(Test.id, Test.fingerprint, Test.tested_at, Test.withdrawn_because, Analysis.verdict)
    .add_columns(Analysis.id.label("analysis_id"), Analysis.details)
    .select_from(Lot)
    .join(Board)
    .join(Test)
    .join(Analysis)
    .where(
        Analysis.superseded_at.is_(None),
        Lot.product == bindparam("product"),
        Lot.name == bindparam("lot"),
        Board.serial == bindparam("serial"),
        Test.structure == bindparam("structure"),
    )
    .order_by(Test.tested_at, Test.id)
)
_FIRST_HOLDER = (
    current(Lot.name, Board.serial, Test.structure)
    .join(TestFile, TestFile.test_id == Test.id)
    .where(TestFile.sha256 == bindparam("sha256"))
    .order_by(TestFile.test_id)
    .limit(1)
)
_LOT_WITH_BOARD = (
    select(Lot.name)
    .join(Board)
    .where(
        Lot.product == bindparam("product"),
        Lot.name.in_(bindparam("lots", expanding=True)),
        Board.serial == bindparam("serial"),
    )
    .limit(1)
)
_LAST_VALID = (
    select(Analysis.details)
    .join(Test)
    .where(
        Analysis.id > select(func.max(Analysis.id) - RECENT_ANALYSES).scalar_subquery(),
        Analysis.recipe_id == bindparam("recipe_id"),
        Analysis.verdict != "error",
        Test.structure == bindparam("structure"),
        Test.withdrawn_at.is_(None),
    )
    .order_by(Analysis.id.desc())
    .limit(1)
)


def fingerprint(hashes: Iterable[str]) -> str:
    return sha256(" ".join(hashes).encode()).hexdigest()


@dataclass(frozen=True)
class Earlier:
    """The stored tests of one structure on one board, the latest last."""

    tests: Sequence[Any]
    with_withdrawn: Sequence[Any]

    @classmethod
    def read(cls, session: Session, product: str, subject: Subject) -> "Earlier":
        values = {"product": product, **vars(subject)}
        rows = session.connection().execute(_OF_SUBJECT, values).all()
        return cls([row for row in rows if not row.withdrawn_because], rows)

    def repeat_of(self, hashes: Iterable[str]) -> Any | None:
        """Return the test of these very bytes, if there is one."""
        wanted = fingerprint(hashes)
        return next((test for test in self.with_withdrawn if test.fingerprint == wanted), None)

    @property
    def verdict(self) -> str:
        """The structure's as it stands. With every test withdrawn, it is to be measured again."""
        return str(self.tests[-1].verdict) if self.tests else "error"

    def reused(self, session: Session, hashes: set[str]) -> set[str]:
        """Return the files that are kept from a test of which others have been replaced."""
        if not self.tests:
            return set()
        tests: dict[int, set[str]] = {test.id: set() for test in self.tests}
        query = select(TestFile.test_id, TestFile.sha256).where(TestFile.test_id.in_(tests))
        for test_id, file_hash in session.execute(query):
            tests[test_id].add(file_hash)
        mixed = (old & hashes for old in tests.values() if old - hashes and hashes - old)
        return set().union(*mixed)

    def place(
        self,
        session: Session,
        time: FileTime,
        name: str,
        origins: Sequence[str | None],
        modified_at: datetime,
    ) -> tuple[FileTime, str | None]:
        """Return the time to store a new test under, and a warning if its own is in doubt.

        A file that was saved over the latest test's is newer, whatever the analyser's clock says.
        """
        arrived_at = now()
        if time.source == "modified" and time.at > arrived_at + CLOCK_SLACK:
            warning = f"{name}: is dated in the future. Check the clock of its computer."
            return FileTime(arrived_at, AHEAD), warning
        if not self.tests or time.at >= (latest := self.tests[-1]).tested_at:
            return time, None
        old = session.scalars(select(TestFile.origin).where(TestFile.test_id == latest.id))
        if time.source in ("header", "modified") and set(filter(None, origins)) & set(old):
            warning = f"{name}: is dated before the file it replaced. Check the analyser's clock."
            at = max(min(modified_at, arrived_at), latest.tested_at)
            return FileTime(at, SAVED_OVER), warning
        return time, (
            f"{name}: is dated before a test that is stored already, so that test's "
            f"'{latest.verdict}' stays the result. If this is the retest, check the analyser's "
            "clock."
        )


def copy_outcome(
    session: Session, subject: Subject, files: Iterable[tuple[str, str]], details: dict[str, Any]
) -> Outcome | None:
    """Return an `error` if a file, given as (name, hash), was first stored for something else.

    Of the `details` that it had, it keeps what could not be found out again.
    """
    kept = {key: details[key] for key in ("cut_short", "sweep", OVERRIDES) if key in details}
    for name, file_hash in files:
        first = session.connection().execute(_FIRST_HOLDER, {"sha256": file_hash}).first()
        if first and (original := Subject(first.name, first.serial, first.structure)) != subject:
            return Outcome(
                "error",
                f"{name}: is a copy of the file stored for {original}. Measure again, and save a "
                "new file. If the stored test has the wrong name, use `station withdraw`.",
                details=kept | {"copy": True},
            )
    return None


def cut_outcome(
    session: Session, plan: Plan, structure: str, name: str, outcome: Outcome
) -> Outcome | None:
    """Return an `error` for a sweep that is only the first part of the structure's last one."""
    sweep = outcome.details.get("sweep")
    if not sweep or outcome.verdict == "error" or plan.recipe.structures[structure].sweep_to:
        return None
    values = {"recipe_id": plan.recipe_id, "structure": structure}
    last = (session.connection().scalar(_LAST_VALID, values) or {}).get("sweep")
    if not last or sweep["stop_hz"] >= last["stop_hz"] * (1 - SAME_FREQUENCY):
        return None
    if sweep["first_hz"] != last["first_hz"]:
        return None
    finding = f"{name}: {stops_early(sweep['stop_hz'], last['stop_hz'])}"
    return as_cut_short(outcome, plan.structure(structure), finding, last)


def subfolder_warning(session: Session, product: str, subject: Subject, path: str) -> str | None:
    """A pattern takes a subfolder such as `retests` for the lot, and the true lot never hears."""
    folders = re.split(r"[/\\]", path)[:-1]
    if subject.lot not in folders or not (above := folders[: folders.index(subject.lot)]):
        return None
    values = {"product": product, "serial": subject.serial, "lots": above}
    if lot := session.connection().scalar(_LOT_WITH_BOARD, values):
        return (
            f"It is stored as lot {subject.lot}, which is a folder inside lot {lot}. If it is a "
            f"test of that lot, withdraw it and ingest it again with --lot {lot}."
        )
    return None


def lot_warning(session: Session, product: str, lot: str) -> str | None:
    """Warn of a new lot that an old one equals but for its case."""
    alike = select(Lot.name).filter_by(folded_name=lot.casefold(), product=product)
    if other := session.scalar(alike.where(has_tests()).limit(1)):
        return f"Lot {lot} is stored apart from lot {other}, but their names differ only in case."
    return None
