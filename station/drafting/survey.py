"""Each structure's kind, lengths and band, and what some of its files measure."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import Any, TypeVar

from station.analysis.assembly import Design, from_one_file
from station.analysis.inspection import Inspection, inspect
from station.analysis.measurement import FileSettings, read_measurement
from station.drafting.names import Family, fields_in, length_in, plain_pattern
from station.drafting.sets import SetFamily
from station.errors import StationError
from station.formats.text import RawFile
from station.judging.assemblies import read_whole
from station.judging.evaluate import evaluate, read_files
from station.judging.traces import is_waveform
from station.recipes.metrics import Wanted
from station.recipes.patterns import SWEEP_SUFFIX, FilePattern
from station.recipes.structure import Structure
from station.units import LIGHT_M_PER_S, format_length

T = TypeVar("T")
# Enough to show the spread, and few enough to take seconds.
MOST_SAMPLED = 12
# This is 600 mm of laminate, which is longer than a panel's coupon.
LONGEST_COUPON_S = 4e-9
# A name's length is believed if the delay is from that of light to so many times it. With the
# launches in the delay, a short coupon seems slower than any laminate.
SLOWEST_LINE, SLOWEST_WITH_LAUNCHES = 3.5, 5.0
_CABLE = re.compile(r"cable|coax|twinax|twisted", re.IGNORECASE)


@dataclass
class Drafted:
    name: str
    pattern: str
    example: Path
    kind: str = "tdr"
    why: str = "Its files are waveforms or one-ports, which give only the impedance."
    lengths_m: tuple[float, ...] = ()
    delays_s: list[float] = field(default_factory=list)
    bands_hz: list[tuple[float, float]] = field(default_factory=list)
    sampled: int = 0
    values: dict[Wanted, list[float]] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    pairs: tuple[str, ...] = ()
    """The ports of an assembly's pairs, as most of its files have them."""
    of_set: SetFamily | None = None
    thru: str | None = None
    """The port order that most of a set's through files have."""


def is_measurement(path: Path) -> bool:
    if path.suffix.lower() not in (".csv", ".txt"):
        return bool(SWEEP_SUFFIX.fullmatch(path.suffix))
    try:
        return _look(path) is not None or is_waveform(RawFile.read(path))
    except StationError:
        return False


def _look(path: Path) -> Inspection | None:
    try:
        return inspect(read_measurement(RawFile.read(path)))
    except StationError:
        return None


def _some(items: Sequence[T], most: int = MOST_SAMPLED) -> Sequence[T]:
    return items[:: -(-len(items) // most) or 1]


def survey(families: Sequence[Family]) -> list[Drafted]:
    found: dict[str, Drafted] = {}
    for family in families:
        own = list(_structures(family.pattern, family.files, set(found)))
        # Names of several words may leave open where the serial ends.
        own = own or list(_structures(plain_pattern(family.files[0]), family.files, set(found)))
        # A structure has one pattern, so the same layer under another suffix is left out.
        if not any(one.name.casefold() in found for one in own):
            found |= {one.name.casefold(): one for one in own}
    return list(found.values())


def survey_set(family: SetFamily) -> Drafted:
    one = Drafted("assembly", family.pattern, next(iter(family.tests[0].values())), "assembly")
    one.why, one.of_set = "Its files are named for through and crosstalk paths.", family
    roles = [role.casefold() for role in family.role_names]
    whole = [[test[role] for role in roles] for test in family.tests if test.keys() >= {*roles}]
    # A set takes as long to measure as that many tests of one file.
    whole = list(_some(whole, max(3, MOST_SAMPLED // len(family.pairs))))
    orders = []
    for path in (path for files in whole for path in files[: len(family.pairs)]):
        with suppress(StationError):
            through = read_measurement(RawFile.read(path))
            one.bands_hz.append((through.sweep.start_hz, through.sweep.stop_hz))
            orders.append(str(through.thru))
    one.thru = max(orders, key=orders.count, default=None)
    _sample(one, whole)
    return one


def _grouped(text: str, files: Sequence[Path]) -> dict[str, list[dict[float | None, Path]]]:
    """Return each structure's tests, each with its files by the length in their names."""
    # Any name may be a structure's here, since they are not known yet.
    pattern = FilePattern(text.replace("{structure}", "{operator}"), [""])
    tests: dict[str, dict[str, dict[float | None, Path]]] = {}
    spellings: dict[str, str] = {}
    for path in files:
        if fields := fields_in(pattern, path):
            name = fields.get("operator", "")
            of = tests.setdefault(spellings.setdefault(name.casefold(), name), {})
            test = of.setdefault(pattern.without_part(path.as_posix()) or str(path), {})
            test[length_in(fields.get("length", ""))] = path
    return {name: list(of.values()) for name, of in sorted(tests.items())}


def _structures(text: str, files: Sequence[Path], taken: set[str]) -> Iterator[Drafted]:
    found = [(_draft(name, text, tests), tests) for name, tests in _grouped(text, files).items()]
    if "{length}" in text and not all(one.lengths_m for one, _ in found):
        yield from _structures(_without_length(text, [one for one, _ in found]), files, taken)
        return
    for one, tests in found:
        if not one.name:
            one.name = {"coupon": "line", "tdr": "trace"}.get(one.kind, one.kind)
            one.name += f"-{one.example.suffix[1:].lower()}" * (one.name in taken)
        _measure(one, tests)
        yield one


def _without_length(text: str, found: Sequence[Drafted]) -> str:
    """Cables of several lengths are several structures. Any other such word is of the serial."""
    if "{structure}" not in text and all(one.kind in ("cable", "assembly") for one in found):
        return text.replace("{length}", "{structure}")
    joined = re.sub(r"\{serial\}[-_ ]\{length\}|\{length\}[-_ ]\{serial\}", "{serial}", text)
    return joined.replace("{length}", "*")


def _draft(name: str, text: str, tests: Sequence[dict[float | None, Path]]) -> Drafted:
    one = Drafted(name, text, next(iter(tests[0].values())))
    if _as_assembly(one, [path for test in _some(tests) for path in test.values()]):
        return one
    delays: dict[float | None, list[float]] = {}
    through = 0
    for length_m, path in (file for test in _some(tests) for file in test.items()):
        if seen := _look(path):
            one.bands_hz.append((seen.start_hz, seen.stop_hz))
            through += 1 if seen.ports > 1 else -1
            if seen.delay_s and seen.delay_s > 0:
                delays.setdefault(length_m or length_in(name) or length_m, []).append(seen.delay_s)
    one.delays_s = [delay for of_length in delays.values() for delay in of_length]
    if through <= 0:
        return one
    one.kind, one.why = "coupon", "A guess. For a cable, write cable."
    if one.delays_s and median(one.delays_s) > LONGEST_COUPON_S:
        one.kind, one.why = "cable", "A guess, since its delay is too long for a coupon."
    elif _CABLE.search(f"{one.example.parent.name}/{one.example.name}"):
        one.kind, one.why = "cable", "A guess, from the names. For a board, write coupon."
    counts = Counter(frozenset(test) for test in tests)
    usual = max(counts, key=lambda lengths: (counts[lengths] * len(lengths), len(lengths)))
    named = sorted(m for m in (*usual, length_in(name)) if m is not None)
    # Other boards' names must not state a length that these lack.
    alone = len(named) == 1 and len(counts) > 1
    several_cables = one.kind == "cable" and len(named) > 1
    if named and not alone and not several_cables and _borne_out(named, delays):
        one.lengths_m = tuple(named)
    return one


def _as_assembly(one: Drafted, paths: Sequence[Path]) -> bool:
    """Return whether most of the files have more ports than one pair has."""
    maps: list[tuple[str, ...]] = []
    bands_hz = []
    for path in paths:
        with suppress(StationError):
            whole = read_whole(RawFile.read(path), FileSettings())
            if whole.sweep.ports <= 4:
                return False
            bands_hz.append((whole.sweep.start_hz, whole.sweep.stop_hz))
            found = from_one_file(whole.file, FileSettings(), Design(), whole.content)
            if not found.wire_map.faults:
                maps.append(tuple(str(pair.thru) for pair in found.pairs))
    if bands_hz:
        one.kind, one.why = "assembly", "Its files have more than four ports."
        one.bands_hz, one.pairs = bands_hz, max(maps, key=maps.count, default=())
    return bool(bands_hz)


def _borne_out(lengths_m: Sequence[float], delays: dict[float | None, list[float]]) -> bool:
    """A name may as well hold a width, or a via's length."""
    if not (known := [m for m in lengths_m if m in delays]) or known[-1] == 0:
        return False
    delay_s, span_m, slowest = median(delays[known[-1]]), known[-1], SLOWEST_WITH_LAUNCHES
    if len(known) > 1:
        delay_s, span_m = delay_s - median(delays[known[0]]), span_m - known[0]
        # Widths that differ by hundredths of a millimetre could fit by chance.
        slowest = SLOWEST_LINE if span_m >= 1e-3 else 0
    return 1 <= delay_s * LIGHT_M_PER_S / span_m <= slowest


def _round_frequencies(bands_hz: Sequence[tuple[float, float]]) -> list[str]:
    """Return the highest three that every sweep covers."""
    ladder = (step * 10**power for power in range(5, 11) for step in (1, 2, 5))
    return [f"{hz} Hz" for hz in ladder if all(low <= hz <= top for low, top in bands_hz)][-3:]


def _structure(one: Drafted) -> Structure:
    settings: dict[str, Any] = {"kind": "tdr"}
    if one.kind in ("cable", "assembly"):
        # The speed only places faults, which are not looked at here.
        settings = {"kind": one.kind, "velocity_factor": 0.7, "fail_on": []}
        settings["record_at"] = _round_frequencies(one.bands_hz)
    elif one.lengths_m:
        settings = {"lengths": [format_length(m) for m in one.lengths_m]}
    if one.of_set:
        settings |= {"roles": one.of_set.roles, "pairs": one.of_set.pairs, "thru": one.thru}
    return Structure.model_validate(settings)


def _measure(one: Drafted, tests: Sequence[dict[float | None, Path]]) -> None:
    whole = [
        [test[m] for m in one.lengths_m] if len(one.lengths_m) > 1 else [*test.values()][:1]
        for test in tests
        if len(one.lengths_m) < 2 or set(one.lengths_m) <= set(test)
    ]
    _sample(one, _some(whole))


def _sample(one: Drafted, tests: Sequence[Sequence[Path]]) -> None:
    structure = _structure(one)
    for paths in tests:
        one.sampled += 1
        try:
            files = [RawFile(path.name, RawFile.read(path).content) for path in paths]
            outcome = evaluate(structure, read_files(structure, files), None)
        except StationError as error:
            one.problems.append(str(error))
            continue
        if outcome.verdict == "error":
            one.problems.append(str(outcome.reason))
        for metric in outcome.metrics:
            if metric.value is not None:
                one.values.setdefault((metric.name, metric.frequency_hz), []).append(metric.value)
