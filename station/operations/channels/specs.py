"""The specifications that a user can name."""

from dataclasses import dataclass, field

from station.errors import about
from station.operations.results import ASIDE
from station.specs.library import built_in_names, find_spec
from station.specs.specification import Specification, parse_spec


@dataclass(frozen=True)
class SpecInfo:
    name: str
    title: str
    source: str
    unconfirmed: tuple[str, ...]
    parameters: tuple[str, ...]
    """Which of the tables `icn`, `erl` and `com` it has."""
    limits: tuple[str, ...]
    """The metrics that it limits."""
    text: str
    spec: Specification = field(metadata=ASIDE, repr=False, compare=False)


def load_spec(name_or_path: str) -> SpecInfo:
    found = find_spec(name_or_path)
    with about(found.origin):
        spec = parse_spec(found.text)
    return SpecInfo(
        spec.name,
        spec.title,
        spec.source,
        spec.unconfirmed,
        tuple(table for table in ("icn", "erl", "com") if getattr(spec, table)),
        tuple(dict.fromkeys(limit.metric for limit in spec.limits)),
        found.text,
        spec,
    )


def list_specs() -> list[SpecInfo]:
    return [load_spec(name) for name in built_in_names()]
