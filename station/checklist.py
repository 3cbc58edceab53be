"""The named checks on a measurement, and the record of those that an engineer overruled."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum

from station.errors import InputError, MeasurementError


class Check(StrEnum):
    """Every reason for which a readable file is no valid measurement. The names are public."""

    FREQUENCY_UNIT = "frequency-unit"
    """The sweep ends where no line is tested."""
    SWEEP = "sweep"
    """The sweep has too few points, too coarse a step or too narrow a band for the result."""
    CUT_SHORT = "cut-short"
    """The sweep stops before the frequency that is expected."""
    NOT_MEASURED = "not-measured"
    """The file lacks a parameter that the result needs."""
    PORT_ORDER = "port-order"
    """The data rule out the stated port order."""
    CROSSTALK = "crosstalk"
    """The file holds the coupling between two lines."""
    THROUGH = "through"
    """Nothing joins the two ends."""
    CONTACT = "contact"
    """A probe or connector touches badly, or not at all."""
    GAIN = "gain"
    """More power comes out than goes in."""
    RECIPROCITY = "reciprocity"
    """The two directions differ."""
    LENGTH = "length"
    """The delay does not fit the stated length."""
    FIXTURE = "fixture"
    """The fixture that was removed is not the one that was measured."""
    UNIFORMITY = "uniformity"
    """What must be one uniform line is not."""
    SIGNAL = "signal"
    """What is sought is lost in the noise, or is not in the file."""

    @classmethod
    def to_accept(cls, text: str) -> "Check":
        """Return the check of this name, if an analysis can go on despite it."""
        name = text.strip().lower().replace("_", "-")
        if name in ACCEPTABLE:
            return cls(name)
        what = "leaves no result, and cannot be accepted" if name in set(cls) else "is not a check"
        raise InputError(f"'{text}' {what}. Choose from: {', '.join(ACCEPTABLE)}.")

    def failed(self, finding: str, advice: str) -> "FailedCheckError":
        """Return the error to raise: what was found, with no full stop, and what to do."""
        return FailedCheckError(finding, advice, self)


# After any other, there is nothing to compute.
ACCEPTABLE = tuple(
    check for check in Check if check not in (Check.SWEEP, Check.NOT_MEASURED, Check.SIGNAL)
)


class FailedCheckError(MeasurementError):
    def __init__(self, finding: str, advice: str, check: Check) -> None:
        super().__init__(finding, advice, check)
        self.advice, self.check = advice, check

    @property
    def finding(self) -> str:
        return str(self.args[0])

    def __str__(self) -> str:
        overrule = f"; to go on anyway, --accept {self.check}" * (self.check in ACCEPTABLE)
        return f"{self.finding}. {self.advice} (Check: {self.check}{overrule}.)"


@dataclass(frozen=True)
class Remarks:
    """What stands beside a result."""

    warnings: tuple[str, ...]
    """Each asks for an action."""
    notes: tuple[str, ...]
    """Details that ask for none."""
    accepted: tuple[Check, ...]
    """The checks that failed, and were overruled."""


@dataclass(frozen=True)
class Checklist:
    """The checks of one command or one test. Its files share it."""

    accept: frozenset[Check] = frozenset()
    _overruled: dict[Check, str] = field(default_factory=dict)
    _notes: list[str] = field(default_factory=list)

    @contextmanager
    def item(self) -> Iterator[None]:
        """Run one check. If it fails and is accepted, go on after the block, and record that."""
        try:
            yield
        except FailedCheckError as error:
            if not self._overrule(error):
                raise

    def as_warning(self, doubt: FailedCheckError | None) -> tuple[str, ...]:
        """Return the warning for a failed check that leaves a value, unless it is accepted."""
        return (str(doubt),) if doubt and not self._overrule(doubt) else ()

    def _overrule(self, error: FailedCheckError) -> bool:
        """Return whether a failed check is accepted, and record it if so."""
        if accepted := error.check in self.accept:
            self._overruled.setdefault(error.check, error.finding)
        return accepted

    def note(self, *texts: str) -> None:
        self._notes.extend(texts)

    def remarks(self, warnings: Iterable[str] = ()) -> Remarks:
        accepted = (
            f"The check '{check}' failed, and was accepted: {finding}."
            for check, finding in self._overruled.items()
        )
        return Remarks(
            tuple(dict.fromkeys([*accepted, *warnings])),
            tuple(dict.fromkeys(self._notes)),
            tuple(self._overruled),
        )
