"""What both kinds of watcher are given, and what they say."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from station.db.benches import LONGEST_FOLDER, Heartbeat
from station.ingest.arrivals import this_host
from station.ingest.identify import Refusal
from station.ingest.run import Ingested
from station.names import counted, visible
from station.recipes.overrides import NO_OVERRIDES, Overrides


@dataclass(frozen=True)
class Timing:
    settle_s: float
    """How long a file must stay unchanged before it is read."""
    patience_s: float
    """The same for a file that looks unfinished, after which it is taken as it is."""


@dataclass(frozen=True)
class Watch:
    root: Path
    """Absolute."""
    recipe: str
    facts: Mapping[str, str]
    timing: Timing
    overrides: Overrides = NO_OVERRIDES
    host: str = field(default_factory=this_host)

    @property
    def bench(self) -> str:
        return self.facts.get("station", self.host)

    def heartbeat(self, waiting: int, stopped: bool = False) -> Heartbeat:
        folder = visible(self.root.as_posix())[-LONGEST_FOLDER:]
        return Heartbeat(self.bench, self.host, self.recipe, folder, waiting, stopped)


@dataclass(frozen=True)
class Notice:
    """Something for the operator to know that is no verdict."""

    kind: str
    message: str


Event = Ingested | Refusal | Notice


def not_finished(path: Path | str) -> Notice:
    return Notice("Waiting", f"{path}: does not look finished yet.")


def briefing_notices(
    watch: Watch, version: int, waiting: int, problems: Mapping[str, str], still_refused: int
) -> Iterator[Notice]:
    """Yield what is said at the start, and after a change of the recipe or the LUT."""
    yield Notice(
        "Watching",
        f"{watch.root}, by version {version} of {watch.recipe}. "
        f"{counted(waiting, 'file')} to catch up on.",
    )
    for structure, problem in problems.items():
        yield Notice("Warning", f"files of {structure} will be refused: {problem}")
    if still_refused:
        files = counted(still_refused, "refused file")
        yield Notice("Warning", f"this folder still has {files}. See `station refused list`.")
