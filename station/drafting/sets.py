"""What the names of an assembly's four-ports say: their pattern, roles, pairs and aggressors."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from pydantic import ValidationError

from station.drafting.names import find_families
from station.recipes.pairs import CROSSTALK, MOST_PAIRS
from station.recipes.structure import Structure

_SERIAL, _WORD = r"(?:(?P<serial>.+?)(?P<joint>[-_ .]))", r"(?P<word>thru|through|next|fext)"
# As in SN1_next_A_B, in A_B_next, and in SN1_A_B_next.
_NAMES = [
    re.compile(rf"{form}\.s4p", re.IGNORECASE)
    for form in (
        rf"{_SERIAL}??(?P<role>{_WORD}[-_ ]?(?P<which>[-\w ]*))",
        rf"{_SERIAL}??(?P<role>(?P<which>[-\w ]+?)[-_ ]{_WORD})",
        rf"{_SERIAL}(?P<role>(?P<which>[-\w ]+?)[-_ ]{_WORD})",
    )
]
# Of the one pair of a set whose through file does not name it.
ONLY_PAIR = "victim"


@dataclass(frozen=True)
class SetFamily:
    pattern: str
    roles: dict[str, str | bool]
    pairs: dict[str, dict[str, list[str]]]
    """As a recipe has them."""
    tests: Sequence[dict[str, Path]]
    """Each one's files, by their roles in lower case."""

    @property
    def strangers(self) -> int:
        """How many aggressors are not pairs. A wrong reading of the names leaves more."""
        lists = (names for own in self.pairs.values() for names in own.values())
        return sum(name not in self.pairs for names in lists for name in names)

    @property
    def role_names(self) -> tuple[str, ...]:
        settings = {"kind": "assembly", "length": "1 m", "roles": self.roles, "pairs": self.pairs}
        return Structure.model_validate(settings).role_names


def find_set(root: Path, files: Sequence[Path]) -> SetFamily | None:
    """A set has crosstalk files. Without any, `thru` is as likely a coupon's name."""
    found = filter(None, (_named_so(form, root, files) for form in _NAMES))
    return min(found, key=lambda family: family.strangers, default=None)


def _named_so(form: re.Pattern[str], root: Path, files: Sequence[Path]) -> SetFamily | None:
    tests: dict[Path, dict[Path, re.Match[str]]] = {}
    for path in files:
        if name := form.fullmatch(path.name):
            test = path.with_name(name["serial"]) if name["serial"] else path.parent
            tests.setdefault(test, {})[path] = name
    counts = Counter(frozenset(n["role"] for n in test.values()) for test in tests.values())
    usual = set(max(counts, key=lambda roles: (counts[roles] * len(roles), len(roles)), default=()))
    example = next((t for t in tests.values() if usual == {n["role"] for n in t.values()}), {})
    by_kind: dict[str, list[re.Match[str]]] = {}
    for name in example.values():
        kind = name["word"].lower().replace("through", "thru")
        by_kind.setdefault(kind, []).append(name)
    throughs = by_kind.pop("thru", [])
    if not (by_kind and 0 < len(throughs) <= MOST_PAIRS):
        return None
    pairs: dict[str, dict[str, list[str]]] = {n["which"] or ONLY_PAIR: {} for n in throughs}
    roles: dict[str, str | bool] = {
        "thru": _role(throughs[0], "{pair}" * bool(throughs[0]["which"]))
    }
    for kind in filter(by_kind.__contains__, CROSSTALK):
        readings = _readings([name["which"] for name in by_kind[kind]], pairs)
        best = min(readings, key=lambda r: sum(a not in pairs for _, a in r[1]), default=None)
        if best is None:
            return None
        text, paths = best
        roles[kind] = _role(by_kind[kind][0], text)
        if kind == "next" and (shared := _measured_once(paths, pairs)):
            roles["next_once"], paths = True, paths + shared
            pairs = {name: pairs[name] for name in _victims_first(best[1], pairs)}
        for pair, own in pairs.items():
            own[kind] = sorted(aggressor for victim, aggressor in paths if victim == pair)
    family = SetFamily(
        _pattern(root, list(tests), throughs[0]["joint"]),
        roles,
        pairs,
        [{n["role"].casefold(): path for path, n in test.items()} for test in tests.values()],
    )
    with suppress(ValidationError):
        if set(family.role_names) == usual:
            return family
    return None


def _role(name: re.Match[str], which: str) -> str:
    text = name.string
    return (
        text[name.start("role") : name.start("which")]
        + which
        + text[name.end("which") : name.end("role")]
    )


def _measured_once(paths: list[tuple[str, str]], pairs: Collection[str]) -> list[tuple[str, str]]:
    """Return the other direction of the near-end paths, if no two pairs have a file for each.

    A pair that is never a victim would otherwise have its crosstalk left unjudged.
    """
    backwards = [(aggressor, victim) for victim, aggressor in paths if aggressor in pairs]
    return [] if set(backwards) & set(paths) else backwards


def _victims_first(paths: list[tuple[str, str]], pairs: Collection[str]) -> list[str]:
    """A recipe expects two pairs' shared file under the name of the one that it lists first."""
    earlier = {pair: [victim for victim, other in paths if other == pair] for pair in pairs}
    with suppress(CycleError):
        return list(TopologicalSorter(earlier).static_order())
    return list(pairs)


def _readings(
    texts: Sequence[str], pairs: Collection[str]
) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    """Yield each form that all the texts have, with their victims and aggressors."""
    if len(pairs) == 1:
        [only] = pairs
        yield "{aggressor}" * any(texts), [(only, text or "other") for text in texts]
        return
    victim = f"(?P<pair>{'|'.join(map(re.escape, sorted(pairs, key=len, reverse=True)))})"
    # An aggressor is of letters and digits, unless it is one of the pairs.
    other = rf"(?P<aggressor>{'|'.join(map(re.escape, pairs))}|[^\W_]+)"
    for gap in ("_", "-", " ", ""):
        for form in (
            f"{{pair}}{gap}from{gap}{{aggressor}}",
            f"{{aggressor}}{gap}to{gap}{{pair}}",
            f"{{pair}}{gap}{{aggressor}}",
            f"{{aggressor}}{gap}{{pair}}",
        ):
            found = [re.fullmatch(form.format(pair=victim, aggressor=other), t) for t in texts]
            if all(found):
                yield form, [(one["pair"], one["aggressor"]) for one in found if one]


def _pattern(root: Path, tests: Sequence[Path], joint: str | None) -> str:
    """Find it as if each set were one file, which is named as its folder or its files begin."""
    if joint and len(tests) > 1 and all(test.name == test.parent.name for test in tests):
        return f"{{lot}}/{{serial}}/{{serial}}{joint}{{role}}.s4p"
    [family] = find_families(
        root.parent if root in tests else root, [Path(f"{test}.s4p") for test in tests]
    )
    text = family.pattern.removesuffix(".s4p")
    text = "{lot}/{serial}" if re.search(r"\{(structure|length)\}", text) else text
    return f"{text}{joint or '/'}{{role}}.s4p"
