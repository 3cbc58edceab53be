"""One outcome for an assembly, from its wire map and from the outcome of each pair."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from station.analysis.assembly import Assembly
from station.checklist import Checklist
from station.judging.assemblies import AssemblyReadings
from station.judging.judge import Judged, JudgedFault
from station.judging.outcome import Outcome, bad_measurement, outcome_of
from station.names import some_of
from station.recipes.pairs import CROSSTALK, MOST_PAIRS
from station.rf.networks.network import decibels
from station.verdicts import MARGIN

# A reason tells this many miswirings in full. The list of faults has them all.
MOST_TOLD = 4
_OF_PAIR = ("smallest_detectable", "examined_m")

Said = tuple[str, str]
"""A pair's name, and a sentence about it."""


def assembly_outcome(readings: AssemblyReadings, checklist: Checklist) -> Outcome:
    """As in a single cable, a fault comes first, and then a measurement that is in doubt."""
    assembly = readings.assembly
    pairs = {name: _of_pair(readings, name) for name in readings.names}
    # Whatever `fail_on` says: a wire that does not reach its pin is of no use to anybody.
    miswired = [JudgedFault(fault, fails=True) for fault in assembly.wire_map.faults]
    faults = [
        replace(flagged, pair=name)
        for flagged, fault in zip(miswired, assembly.wire_map.faults, strict=True)
        for name in fault.pairs or (None,)
    ]
    in_pairs = [replace(f, pair=name) for name, one in pairs.items() for f in one.faults]
    metrics = [replace(m, pair=name) for name, one in pairs.items() for m in one.metrics]
    verdicts = {one.verdict for one in pairs.values()}
    verdict = next((v for v in ("error", "fail", "marginal", "pass") if v in verdicts), "unjudged")
    if any(flagged.fails for flagged in faults + in_pairs):
        verdict = "fail"

    told = list(map(str, miswired))
    reasons = told[:MOST_TOLD] + ["The wire map has more faults."] * (len(told) > MOST_TOLD)
    reasons += _joined((str(f.pair), str(f)) for f in in_pairs if f.fails)
    errors = [(name, str(one.reason)) for name, one in pairs.items() if one.verdict == "error"]
    if verdict == "error":
        reasons += _errors(pairs, metrics)
    else:
        reasons += _beyond_limits([metric for metric in metrics if metric.verdict == verdict])

    warnings = list(assembly.warnings)
    # Beside a fault, a pair that was badly measured is still to be measured again.
    if verdict == "fail":
        warnings += _joined(said for said in errors if said[0] in readings.errors)
    warnings += _joined((name, text) for name, one in pairs.items() for text in one.warnings)
    notes = ((name, text) for name, one in pairs.items() for text in one.details.get("notes", ()))
    checklist.note(*_joined(notes))
    said = checklist.remarks(warnings)
    accepted = (*said.accepted, *(check for one in pairs.values() for check in one.accepted))
    details = _details(assembly, pairs)
    details |= {"notes": said.notes, "accepted": tuple(dict.fromkeys(accepted))}
    if verdict == "error":
        details["check"] = pairs[errors[0][0]].details.get("check")
    return Outcome(
        verdict,
        " ".join(reasons) or None,
        next((one.method for one in pairs.values() if one.method), "wire map"),
        tuple(metrics),
        (*faults, *in_pairs),
        said.warnings,
        details,
    )


def _of_pair(readings: AssemblyReadings, name: str) -> Outcome:
    checklist = readings.checklists[name]
    if error := readings.errors.get(name):
        outcome = bad_measurement(error, checklist)
    elif pair := readings.pairs.get(name):
        outcome = outcome_of(pair, checklist)
    else:
        return Outcome("error", "Its wires do not form a whole pair, so it has no values.")

    def plain(text: str) -> str:
        """The pair is named before its sentences, so its part of the one file need not be."""
        return text.replace(f", pair {name}: ", ": ")

    notes = tuple(map(plain, outcome.details.get("notes", ())))
    reason, warnings = outcome.reason and plain(outcome.reason), tuple(map(plain, outcome.warnings))
    return replace(outcome, reason=reason, warnings=warnings).with_details({"notes": notes})


def _but_for_numbers(said: Said) -> str:
    """Sentences are alike that differ only in their numbers, or in the file that they name."""
    return re.sub(r"[-+]?\d[\d.]*|\b[kMG]Hz\b", "", said[1].rpartition(": ")[2])


def _joined(
    sentences: Iterable[Said], kind_of: Callable[[Said], Hashable] = _but_for_numbers
) -> list[str]:
    """Tell the first of each kind of sentence, and name the other pairs that have one like it."""
    kinds: dict[Hashable, list[Said]] = {}
    for said in sentences:
        kinds.setdefault(kind_of(said), []).append(said)
    return [_tell(alike) for alike in kinds.values()]


def _tell(alike: Sequence[Said]) -> str:
    first = alike[0][0]
    names = list(dict.fromkeys(name for name, _ in alike))
    if len({text for _, text in alike}) == 1:
        return f"{'Pairs' if names[1:] else 'Pair'} {some_of(names, MOST_PAIRS)}: {alike[0][1]}"
    own = " ".join(dict.fromkeys(text for name, text in alike if name == first))
    if not (others := names[1:]):
        return f"Pair {first}: {own}"
    noun = "pairs" if others[1:] else "pair"
    return f"Pair {first}: {own} Also in {noun} {some_of(others, MOST_PAIRS)}."


def _beyond_limits(metrics: Sequence[Judged]) -> Iterator[str]:
    """Tell the worst pair of each limit."""
    by_limit: dict[tuple[str, float | None], list[Judged]] = {}
    for metric in (metric for metric in metrics if metric.reason):
        at_hz = None if metric.name.endswith(MARGIN) else metric.frequency_hz
        by_limit.setdefault((metric.name, at_hz), []).append(metric)
    for alike in by_limit.values():
        worst = max(alike, key=lambda metric: metric.excess)
        others = (metric for metric in alike if metric is not worst)
        yield _tell([(str(metric.pair), str(metric.reason)) for metric in (worst, *others)])


def _errors(pairs: dict[str, Outcome], metrics: Sequence[Judged]) -> list[str]:
    """What spoils a whole pair comes before the values that it leaves the others without."""
    lacking = [(str(m.pair), str(m.reason)) for m in metrics if m.verdict == "error"]
    spoilt = [
        (name, str(one.reason))
        for name, one in pairs.items()
        if one.verdict == "error" and name not in dict(lacking)
    ]
    return _joined([*spoilt, *lacking])


def _details(assembly: Assembly, pairs: dict[str, Outcome]) -> dict[str, Any]:
    """Return what pages show without the raw file."""
    wire_map = assembly.wire_map
    miswired = {name for fault in wire_map.faults for name in fault.pairs}
    return {
        "thru": [str(pair.thru) for pair in assembly.pairs],
        "pairs": [
            {"name": name, "miswired": name in miswired}
            | {"verdict": "fail" if name in miswired else one.verdict}
            | {key: one.details.get(key) for key in _OF_PAIR}
            for name, one in pairs.items()
        ],
        "wire_map": {"stated": wire_map.stated, "wires": list(map(asdict, wire_map.wires))},
        "crosstalk": _crosstalk_matrix(assembly),
    }


def _crosstalk_matrix(assembly: Assembly) -> dict[str, Any]:
    """Return the least loss in dB over the sweep and both ends: a row for each victim."""
    victims = [pair.name for pair in assembly.pairs]
    peaks: dict[tuple[str, str, str], float] = {}
    for one in (one for pair in assembly.pairs for one in pair.crosstalk):
        path = one.kind, one.victim, one.aggressor
        peaks[path] = max(peaks.get(path, 0.0), float(np.abs(one.sdd).max()))
    aggressors = list(dict.fromkeys([*victims, *(path[2] for path in peaks)]))
    loss_db = {path: round(-float(decibels(peak)), 1) for path, peak in peaks.items()}
    return {"victims": victims, "aggressors": aggressors} | {
        kind: [[loss_db.get((kind, victim, other)) for other in aggressors] for victim in victims]
        for kind in CROSSTALK
    }
