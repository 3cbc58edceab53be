"""What holds one board, and what people have decided on it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from station.db.audit import Entry
from station.names import counted
from station.quality.release.evidence import REWORK, SCRAP, USE_AS_IS, Evidence, Tested, Version
from station.quality.release.holds import Hold, Kind
from station.quality.release.order import follows, made_before
from station.quality.release.refusals import OpenRefusal

DECIDE = "decide on the board with `station lot dispose`"
_TEST_AGAIN = f"Test it again, or {DECIDE}."
_REANALYZE = f"Run `station reanalyze`. If that cannot analyse it, test it again or {DECIDE}."
_OUTCOMES = {"fail": "failed", "marginal": "was marginal", "error": "was measured badly"}
# A person accepts a failure of these kinds because of a pass, or a withdrawal, which may be taken
# back. That is less than to accept the failure itself.
_EXCUSED = (Kind.CLOCK, Kind.WITHDRAWN, Kind.RETESTS)


@dataclass(frozen=True)
class Finding:
    hold: Hold
    grounds: frozenset[str]
    """The facts that it rests on. A decision covers those known when it is made, and no others."""

    def is_covered(self, accepted: Collection[str]) -> bool:
        return all(g in accepted or g.partition(" as ")[0] in accepted for g in self.grounds)


def _grounds(kind: Kind, tests: Iterable[Tested]) -> frozenset[str]:
    """An accepted failure stays accepted if a new analysis finds it only marginal."""
    return frozenset(
        f"{verdict} {test.id}" + f" as {kind}" * (kind in _EXCUSED)
        for test in tests
        for verdict in (test.verdict, *["marginal"] * (test.verdict == "fail"))
    )


@dataclass(frozen=True)
class BoardEvidence:
    lot: Evidence
    version: Version
    """Of the recipe, whose structures and rules it is held to."""
    serial: str
    tests: Sequence[Tested]
    decisions: Sequence[Entry]
    refusals: Sequence[OpenRefusal]

    @cached_property
    def standing(self) -> dict[str, Tested]:
        """Each structure's result, as `results` shows it."""
        own = (t for t in self.tests if t.lot == self.lot.lot and not t.withdrawn_because)
        return {test.structure: test for test in sorted(own, key=lambda test: test.order)}

    @property
    def scrapped(self) -> bool:
        return bool(self.decisions) and self.decisions[-1].action == SCRAP

    @property
    def structures(self) -> list[str]:
        return list(self.version.recipe.structures)

    def is_good(self, test: Tested) -> bool:
        return test.verdict == "pass" or test.verdict in self.version.recipe.release.allow

    def speaks_against(self, test: Tested) -> bool:
        """A bad measurement, or one with no limit, says nothing of the board."""
        return test.verdict in ("fail", "marginal") and not self.is_good(test)

    @cached_property
    def findings(self) -> list[Finding]:
        """All that is wrong with it, whatever has been decided."""
        found: list[Finding] = []
        for structure in dict.fromkeys(test.structure for test in self.tests):
            found += self._of_structure([t for t in self.tests if t.structure == structure])
        if self.standing or self.decisions:
            found += (
                self._finding(
                    Kind.UNTESTED,
                    name,
                    "It has no test.",
                    "Test it, or scrap the board. To ship it untested, decide with --structure.",
                    [f"untested {name}"],
                )
                for name in self.structures
                if name not in self.standing
            )
        return [*found, *self._reworked()]

    @cached_property
    def uncovered(self) -> list[Finding]:
        accepted = (entry for entry in self.decisions if entry.action == USE_AS_IS)
        covered = {ground for entry in accepted for ground in entry.details["grounds"]}
        return [finding for finding in self.findings if not finding.is_covered(covered)]

    @property
    def holds(self) -> list[Hold]:
        if not self.scrapped:
            return [*(finding.hold for finding in self.uncovered), *map(refused, self.refusals)]
        known = self.decisions[-1].details
        since = [t for t in self.tests if t.id not in known["tests"] and not t.withdrawn_because]
        reason = "It was scrapped, and has been tested since."
        advice = f"Withdraw that test if it was of another board, or {DECIDE} again."
        return [
            *[Hold(Kind.SCRAPPED, self.serial, None, reason, advice)] * bool(since),
            *(refused(file) for file in self.refusals if file.id not in known["refusals"]),
        ]

    def _finding(
        self, kind: Kind, structure: str, reason: str, advice: str, grounds: Iterable[str]
    ) -> Finding:
        return Finding(Hold(kind, self.serial, structure, reason, advice), frozenset(grounds))

    def _of_structure(self, tests: Sequence[Tested]) -> Iterator[Finding]:
        name, own = tests[0].structure, self.lot.lot
        good = [test for test in tests if self.is_good(test) and not test.withdrawn_because]
        bad = [
            test for test in tests if self.speaks_against(test) and test.id not in self.lot.moved
        ]
        result = self.standing.get(name)
        if not result and not good:
            bad += (
                test for test in tests if test.verdict == "error" and not test.withdrawn_because
            )
        relied_on = {result} if result else set()
        unanswered: dict[Kind, list[Tested]] = {}
        for test in bad:
            alike = (g for g in good if g.lot in (own, test.lot))
            if retests := [g for g in alike if follows(self.lot, g, test)]:
                relied_on.add(retests[-1])
            else:
                unanswered.setdefault(self._kind(test, good), []).append(test)
        if Kind.FAIL in unanswered:
            unanswered[Kind.FAIL] += unanswered.pop(Kind.MARGINAL, ())
        for kind, of_kind in unanswered.items():
            worst = max(of_kind, key=lambda test: (test.verdict == "fail", test.order))
            yield self._finding(kind, name, *self._words(kind, worst), _grounds(kind, of_kind))
        if result and not self.is_good(result) and not self.speaks_against(result):
            kind = Kind(result.verdict)
            yield self._finding(kind, name, *self._words(kind, result), _grounds(kind, [result]))
        if not unanswered:
            yield from self._retested(name, bad)
        for test in sorted(relied_on):
            yield from self._doubts(test)

    def _kind(self, test: Tested, good: Sequence[Tested]) -> Kind:
        if test.withdrawn_because:
            return Kind.WITHDRAWN
        if test.lot != self.lot.lot:
            return Kind.SPELLING
        rivals = (g for g in good if g.lot == test.lot and (g.id > test.id or g.order > test.order))
        return Kind.CLOCK if any(rivals) else Kind(test.verdict)

    def _words(self, kind: Kind, test: Tested) -> tuple[str, str]:
        if kind == Kind.UNJUDGED:
            advice = (
                'Give it limits in the recipe, or set allow = ["unjudged"] under [release]. '
                "Then run `station reanalyze`."
            )
            return "The recipe gives it no limit.", advice
        if kind == Kind.ERROR:
            return f"The measurement was bad: {test.reason}", _TEST_AGAIN
        outcome = _OUTCOMES[test.verdict]
        if test.withdrawn_because:
            return (
                f"A test that {outcome} was withdrawn ({test.withdrawn_because.rstrip('.')}).",
                f"Ingest its file for the right board, test this one again, or {DECIDE}.",
            )
        if kind == Kind.SPELLING:
            return (
                f"It {outcome} under lot {test.lot}, which differs from this name only in case.",
                f"Test it again under this lot's name, or {DECIDE}.",
            )
        if kind == Kind.CLOCK:
            return (
                f"The test dated {test.dated:%Y-%m-%d %H:%M} UTC {outcome}, and another passed. "
                "Their dates and their order of arrival do not prove that the pass came last.",
                f"Check the analyser's clock and test it again after that time, or {DECIDE}.",
            )
        return test.reason or f"It {outcome}.", _TEST_AGAIN

    def _retested(self, structure: str, bad: Sequence[Tested]) -> Iterator[Finding]:
        """A board that has been reworked starts afresh."""
        reworks = (e for e in self.decisions if e.action == REWORK)
        before = {
            i for e in reworks if structure in e.details["structures"] for i in e.details["tests"]
        }
        tries = [test for test in bad if test.id not in before]
        if (most := self.version.recipe.release.max_retests) is not None and len(tries) > most:
            reason = (
                f"It passed after {counted(len(tries), 'retest')}, but the recipe allows {most}."
            )
            advice = f"{DECIDE[0].upper()}{DECIDE[1:]}."
            yield self._finding(
                Kind.RETESTS, structure, reason, advice, _grounds(Kind.RETESTS, tries)
            )

    def _doubts(self, test: Tested) -> Iterator[Finding]:
        """Yield why a verdict that the board rests on may be wrong."""
        lot, name = self.lot, test.structure
        if name not in self.structures:
            return
        if test.recipe_id != lot.newest.id:
            number = lot.versions[test.recipe_id].number
            reason = f"It was judged by version {number} of the recipe, which has been replaced."
            yield self._finding(Kind.RECIPE, name, reason, _REANALYZE, [f"recipe {test.id}"])
        if retired := lot.retired_entries.get(test.lookup_id or 0):
            ids = ", ".join(map(str, retired))
            reason = f"It was analysed with LUT entry {ids}, which has been replaced or retired."
            yield self._finding(Kind.ENTRY, name, reason, _REANALYZE, [f"entry {test.id}"])
        check = lot.checks.in_force(test.prober, test.station, test.tested_at)
        if check and not check.passed:
            reason = f"Prober {test.prober} had failed its check of {check.checked_at:%Y-%m-%d}."
            advice = f"Test it again once the prober has passed a check, or {DECIDE}."
            yield self._finding(Kind.PROBER, name, reason, advice, [f"prober {test.id}"])

    def _reworked(self) -> Iterator[Finding]:
        reworks = (entry for entry in self.decisions if entry.action == REWORK)
        last = {name: entry for entry in reworks for name in entry.details["structures"]}
        for name, entry in last.items():
            if not (result := self.standing.get(name)):
                continue
            old = [test for test in self.tests if test.id in entry.details["tests"]]
            alike = [test for test in old if test.structure == name] or old
            if result in old:
                reason = "It went for rework, and has no new test."
                advice = "Test it after the rework."
            elif made_before(result, entry.at, alike):
                reason = (
                    f"It went for rework at {entry.at:%Y-%m-%d %H:%M} UTC, and its last test is "
                    f"from {result.tested_at:%Y-%m-%d %H:%M} UTC."
                )
                advice = f"Check the analyser's clock and test it after the rework, or {DECIDE}."
            else:
                continue
            yield self._finding(Kind.REWORK, name, reason, advice, [f"rework {entry.id} {name}"])


def refused(file: OpenRefusal) -> Hold:
    advice = (
        f"If you can fix the cause, run `station refused retry {file.id}`. Dismiss the file if its "
        "board has been tested again, or if it is not a test of this lot."
    )
    return Hold(
        Kind.REFUSED, file.serial, file.structure, f"A file was refused: {file.reason}", advice
    )


def boards_of(lot: Evidence, version: Version) -> dict[str, BoardEvidence]:
    """Return every serial that a test, a decision or a refused file names, in order."""
    tests: dict[str, list[Tested]] = defaultdict(list)
    decisions: dict[str, list[Entry]] = defaultdict(list)
    refusals: dict[str, list[OpenRefusal]] = defaultdict(list)
    for test in lot.tests:
        tests[test.serial].append(test)
    for entry in lot.entries:
        if entry.serial:
            decisions[entry.serial].append(entry)
    for file in lot.refusals:
        if file.serial:
            refusals[file.serial].append(file)
    return {
        serial: BoardEvidence(
            lot, version, serial, tests[serial], decisions[serial], refusals[serial]
        )
        for serial in sorted({*tests, *decisions, *refusals})
    }
