"""A recipe: how a product's files are named, what each structure is, and its limits."""

from functools import cached_property
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    Field,
    InstanceOf,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from station.analysis.loss import Method, choose_method
from station.analysis.reflection import Mode
from station.checklist import Check
from station.errors import InputError
from station.formats.toml_text import parse_toml
from station.lut.keys import Key
from station.recipes.limits import FaultRule, Limit
from station.recipes.metrics import METRICS
from station.recipes.patterns import FilePattern
from station.rf.faults import KINDS
from station.rf.fixtures.bisection import Bisection
from station.rf.materials.geometry import Geometry, build_geometry
from station.rf.networks.ports import Thru
from station.rf.tdr.impedance import Zone
from station.rf.tdr.line_ends import parse_ends
from station.rf.tdr.waveform import Quantity
from station.settings.mistakes import SettingsError, mistakes_in
from station.settings.model import (
    Frequency,
    Length,
    LengthOrZero,
    Name,
    Number,
    Percent,
    Settings,
    Word,
    text_of,
)
from station.units import (
    CONDUCTIVITY,
    FREQUENCY,
    IMPEDANCE,
    NUMBER,
    THICKNESS,
    TIME,
    VELOCITY_FACTOR,
)

# Far beyond a backplane's every layer, and small enough to refuse a wrong file at once.
MAX_RECIPE_CHARACTERS = 1_000_000
_ONLY_COUPONS = {"lengths", "method", "geometry", "max_uncertainty"}
_ONLY_CABLES = {"velocity_factor", "bisection"}
_ONLY_TDR = {"port", "mode"}
_OF_WAVEFORMS = {"column", "quantity", "time_unit", "line"}
_OF_SWEEPS = {"prober", "dk", "df", "via_through", "via_stub", "axes", "fail_on", "record_at"}
_MISPLACED = {
    "coupon": _ONLY_CABLES | _ONLY_TDR,
    "cable": _ONLY_COUPONS | _ONLY_TDR | _OF_WAVEFORMS,
    "tdr": _ONLY_CABLES | _ONLY_COUPONS | _OF_SWEEPS,
}
# Under "guarded", a limit that lies inside a value's interval makes it marginal.
Decision = Annotated[Literal["simple", "guarded"], text_of(str.lower)]


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise InputError(f"'{name}' is not a time zone. Write it like 'Asia/Taipei'.") from error


class CrossSection(Settings):
    kind: Word
    width: Length | None = None
    height: Length | None = None
    thickness: Annotated[float, text_of(THICKNESS.parse_positive)] | None = None
    gap: Length | None = None
    spacing: Length | None = None
    inner_diameter: Length | None = None
    outer_diameter: Length | None = None
    roughness: LengthOrZero | None = None
    conductivity: Annotated[float, text_of(CONDUCTIVITY.parse_positive)] | None = None

    def build(self) -> Geometry:
        sizes = {f"{name}_m": value for name, value in self if name not in ("kind", "conductivity")}
        return build_geometry(self.kind, conductivity_s_per_m=self.conductivity, **sizes)

    def check(self) -> None:
        self.build()


class Structure(Settings):
    kind: Annotated[Literal["coupon", "cable", "tdr"], text_of(str.lower)] = "coupon"
    files: str | None = None
    length: Length | None = None
    lengths: tuple[LengthOrZero, ...] = ()
    prober: Name | None = None
    dk: Annotated[float, text_of(NUMBER.parse_positive)] | None = None
    df: Number | None = None
    via_through: LengthOrZero | None = None
    via_stub: LengthOrZero | None = None
    axes: dict[str, Number] = Field(default_factory=dict)
    method: Method | None = None
    thru: Annotated[Thru, text_of(Thru.parse)] | None = None
    reference: Annotated[float, text_of(IMPEDANCE.parse_positive)] | None = None
    frequency_unit: Annotated[float, text_of(FREQUENCY.parse_unit)] | None = None
    accept: tuple[Annotated[Check, text_of(Check.to_accept)], ...] = ()
    sweep_to: Frequency | None = None
    max_uncertainty: Percent | None = None
    geometry: CrossSection | None = None
    velocity_factor: Annotated[float, text_of(VELOCITY_FACTOR.parse_positive)] | None = None
    bisection: Bisection = "auto"
    rise_time: Annotated[float, text_of(TIME.parse_positive)] | None = None
    zone: Annotated[InstanceOf[Zone], text_of(Zone.parse)] | None = None
    line: Annotated[tuple[float, float], text_of(parse_ends)] | None = None
    column: Annotated[str, text_of(str)] | None = None
    quantity: Annotated[Quantity, text_of(str.lower)] | None = None
    time_unit: Annotated[float, text_of(TIME.parse_unit)] | None = None
    port: Annotated[int, Field(strict=True, ge=1, le=4)] = 1
    mode: Annotated[Mode, text_of(str.lower)] | None = None
    decision: Decision | None = None
    """In place of the recipe's."""
    fail_on: tuple[FaultRule, ...] | None = None
    record_at: tuple[Frequency, ...] = ()
    limits: tuple[Limit, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _connector_is_prober(cls, given: Any) -> Any:
        if isinstance(given, dict) and "prober" not in given:
            return {"prober" if name == "connector" else name: v for name, v in given.items()}
        return given

    @property
    def lengths_m(self) -> tuple[float, ...]:
        """One length per file, shortest first."""
        return tuple(sorted(self.lengths)) or ((self.length,) if self.length else ())

    @property
    def needs_sweep(self) -> str | None:
        """What a scope's waveform cannot give, if the structure asks for any such thing."""
        for limit in self.limits:
            if "tdr" not in METRICS[limit.metric].structures:
                return f"the limit on {limit.metric}"
        if self.fault_rules:
            return "the search for faults"
        return "a coupon of several lengths" if len(self.lengths) > 1 else None

    @property
    def only_impedance(self) -> bool:
        """Whether even a sweep gives no more. A coupon's loss needs its length."""
        return self.kind == "tdr" or (self.kind == "coupon" and not self.lengths_m)

    @cached_property
    def key(self) -> Key | None:
        if self.prober is None:
            return None
        return Key.from_si(
            self.prober, self.dk, self.df, self.via_through, self.via_stub, self.axes
        )

    @property
    def highest_limit_hz(self) -> float:
        tops_hz = (limit.band_hz[1] if limit.mask else limit.at or 0 for limit in self.limits)
        return max(tops_hz, default=0)

    @property
    def buried(self) -> bool:
        stripline = self.geometry is not None and self.geometry.kind == "stripline"
        return stripline or bool(self.key and self.key.buried)

    @property
    def fault_rules(self) -> tuple[FaultRule, ...]:
        """Unless the recipe says, any fault fails a cable, and a coupon's are only flagged."""
        if self.fail_on is not None:
            return self.fail_on
        return tuple(FaultRule(kind=kind) for kind in KINDS) if self.kind == "cable" else ()

    @property
    def _noun(self) -> str:
        return "tdr structure, which gives only the impedance" if self.kind == "tdr" else self.kind

    def check(self) -> None:
        if misplaced := sorted(self.model_fields_set & _MISPLACED[self.kind]):
            raise InputError(f"`{misplaced[0]}` is not a setting of a {self._noun}.")
        if self.needs_sweep and (misplaced := sorted(self.model_fields_set & _OF_WAVEFORMS)):
            raise InputError(
                f"`{misplaced[0]}` is for a scope's waveform, but {self.needs_sweep} needs a sweep."
            )
        if not self.key and (
            self.axes or self.via_through is not None or self.via_stub is not None
        ):
            raise InputError("via lengths and axes are part of a table key, which needs a prober.")
        wanted = [limit.wanted for limit in self.limits]
        for limit in self.limits:
            if self.kind not in METRICS[limit.metric].structures:
                raise InputError(f"{limit.metric} is not a metric of a {self._noun}.")
            if wanted.count(limit.wanted) > 1:
                raise InputError(
                    f"{limit.metric} has two limits at one frequency. Join them in one."
                )
        limited = {limit.metric for limit in self.limits}
        if self.kind == "cable":
            self._check_cable(limited)
        elif self.kind == "coupon":
            self._check_coupon(limited)

    def _check_cable(self, limited: set[str]) -> None:
        if not self.length and not self.velocity_factor:
            raise InputError(
                "a cable needs its `length` or its `velocity_factor`, to place faults."
            )
        if (self.velocity_factor or 0) > 1:
            raise InputError("velocity_factor is a share of the speed of light, like 0.66.")
        if "length" in limited and not self.velocity_factor:
            raise InputError("a limit on length needs the `velocity_factor`.")

    def _check_coupon(self, limited: set[str]) -> None:
        bare = not (self.lengths_m or self.prober or self.record_at or self.geometry)
        if bare and limited and not self.needs_sweep:
            return
        if bool(self.length) == bool(self.lengths):
            raise InputError('give either length = "4 in" or lengths = ["4 in", "8 in"].')
        if self.lengths and (len(set(self.lengths)) != len(self.lengths) or not any(self.lengths)):
            raise InputError("the lengths must all differ, and not be zero alone.")
        method = choose_method(len(self.lengths_m), self.key is not None, self.method)
        if method == "raw" and (spoilt := sorted(limited & {"dk", "df", "eps_eff"})):
            raise InputError(
                f"{spoilt[0]} needs the fixture removed: give a prober, or two lengths."
            )


class Control(Settings):
    """How the product's lot means are charted."""

    baseline: tuple[Name, Name] | None = None
    """The first and the last of the lots that the limits are frozen on."""
    # Each further rule adds false alarms, and the EWMA finds the small shifts that they look for.
    rules: tuple[Annotated[int, Field(strict=True, ge=1, le=8)], ...] = (1, 3)
    ewma: bool = True


class ReleaseRules(Settings):
    """What a lot needs before it may ship."""

    require_plan: bool = False
    max_retests: Annotated[int, Field(strict=True, ge=0)] | None = None
    """How often a structure that did not pass may be tested again. An `error` is not counted."""
    allow: tuple[Annotated[Literal["marginal", "unjudged"], text_of(str.lower)], ...] = ()
    """The verdicts beside `pass` that need no decision."""


class Recipe(Settings):
    name: Name
    files: str | None = None
    timezone: Annotated[ZoneInfo, text_of(_zone)] | None = None
    decision: Decision = "simple"
    structures: dict[Name, Structure]
    control: Control = Control()
    release: ReleaseRules = ReleaseRules()

    @field_validator("structures")
    @classmethod
    def _inherit_decision(
        cls, structures: dict[str, Structure], info: ValidationInfo
    ) -> dict[str, Structure]:
        return {
            name: one.model_copy(update={"decision": one.decision or info.data.get("decision")})
            for name, one in structures.items()
        }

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
        return Recipe.model_validate(parse_toml(source))
    except ValidationError as error:
        raise SettingsError(mistakes_in(source, error)) from error
