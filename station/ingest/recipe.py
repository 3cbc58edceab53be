"""A recipe: how a product's files are named, what each structure is, and its limits."""

import difflib
import tomllib
from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from station.analysis.loss import Method, choose_method
from station.errors import InputError
from station.ingest.metrics import METRICS
from station.ingest.patterns import FilePattern
from station.lut.keys import Key
from station.names import checked_name
from station.rf.geometry import Geometry, build_geometry
from station.rf.loss_fit import MAX_UNCERTAINTY_PCT
from station.rf.ports import Thru
from station.units import CONDUCTIVITY, FREQUENCY, IMPEDANCE, LENGTH, NUMBER, PERCENT

# Far beyond a backplane's every layer, and small enough to refuse a wrong file at once.
MAX_RECIPE_CHARACTERS = 1_000_000


def _text(parse: Callable[[str], Any]) -> BeforeValidator:
    """Parse a value from its text, whether TOML gave it as a string or as a number."""

    def validate(value: object) -> Any:
        try:
            if isinstance(value, bool) or not isinstance(value, str | int | float):
                raise ValueError("must be a single number or text in quotes")
            return parse(str(value))
        except InputError as error:
            raise ValueError(str(error)) from error

    return BeforeValidator(validate)


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise InputError(f"'{name}' is not a time zone. Write it like 'Asia/Taipei'.") from error


Name = Annotated[str, _text(lambda text: checked_name(text, "name"))]
Number = Annotated[float, _text(NUMBER.parse)]
Length = Annotated[float, _text(LENGTH.parse_positive)]
LengthOrZero = Annotated[float, _text(LENGTH.parse_not_negative)]
Frequency = Annotated[float, _text(FREQUENCY.parse_positive)]
Percent = Annotated[float, _text(PERCENT.parse_not_negative)]
Bound = Annotated[str, _text(str)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, arbitrary_types_allowed=True)

    def check(self) -> None:
        """Raise `InputError` for settings that do not go together."""

    @model_validator(mode="after")
    def _checked(self) -> Self:
        try:
            self.check()
        except InputError as error:
            raise ValueError(str(error)) from error
        return self

    @model_validator(mode="before")
    @classmethod
    def _no_unknown_settings(cls, given: Any) -> Any:
        for name in given if isinstance(given, dict) else ():
            if name not in cls.model_fields:
                raise ValueError(
                    f"'{name}' is not a setting.{_suggestion(name, list(cls.model_fields))}"
                )
        return given


def _suggestion(word: str, known: list[str]) -> str:
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f" Did you mean '{close[0]}'?" if close else f" Choose from: {', '.join(known)}."


class Limit(_Table):
    metric: str
    at: Frequency | None = None
    min: Bound | None = None
    max: Bound | None = None
    margin: Percent = 0.0
    """A value inside a limit by less than this share of it is marginal."""

    def _bound(self, text: str | None) -> float | None:
        kind = METRICS[self.metric]
        return None if text is None else float(f"{kind.dimension.parse(text) / kind.per_unit:.12g}")

    @cached_property
    def lower(self) -> float | None:
        return self._bound(self.min)

    @cached_property
    def upper(self) -> float | None:
        return self._bound(self.max)

    def check(self) -> None:
        if self.metric not in METRICS:
            raise InputError(
                f"'{self.metric}' is not a metric.{_suggestion(self.metric, list(METRICS))}"
            )
        frequency = METRICS[self.metric].frequency
        if frequency == "at" and not self.at:
            raise InputError(f'{self.metric} needs a frequency, like at = "4 GHz".')
        if frequency == "none" and self.at:
            raise InputError(f"{self.metric} has no frequency, so leave out `at`.")
        lower, upper = self.lower, self.upper
        if lower is None and upper is None:
            raise InputError("a limit needs `min`, `max` or both.")
        if lower is not None and upper is not None and lower > upper:
            raise InputError(f"min ({self.min}) is above max ({self.max}).")
        if self.metric == "loss" and min(lower or 0, upper or 0) < 0:
            raise InputError("loss is positive here, so write its limits without a minus sign.")


class CrossSection(_Table):
    kind: str
    width: Length | None = None
    height: Length | None = None
    thickness: Length | None = None
    gap: Length | None = None
    spacing: Length | None = None
    inner_diameter: Length | None = None
    outer_diameter: Length | None = None
    roughness: LengthOrZero | None = None
    conductivity: Annotated[float, _text(CONDUCTIVITY.parse_positive)] | None = None

    def build(self) -> Geometry:
        sizes = {f"{name}_m": value for name, value in self if name not in ("kind", "conductivity")}
        return build_geometry(self.kind, conductivity_s_per_m=self.conductivity, **sizes)

    def check(self) -> None:
        self.build()


class Structure(_Table):
    kind: Literal["coupon"] = "coupon"
    files: str | None = None
    length: Length | None = None
    lengths: tuple[LengthOrZero, ...] = ()
    prober: Name | None = None
    dk: Annotated[float, _text(NUMBER.parse_positive)] | None = None
    df: Number | None = None
    via_through: LengthOrZero | None = None
    via_stub: LengthOrZero | None = None
    axes: dict[str, Number] = Field(default_factory=dict)
    method: Method | None = None
    thru: Annotated[Thru, _text(Thru.parse)] | None = None
    reference: Annotated[float, _text(IMPEDANCE.parse_positive)] | None = None
    sweep_to: Frequency | None = None
    max_uncertainty: Percent = MAX_UNCERTAINTY_PCT
    geometry: CrossSection | None = None
    record_at: tuple[Frequency, ...] = ()
    limits: tuple[Limit, ...] = ()

    @property
    def lengths_m(self) -> tuple[float, ...]:
        """One length per file, shortest first."""
        return tuple(sorted(self.lengths)) or ((self.length,) if self.length else ())

    @property
    def key(self) -> Key | None:
        if self.prober is None:
            return None
        return Key.from_si(
            self.prober, self.dk, self.df, self.via_through, self.via_stub, self.axes
        )

    def check(self) -> None:
        if bool(self.length) == bool(self.lengths):
            raise InputError('give either length = "4 in" or lengths = ["4 in", "8 in"].')
        if self.lengths and (len(set(self.lengths)) != len(self.lengths) or not any(self.lengths)):
            raise InputError("the lengths must all differ, and not be zero alone.")
        if not self.key and (
            self.axes or self.via_through is not None or self.via_stub is not None
        ):
            raise InputError("via lengths and axes are part of a table key, which needs a prober.")
        method = choose_method(len(self.lengths_m), self.prober is not None, self.method)
        seen = set()
        for limit in self.limits:
            if self.kind not in METRICS[limit.metric].structures:
                raise InputError(f"{limit.metric} is not a metric of a {self.kind}.")
            if method == "raw" and limit.metric in ("dk", "df", "eps_eff"):
                raise InputError(
                    f"{limit.metric} needs the fixture removed: give a prober, or two lengths."
                )
            if (limit.metric, limit.at) in seen:
                raise InputError(
                    f"{limit.metric} has two limits at one frequency. Join them in one."
                )
            seen.add((limit.metric, limit.at))


class Control(_Table):
    """How the product's lot means are charted."""

    baseline: tuple[Name, Name] | None = None
    """The first and the last of the lots that the limits are frozen on."""
    # Each further rule adds false alarms, and the EWMA finds the small shifts that they look for.
    rules: tuple[Annotated[int, Field(strict=True, ge=1, le=8)], ...] = (1, 3)
    ewma: bool = True


class Recipe(_Table):
    name: Name
    files: str | None = None
    timezone: Annotated[ZoneInfo, _text(_zone)] | None = None
    structures: dict[Name, Structure]
    control: Control = Control()

    @cached_property
    def patterns(self) -> tuple[FilePattern, ...]:
        """Each distinct file pattern, with the structures that it names."""
        names: dict[str, list[str]] = {}
        for name, structure in self.structures.items():
            if text := structure.files or self.files:
                names.setdefault(text, []).append(name)
        return tuple(FilePattern(text, structures) for text, structures in names.items())

    def check(self) -> None:
        if not self.structures:
            raise InputError("a recipe needs at least one [structures.NAME] table.")
        if len({name.casefold() for name in self.structures}) < len(self.structures):
            raise InputError("two structures' names differ only in case, which file names may not.")
        for pattern in self.patterns:
            for name in pattern.structures:
                if len(self.structures[name].lengths) > 1 and "length" not in pattern.fields:
                    raise InputError(f"{name} has several lengths, so `files` needs {{length}}.")


def parse_recipe(source: str) -> Recipe:
    if len(source) > MAX_RECIPE_CHARACTERS:
        raise InputError(f"has over {MAX_RECIPE_CHARACTERS:,} characters, which no recipe needs.")
    try:
        return Recipe.model_validate(tomllib.loads(source))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = ""
        if any(quote in source for quote in "“”‘’"):
            hint = ' It has curly quotes, where TOML needs straight ones (").'
        elif "\\" in source:
            hint = " In `files`, divide folders with / on every system."
        raise InputError(f"is not valid TOML: {error}.{hint}") from error
    except ValidationError as error:
        raise InputError(" ".join(map(_explain, error.errors()[:3]))) from error


def _explain(problem: Any) -> str:
    place = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in problem["loc"])
    message = (
        "is missing"
        if problem["type"] == "missing"
        else problem["msg"].removeprefix("Value error, ")
    )
    return f"{place.lstrip('.')}{': ' * bool(place)}{message}" + "." * (message[-1] not in ".?")
