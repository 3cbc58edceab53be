"""What the commands that work through many tests share: progress, and a summary."""

import sys
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeVar

from station.checklist import Check
from station.cli.output import complain, print_json, say, warn

if TYPE_CHECKING:
    from station.ingest.identify import Refusal
    from station.ingest.reanalysis import Kept, Reanalyzed, Stale
    from station.ingest.run import Ingested
    from station.recipes.overrides import Overrides

T = TypeVar("T")
# Of each verdict, so that the summary stays on the screen. Refused files are all listed.
MOST_LISTED = 8
MOST_WARNINGS = 10
# Windows cannot wait for more processes than this.
MOST_JOBS = 61


def progress(items: Iterable[T], total: int, label: str) -> Iterable[T]:
    """Show a bar on a terminal's standard error, and nothing in a pipe."""
    if not sys.stderr.isatty():
        return items
    from rich.console import Console
    from rich.progress import track

    return track(items, label, total, console=Console(stderr=True), transient=True)


class Warnings:
    """A batch's warnings, each once, with how many tests have it and the first of them."""

    def __init__(self, general: Iterable[str] = ()) -> None:
        self.counts = Counter(general)
        self._first: dict[str, str] = {}

    def add(self, warnings: Iterable[str], test: str) -> None:
        for text in warnings:
            self.counts[text] += 1
            self._first.setdefault(text, test)

    def print(self) -> None:
        for text, count in self.counts.most_common(MOST_WARNINGS):
            others = f" and {count - 1} more" if count > 1 else ""
            warn([f"{text} ({self._first[text]}{others})" if text in self._first else text])
        if len(self.counts) > MOST_WARNINGS:
            warn([f"... and {len(self.counts) - MOST_WARNINGS} more, which --json lists."])


class Summary:
    """Counts of a batch, and the tests and files that somebody must look at."""

    def __init__(self, refusals: "list[Refusal]", warnings: Iterable[str] = ()) -> None:
        self.refusals, self.warnings = refusals, Warnings(warnings)
        self.lots: dict[str, None] = {}
        self.stored: Counter[str] = Counter()
        self.unchanged: Counter[str] = Counter()
        self.verdicts: set[str] = set()
        self.attention: list[Ingested] = []
        self.accepted: dict[str, None] = {}
        self.reanalyzed = 0

    def add(self, result: "Ingested | Refusal") -> None:
        from station.ingest.identify import Refusal

        if isinstance(result, Refusal):
            self.refusals.append(result)
            return
        (self.stored if result.new else self.unchanged)[result.verdict] += 1
        self.verdicts |= {result.verdict, result.standing}
        self.warnings.add(result.warnings, str(result.subject))
        self.accepted |= dict.fromkeys(result.accepted)
        self.reanalyzed += result.reanalyzed
        if result.new:
            self.lots[result.subject.lot] = None
        if result.reason:
            self.attention.append(result)

    def print(self, as_json: bool, ignored: int) -> None:
        from station.verdicts import VERDICTS

        if as_json:
            print_json(
                {
                    "stored": self.stored.total(),
                    "lots": list(self.lots),
                    "verdicts": {verdict: self.stored[verdict] for verdict in VERDICTS},
                    "unchanged": self.unchanged.total(),
                    "reanalyzed": self.reanalyzed,
                    "ignored": ignored,
                    "accepted": list(self.accepted),
                    "attention": [
                        vars(t.subject) | {"verdict": t.verdict, "reason": t.reason}
                        for t in self.attention
                    ],
                    "refused": [
                        {"files": list(map(str, r.paths)), "reason": r.message}
                        for r in self.refusals
                    ],
                    "warnings": list(self.warnings.counts),
                }
            )
        else:
            for verdict in ("marginal", "fail", "error"):
                tests = sorted(
                    (t for t in self.attention if t.verdict == verdict), key=lambda t: t.subject
                )
                for test in tests[:MOST_LISTED]:
                    say(f"{verdict}: {test.subject}: {test.reason}")
                if len(tests) > MOST_LISTED:
                    say(f"... and {len(tests) - MOST_LISTED} more, in `station results`.")
            self.warnings.print()
        for refusal in self.refusals:
            complain(f"Refused: {refusal.message}")
        if not as_json:
            counts = ", ".join(f"{self.stored[v]} {v}" for v in VERDICTS if self.stored[v])
            parts = [f"Stored {self.stored.total()} test(s){': ' * bool(counts)}{counts}."]
            parts += [f"{self.reanalyzed} of them got a new analysis."] * bool(self.reanalyzed)
            parts += [f"{self.unchanged.total()} were stored already."] * bool(self.unchanged)
            parts += [f"{len(self.refusals)} refused."] * bool(self.refusals)
            parts += [f"{ignored} other file(s) ignored."] * bool(ignored)
            if lots := list(self.lots):
                more = f" and {len(lots) - MOST_LISTED} more" if len(lots) > MOST_LISTED else ""
                parts.insert(1, f"Lot(s): {', '.join(lots[:MOST_LISTED])}{more}.")
            say(" ".join(parts))


def overrides(
    accept: list[Check] | None, frequency_unit_hz: float | None, forget: bool = False
) -> "Overrides":
    from station.recipes.overrides import Overrides

    return Overrides(frozenset(accept or ()), frequency_unit_hz, forget)


def outdated_warning(count: int, product: str, version: int) -> str:
    return (
        f"{count} test(s) were judged by version {version} of {product}, which has been replaced. "
        "`station reanalyze` judges them by the new one."
    )


def test_record(test: "Stale") -> dict[str, object]:
    return {"product": test.product, **vars(test.subject), "test_id": test.test_id}


def change_record(result: "Reanalyzed") -> dict[str, object]:
    verdicts = {"before": result.test.verdict, "after": result.verdict}
    return test_record(result.test) | verdicts | {"reason": result.reason}


def describe_change(result: "Reanalyzed") -> str:
    because = f": {result.reason}" if result.reason else ""
    return f"{result.test.verdict} -> {result.verdict}: {result.test.subject}{because}"


def complain_of_kept(kept: "list[Kept]") -> None:
    """Give each cause once, since a missing table entry may stop thousands of tests."""
    first = {result.reason: result.test for result in reversed(kept)}
    for reason, count in Counter(result.reason for result in kept).items():
        others = f" and {count - 1} more" * (count > 1)
        complain(f"Not analysed again: {first[reason].subject}{others}: {reason}")
