"""A line's cross-section and copper, built from plain named values and checked."""

from dataclasses import dataclass

from station.errors import InputError
from station.names import some_of
from station.rf.materials.copper import COPPER_S_PER_M, Copper
from station.rf.materials.cross_sections import Coax, Coplanar, Microstrip, Section, Stripline
from station.units import format_length

_TRACE = ("width", "height", "thickness")
# For each kind, the dimensions that it needs and those that it may have.
KINDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "stripline": (_TRACE, ("spacing",)),
    "microstrip": (_TRACE, ("spacing",)),
    "coplanar": ((*_TRACE, "gap"), ()),
    "grounded-coplanar": ((*_TRACE, "gap"), ()),
    "coax": (("inner diameter", "outer diameter"), ()),
}
# From thin film to broadcast feeder. Anything beyond has the wrong unit.
SMALLEST_M, LARGEST_M = 1e-7, 0.3
# From stainless steel to a little above silver.
LEAST_S_PER_M, MOST_S_PER_M = 1e6, 7e7
# The roughest foils have an Rq of about 3 µm.
ROUGHEST_M = 10e-6
# Microstrips this many heights apart have an odd-mode permittivity within about 1 % of one strip's.
UNCOUPLED_HEIGHTS = 10.0
# Up to this, the coplanar thickness correction is a small one.
THIN_IN_GAP = 0.2


@dataclass(frozen=True)
class Geometry:
    kind: str
    section: Section
    copper: Copper

    def cautions(self, differential: bool) -> list[str]:
        """Return where the model departs from the line measured. Raise if it cannot serve."""
        section, notes = self.section, []
        spaced = isinstance(section, Stripline | Microstrip) and section.spacing_m is not None
        if isinstance(section, Coplanar) and section.thickness_m > THIN_IN_GAP * section.gap_m:
            notes.append(
                "The copper is thick for this gap, and the coplanar model corrects for that only "
                "roughly. Use Dk only to follow trends."
            )
        if spaced and not differential:
            raise InputError(
                "is single-ended, but the geometry has a pair's spacing. "
                "Leave the spacing out, or measure all four ports."
            )
        if spaced or not differential:
            return notes
        if isinstance(section, Stripline):
            notes.append(
                "The pair was modelled as two uncoupled striplines. "
                "Give its spacing for a better estimate of the copper's loss."
            )
        elif isinstance(section, Coax):
            notes.append("The pair was modelled as two separate coaxial lines, not as twinax.")
        else:
            raise InputError(
                f"is a differential pair, and there is no model of coupled {self.kind} lines. "
                "Measure a single trace, or leave the geometry out for effective values."
            )
        return notes


def build_geometry(
    kind: str,
    *,
    width_m: float | None = None,
    height_m: float | None = None,
    thickness_m: float | None = None,
    gap_m: float | None = None,
    spacing_m: float | None = None,
    inner_diameter_m: float | None = None,
    outer_diameter_m: float | None = None,
    conductivity_s_per_m: float | None = None,
    roughness_m: float | None = None,
) -> Geometry:
    """Return a geometry, or raise `InputError` with what is missing, surplus or impossible.

    The height is the substrate's, or from plane to plane for a stripline. The gap is from a
    coplanar strip to its grounds, and the spacing is between the edges of a pair.
    """
    stated = {
        "width": width_m,
        "height": height_m,
        "thickness": thickness_m,
        "gap": gap_m,
        "spacing": spacing_m,
        "inner diameter": inner_diameter_m,
        "outer diameter": outer_diameter_m,
    }
    sizes_m = {name: value for name, value in stated.items() if value is not None}
    _check_names(kind, sizes_m)
    for name, value in sizes_m.items():
        if not SMALLEST_M <= value <= LARGEST_M:
            raise InputError(
                f"the {name} of {value:g} m is outside {format_length(SMALLEST_M)} to "
                f"{format_length(LARGEST_M)}. Check its unit."
            )
    return Geometry(kind, _section(kind, sizes_m), _copper(conductivity_s_per_m, roughness_m))


def _check_names(kind: str, sizes_m: dict[str, float]) -> None:
    if kind not in KINDS:
        raise InputError(f"'{kind}' is not a kind of line. Choose from {', '.join(KINDS)}.")
    needed, optional = KINDS[kind]
    if missing := [name for name in needed if name not in sizes_m]:
        raise InputError(f"a {kind} geometry also needs its {some_of(missing)}.")
    if surplus := [name for name in sizes_m if name not in needed + optional]:
        raise InputError(
            f"a {kind} geometry has no {' or '.join(surplus)}. "
            f"It takes {', '.join(needed + optional)}."
        )


def _section(kind: str, sizes_m: dict[str, float]) -> Section:
    def check_ratio(upper: str, lower: str, least: float, most: float) -> None:
        """The bounds are those within which the kind's closed forms hold."""
        ratio = sizes_m[upper] / sizes_m[lower]
        if not least <= ratio <= most:
            raise InputError(
                f"the {upper} is {ratio:.3g} times the {lower}, and the {kind} model holds for "
                f"{least:g} to {most:g}. Check both values and their units."
            )

    if kind == "coax":
        check_ratio("outer diameter", "inner diameter", 1.05, 100)
        return Coax(sizes_m["inner diameter"], sizes_m["outer diameter"])
    trace = sizes_m["width"], sizes_m["height"], sizes_m["thickness"]
    spacing_m = sizes_m.get("spacing")
    check_ratio("thickness", "width", 0, 1)
    if kind == "stripline":
        check_ratio("width", "height", 0.02, 5)
        check_ratio("thickness", "height", 0, 0.4)
        if spacing_m is not None:
            check_ratio("thickness", "spacing", 0, 2)
        return Stripline(*trace, spacing_m)
    if kind == "microstrip":
        check_ratio("width", "height", 0.05, 100)
        check_ratio("thickness", "height", 0, 1)
        if spacing_m is not None and spacing_m < UNCOUPLED_HEIGHTS * sizes_m["height"]:
            raise InputError(
                f"microstrips under {UNCOUPLED_HEIGHTS:g} heights apart are coupled, and there is "
                "no model of that. Measure a single trace, or leave the geometry out for "
                "effective values."
            )
        return Microstrip(*trace, spacing_m)
    check_ratio("width", "height", 0.01, 10)
    check_ratio("gap", "width", 0.02, 10)
    check_ratio("thickness", "gap", 0, 0.7)
    grounded = kind == "grounded-coplanar"
    # With wider gaps a grounded line is a microstrip, which the coplanar mapping does not reach.
    check_ratio("gap", "height", 0, 2 if grounded else 10)
    return Coplanar(*trace, sizes_m["gap"], grounded)


def _copper(conductivity_s_per_m: float | None, roughness_m: float | None) -> Copper:
    if conductivity_s_per_m is None:
        conductivity_s_per_m = COPPER_S_PER_M
    if not LEAST_S_PER_M <= conductivity_s_per_m <= MOST_S_PER_M:
        raise InputError(
            f"a conductivity of {conductivity_s_per_m:g} S/m is not that of a metal. "
            f"Copper has {COPPER_S_PER_M:g} S/m."
        )
    if roughness_m is not None and not 0 <= roughness_m <= ROUGHEST_M:
        raise InputError(
            f"a roughness of {roughness_m * 1e6:g} um is outside 0 to {ROUGHEST_M * 1e6:g} um. "
            "Give the rms height (Rq), and check its unit."
        )
    return Copper(conductivity_s_per_m, roughness_m)
