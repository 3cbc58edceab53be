"""One structure of a recipe: what it is, how it is measured, and its limits."""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, Protocol, TypeVar

from pydantic import (
    Field,
    InstanceOf,
    ValidationInfo,
    field_validator,
    model_validator,
)

from station.analysis.loss import Method, choose_method
from station.analysis.reflection import Mode
from station.checklist import Check
from station.errors import InputError
from station.lut.keys import Key
from station.names import counted, some_of
from station.recipes.limits import FaultRule, Limit
from station.recipes.metrics import METRICS
from station.recipes.pairs import (
    CROSSTALK,
    Crosstalk,
    FilePath,
    Pairs,
    Roles,
    aggressors,
    check_pairs,
    crosstalk_in,
    file_paths,
)
from station.recipes.specs import Spec, joined
from station.rf.faults import KINDS
from station.rf.fixtures.bisection import Bisection
from station.rf.materials.geometry import Geometry, build_geometry
from station.rf.networks.ports import Thru
from station.rf.tdr.impedance import Zone
from station.rf.tdr.line_ends import parse_ends
from station.rf.tdr.waveform import Quantity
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
from station.specs.specification import TABLE_OF
from station.units import (
    CONDUCTIVITY,
    FREQUENCY,
    IMPEDANCE,
    NUMBER,
    THICKNESS,
    TIME,
    VELOCITY_FACTOR,
)
from station.verdicts import MISWIRINGS

_ONLY_COUPONS = {"lengths", "method", "geometry", "max_uncertainty"}
_ONLY_CABLES = {"velocity_factor", "bisection", "spec", "com"}
_ONLY_ASSEMBLIES = {"pairs", "roles"}
_ONLY_TDR = {"port", "mode"}
# The table of a specification that a metric is computed from.
_OF_WAVEFORMS = {"column", "quantity", "time_unit", "line"}
_OF_SWEEPS = {"prober", "dk", "df", "via_through", "via_stub", "axes", "fail_on", "record_at"}
_MISPLACED = {
    "coupon": _ONLY_CABLES | _ONLY_ASSEMBLIES | _ONLY_TDR,
    "cable": _ONLY_COUPONS | _ONLY_ASSEMBLIES | _ONLY_TDR | _OF_WAVEFORMS,
    "assembly": _ONLY_COUPONS | _ONLY_TDR | _OF_WAVEFORMS,
    "tdr": _ONLY_CABLES | _ONLY_ASSEMBLIES | _ONLY_COUPONS | _OF_SWEEPS,
}
# Under "guarded", a limit that lies inside a value's interval makes it marginal.
Decision = Annotated[Literal["simple", "guarded"], text_of(str.lower)]
Part = float | str
"""What tells the files of one test apart: a coupon's length, or a role in an assembly's set."""


class _HasRole(Protocol):
    @property
    def role(self) -> str | None: ...


File = TypeVar("File", bound=_HasRole)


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
    kind: Annotated[Literal["coupon", "cable", "assembly", "tdr"], text_of(str.lower)] = "coupon"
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
    spec: Spec | None = None
    com: Annotated[bool, Field(strict=True)] | None = None
    """It takes seconds for each pair, so a specification's limit on it does not switch it on."""
    thru: Annotated[Thru, text_of(Thru.parse)] | None = None
    reference: Annotated[float, text_of(IMPEDANCE.parse_positive)] | None = None
    frequency_unit: Annotated[float, text_of(FREQUENCY.parse_unit)] | None = None
    accept: tuple[Annotated[Check, text_of(Check.to_accept)], ...] = ()
    sweep_to: Frequency | None = None
    max_uncertainty: Percent | None = None
    geometry: CrossSection | None = None
    velocity_factor: Annotated[float, text_of(VELOCITY_FACTOR.parse_positive)] | None = None
    bisection: Bisection = "auto"
    pairs: Pairs = Field(default_factory=dict)
    """With none, an assembly has as many as its file shows."""
    roles: Roles | None = None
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
    limits: tuple[Limit, ...] = Field((), validate_default=True)
    """With those of its specification."""

    @field_validator("limits")
    @classmethod
    def _join_spec(cls, own: tuple[Limit, ...], info: ValidationInfo) -> tuple[Limit, ...]:
        if not (spec := info.data.get("spec")):
            return own
        com = info.data.get("com") or any(limit.metric == "com" for limit in own)
        return joined(own, spec, info.data.get("kind", ""), com)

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

    @cached_property
    def file_paths(self) -> tuple[FilePath, ...]:
        """The files of a set, in an order that does not depend on how the recipe is written."""
        paths = file_paths(self.pairs, self.roles) if self.roles else ()
        return tuple(sorted(paths, key=lambda path: (path.kind != "thru", path.role.casefold())))

    @property
    def role_names(self) -> tuple[str, ...]:
        return tuple(path.role for path in self.file_paths)

    @property
    def parts(self) -> tuple[Part, ...]:
        """One for each file of a test, in their order. Empty if any one file is a test."""
        return self.role_names or (self.lengths_m if len(self.lengths) > 1 else ())

    def uses(self, files: Sequence[File]) -> list[File]:
        """Return those of a stored test's files that are to be analysed, in their order."""
        by_role = {file.role.casefold(): file for file in files if file.role}
        if missing := [role for role in self.role_names if role.casefold() not in by_role]:
            raise InputError(f"it has no file of {some_of(missing)}, which the recipe now needs.")
        if self.roles:
            return [by_role[role.casefold()] for role in self.role_names]
        if len(files) != (needed := len(self.parts) or 1):
            raise InputError(
                f"it has {counted(len(files), 'file')}, and the recipe now needs {needed}."
            )
        return list(files)

    def aggressors(self, victim: str, kind: Crosstalk) -> tuple[str, ...]:
        """Return those that the recipe asks for, of one of its own pairs."""
        measured = not self.roles or getattr(self.roles, kind)
        return aggressors(self.pairs, victim, kind) if measured else ()

    def mask_on(self, metric: str) -> Limit | None:
        return next((one for one in self.limits if one.masked and one.metric == metric), None)

    @property
    def wants_com(self) -> bool:
        return bool(self.com) or any(limit.metric == "com" for limit in self.limits)

    @property
    def reference_ohm(self) -> float | None:
        """A specification's default is a pair's, which would be wrong for a coaxial cable."""
        spec = self.spec
        if spec and (self.kind == "assembly" or "reference" in spec.model_fields_set):
            return self.reference or spec.reference
        return self.reference

    @property
    def is_cable(self) -> bool:
        return self.kind in ("cable", "assembly")

    @property
    def needs_sweep(self) -> str | None:
        """What a scope's waveform cannot give, if the structure asks for any such thing."""
        if self.kind == "assembly":
            return "an assembly"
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
        tops_hz = (limit.band_hz[1] if limit.masked else limit.at or 0 for limit in self.limits)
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
        kinds = (*KINDS, *MISWIRINGS) if self.kind == "assembly" else KINDS
        return tuple(FaultRule(kind=kind) for kind in kinds) if self.is_cable else ()

    @property
    def _noun(self) -> str:
        if self.kind == "tdr":
            return "a tdr structure, which gives only the impedance"
        return "an assembly" if self.kind == "assembly" else f"a {self.kind}"

    def check(self) -> None:
        if misplaced := sorted(self.model_fields_set & _MISPLACED[self.kind]):
            raise InputError(f"`{misplaced[0]}` is not a setting of {self._noun}.")
        if self.needs_sweep and (misplaced := sorted(self.model_fields_set & _OF_WAVEFORMS)):
            raise InputError(
                f"`{misplaced[0]}` is for a scope's waveform, but {self.needs_sweep} needs a sweep."
            )
        if not self.key and (
            self.axes or self.via_through is not None or self.via_stub is not None
        ):
            raise InputError("via lengths and axes are part of a LUT key, which needs a prober.")
        wanted = [limit.wanted for limit in self.limits]
        for limit in self.limits:
            if self.kind not in METRICS[limit.metric].structures:
                raise InputError(f"{limit.metric} is not a metric of {self._noun}.")
            if wanted.count(limit.wanted) > 1:
                raise InputError(
                    f"{limit.metric} has two limits at one frequency. Join them in one."
                )
        limited = {limit.metric for limit in self.limits}
        if self.kind == "assembly":
            self._check_assembly(limited)
        elif miswired := [rule.kind for rule in self.fault_rules if rule.kind in MISWIRINGS]:
            raise InputError(f"`fail_on` has {miswired[0]}, which only an assembly can show.")
        if self.is_cable:
            self._check_cable(limited)
        elif self.kind == "coupon":
            self._check_coupon(limited)

    def _check_assembly(self, limited: set[str]) -> None:
        check_pairs(self.pairs, self.roles)
        if self.thru and not self.roles:
            raise InputError(
                "`thru` is for four-port files. Give each pair its own ports in `pairs`."
            )
        has = {kind: any(self.aggressors(one, kind) for one in self.pairs) for kind in CROSSTALK}
        for metric in sorted(limited - {"com"}) if self.pairs else ():
            needs = crosstalk_in(metric)
            if needs and not any(has[kind] for kind in needs):
                raise InputError(
                    f"{metric} has a limit, but no pair has a {' or '.join(needs)} aggressor. "
                    f"Name them in `pairs`{', and their files in `roles`' * bool(self.roles)}."
                )

    def _check_cable(self, limited: set[str]) -> None:
        if not self.length and not self.velocity_factor:
            raise InputError(
                "a cable needs its `length` or its `velocity_factor`, to place faults."
            )
        if (self.velocity_factor or 0) > 1:
            raise InputError("velocity_factor is a fraction of the speed of light, like 0.66.")
        if "length" in limited and not self.velocity_factor:
            raise InputError("a limit on length needs the `velocity_factor`.")
        if self.com is False and "com" in limited:
            raise InputError("`com` is false, but com has a limit. Leave out one of them.")
        for metric in sorted((limited | {"com"} if self.com else limited) & TABLE_OF.keys()):
            if not self.spec:
                raise InputError(
                    f"{metric} needs a `spec` for its parameters, like spec = "
                    '"ieee-802.3bj-cr4". `station spec list` shows the built-in ones.'
                )
            if not getattr(self.spec, TABLE_OF[metric]):
                raise InputError(
                    f"{metric} needs a `spec` with the table [{TABLE_OF[metric]}], and "
                    f"{self.spec.name} has none."
                )
        for limit in self.limits:
            limit.check()

    def _check_coupon(self, limited: set[str]) -> None:
        bare = not (self.lengths_m or self.prober or self.record_at or self.geometry)
        if bare and limited and not self.needs_sweep:
            return
        if bool(self.length) == bool(self.lengths):
            raise InputError('give either length = "4 in" or lengths = ["4 in", "8 in"].')
        if self.lengths and (len(set(self.lengths)) != len(self.lengths) or not any(self.lengths)):
            raise InputError("the lengths must all differ, and at least one must be above zero.")
        method = choose_method(len(self.lengths_m), self.key is not None, self.method)
        if method == "raw" and (spoilt := sorted(limited & {"dk", "df", "eps_eff"})):
            raise InputError(
                f"{spoilt[0]} needs the fixture removed: give a prober, or two lengths."
            )
