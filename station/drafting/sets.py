"""What the names of an assembly's four-ports say: their pattern, roles, pairs and aggressors."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError

from station.drafting.names import find_families
from station.recipes.pairs import CROSSTALK, MOST_PAIRS
from station.recipes.recipe import Structure

_NAME = re.compile(
    r"(?:(?P<serial>.+?)(?P<joint>[-_ .]))??"
    r"(?P<role>(?P<word>thru|through|next|fext)[-_ ]?(?P<which>[-\w ]*))\.s4p",
    re.IGNORECASE,
)
# Of the one pair of a set whose through file does not name it.
ONLY_PAIR = "victim"


@dataclass(frozen=True)
class SetFamily:
    pattern: str
    roles: dict[str, str]
    pairs: dict[str, dict[str, list[str]]]
    """As a recipe has them."""
    tests: Sequence[dict[str, Path]]
    """Each one's files, by their roles in lower case."""

    @property
    def role_names(self) -> tuple[str, ...]:
        settings = {"kind": "assembly", "length": "1 m", "roles": self.roles, "pairs": self.pairs}
        return Structure.model_validate(settings).role_names


def find_set(root: Path, files: Sequence[Path]) -> SetFamily | None:
    """A set has crosstalk files. Without any, `thru` is as likely a coupon's name."""
    tests: dict[Path, dict[Path, re.Match[str]]] = {}
    for path in files:
        if name := _NAME.fullmatch(path.name):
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
    roles = {"thru": _start(throughs[0]) + "{pair}" * bool(throughs[0]["which"])}
    for kind in filter(by_kind.__contains__, CROSSTALK):
        reading = next(_readings([name["which"] for name in by_kind[kind]], pairs), None)
        if reading is None:
            return None
        roles[kind] = _start(by_kind[kind][0]) + reading[0]
        for pair, own in pairs.items():
            own[kind] = [aggressor for victim, aggressor in reading[1] if victim == pair]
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


def _start(name: re.Match[str]) -> str:
    return name["role"].removesuffix(name["which"])


def _readings(
    texts: Sequence[str], pairs: Collection[str]
) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    """Yield each form that all the texts have, with their victims and aggressors."""
    if len(pairs) == 1:
        [only] = pairs
        yield "{aggressor}" * any(texts), [(only, text or "other") for text in texts]
        return
    victim = f"(?P<pair>{'|'.join(map(re.escape, sorted(pairs, key=len, reverse=True)))})"
    for joint in ("_from_", "_", "-", " ", ""):
        for form in (f"{{pair}}{joint}{{aggressor}}", f"{{aggressor}}{joint or '_to_'}{{pair}}"):
            # An aggressor is of letters and digits, unless it is one of the pairs.
            other = rf"(?P<aggressor>{'|'.join(map(re.escape, pairs))}|[^\W_]+)"
            found = [re.fullmatch(form.format(pair=victim, aggressor=other), t) for t in texts]
            if all(found):
                yield form, [(one["pair"], one["aggressor"]) for one in found if one]


def _pattern(root: Path, tests: Sequence[Path], joint: str | None) -> str:
    """Find it as if each set were one file, which is named as its folder or its files begin."""
    [family] = find_families(
        root.parent if root in tests else root, [Path(f"{test}.s4p") for test in tests]
    )
    text = family.pattern.removesuffix(".s4p")
    text = "{lot}/{serial}" if re.search(r"\{(structure|length)\}", text) else text
    return f"{text}{joint or '/'}{{role}}.s4p"
