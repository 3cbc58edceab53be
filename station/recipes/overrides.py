"""What an engineer overrules on the command line. It stays with each test that it was said of."""

from dataclasses import dataclass
from typing import Any, Self

from station.checklist import Check
from station.recipes.structure import Structure

OVERRIDES = "overrides"
"""Their key in an analysis's details."""


@dataclass(frozen=True)
class Overrides:
    accept: frozenset[Check] = frozenset()
    frequency_unit_hz: float | None = None
    forget: bool = False
    """These replace a test's earlier ones, where otherwise they add to them."""

    def __bool__(self) -> bool:
        return self != NO_OVERRIDES

    @classmethod
    def kept_in(cls, details: dict[str, Any]) -> Self:
        kept = details.get(OVERRIDES, {})
        return cls(frozenset(map(Check, kept.get("accept", ()))), kept.get("frequency_unit_hz"))

    def as_details(self) -> dict[str, Any]:
        kept = {"accept": sorted(self.accept), "frequency_unit_hz": self.frequency_unit_hz}
        return {OVERRIDES: kept} if self else {}

    def after(self, earlier: "Overrides") -> "Overrides":
        earlier = NO_OVERRIDES if self.forget else earlier
        unit_hz = self.frequency_unit_hz or earlier.frequency_unit_hz
        return Overrides(self.accept | earlier.accept, unit_hz)

    def reopen(self, verdict: str, details: dict[str, Any]) -> bool:
        """Whether a stored test is to be analysed again. One that passed needs no overruling."""
        earlier = Overrides.kept_in(details)
        return self.after(earlier) != earlier and (self.forget or verdict != "pass")

    def applied_to(self, structure: Structure) -> Structure:
        if not self:
            return structure
        return structure.model_copy(
            update={
                "accept": (*structure.accept, *self.accept),
                "frequency_unit": self.frequency_unit_hz or structure.frequency_unit,
            }
        )


NO_OVERRIDES = Overrides()
