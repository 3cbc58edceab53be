"""What is stored of an assembly beside its metrics. None of it needs a raw file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from station.analysis.assembly.results import Wire
from station.db.results import FaultRecord, Result
from station.quality.lot import Margin, least_margin
from station.recipes.pairs import CROSSTALK
from station.recipes.structure import Structure


@dataclass(frozen=True)
class Wiring:
    stated: bool
    """If not, the wires are those that were found, so a swap or a reversal cannot show."""
    wires: tuple[Wire, ...]

    @property
    def miswired(self) -> bool:
        return any(wire.fault for wire in self.wires)


@dataclass(frozen=True)
class Matrix:
    """One kind of crosstalk between all pairs."""

    victims: tuple[str, ...]
    aggressors: tuple[str, ...]
    loss_db: dict[tuple[str, str], float]
    """The least over the sweep, by victim and aggressor. A path that was not measured has none."""


@dataclass(frozen=True)
class PairResult:
    name: str
    verdict: str
    faults: Sequence[FaultRecord]
    margin: Margin | None


def wiring_in(details: dict[str, Any]) -> Wiring | None:
    """Return None for another structure, or for a measurement too bad to show its wires."""
    if not (stored := details.get("wire_map")):
        return None
    wires = (Wire(**wire) for wire in stored["wires"])
    return Wiring(stored["stated"], tuple(replace(w, found=tuple(w.found)) for w in wires))


def worst_crosstalk(details: Iterable[dict[str, Any]]) -> dict[str, Matrix]:
    """Return each path's least loss among these analyses, for `next` and `fext` if measured."""
    stored = [one["crosstalk"] for one in details if one.get("crosstalk")]
    victims, aggressors = (
        tuple(dict.fromkeys(name for one in stored for name in one[side]))
        for side in ("victims", "aggressors")
    )
    matrices: dict[str, Matrix] = {}
    for kind in CROSSTALK:
        least: dict[tuple[str, str], float] = {}
        for one in stored:
            for victim, row in zip(one["victims"], one[kind], strict=True):
                for other, db in zip(one["aggressors"], row, strict=True):
                    if db is not None:
                        least[victim, other] = min(db, least.get((victim, other), db))
        if least:
            # One from outside the assembly may be an aggressor of only the other kind.
            known = {*victims, *(other for _, other in least)}
            matrices[kind] = Matrix(victims, tuple(a for a in aggressors if a in known), least)
    return matrices


def pair_results(
    result: Result, details: dict[str, Any], structure: Structure | None
) -> list[PairResult]:
    """A pair with a failing fault has failed, however good its metrics are."""
    pairs = []
    for stored in details.get("pairs", ()):
        name = stored["name"]
        faults = [fault for fault in result.faults if fault.pair == name]
        verdict = "fail" if any(fault.fails for fault in faults) else stored["verdict"]
        pairs.append(PairResult(name, verdict, faults, least_margin(result, structure, name)))
    return pairs
