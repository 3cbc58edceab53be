"""From a study's readings to its shares and its verdict."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Literal

from station.errors import InputError
from station.names import counted, first_few
from station.spc.gage import (
    POOL_ABOVE_P,
    Components,
    Reading,
    Source,
    cells_of,
    check_design,
    components,
)

By = Literal["operator", "bench"]
Verdict = Literal["acceptable", "marginal", "unacceptable", "unknown"]

# These are AIAG's: a spread of 6 sigma, its bands of acceptance, and its factor for categories.
SIGMAS = 6
ACCEPTABLE_BELOW_PCT, UNACCEPTABLE_ABOVE_PCT = 10, 30
CATEGORY_FACTOR, ENOUGH_CATEGORIES, ENOUGH_PARTS = 1.41, 5, 10
# With fewer degrees of freedom, repeatability may be off by more than a third.
ENOUGH_REPEATS = 15
# Far beyond any study. More is the wrong column.
MOST_PARTS, MOST_OPERATORS = 5000, 50


@dataclass(frozen=True)
class Limits:
    """In the values' unit. `width` stands for two limits whose place does not matter."""

    lower: float | None = None
    upper: float | None = None
    width: float | None = None

    def __post_init__(self) -> None:
        if self.width is not None and (self.lower, self.upper) != (None, None):
            raise InputError("give either the limits or the width of the tolerance, not both.")
        if self.width is not None and self.width <= 0:
            raise InputError(f"the tolerance is {self.width:g}, and must be above zero.")
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise InputError(f"min ({self.lower:g}) must be below max ({self.upper:g}).")

    def tolerance(self, mean: float) -> float | None:
        """With one limit, half the gage's spread is set against the mean's distance from it."""
        if self.lower is not None and self.upper is not None:
            return self.upper - self.lower
        if self.upper is not None:
            return 2 * (self.upper - mean)
        return self.width if self.lower is None else 2 * (mean - self.lower)


@dataclass(frozen=True)
class Sample:
    """A study's readings, and what is known of them."""

    title: str
    by: By
    readings: Sequence[Reading]
    unit: str = ""
    limits: Limits = Limits()
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Share:
    source: str
    sigma: float
    variance_pct: float
    """These add up to 100."""
    variation_pct: float
    """Of the total standard deviation."""
    tolerance_pct: float | None


@dataclass(frozen=True)
class GageStudy:
    """The first five are standard deviations, in `unit`."""

    repeatability: float
    reproducibility: float | None
    """None with one operator."""
    gage: float
    part: float
    total: float
    gage_pct: float
    tolerance_pct: float | None
    distinct_categories: int | None
    verdict: Verdict
    """By the share of the tolerance, or without one by that of the variation."""
    findings: tuple[str, ...]
    title: str
    unit: str
    by: By
    parts: int
    operators: int
    readings: int
    balanced: bool
    mean: float
    limits: Limits
    interaction_pooled: bool
    shares: tuple[Share, ...]
    anova: tuple[Source, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]


def repeated(readings: Sequence[Reading]) -> list[Reading]:
    """A part that was measured once says nothing of the gage, and is no part of the study."""
    counts = Counter(reading.part for reading in readings)
    return [reading for reading in readings if counts[reading.part] > 1]


def grade(pct: float) -> Verdict:
    if pct < ACCEPTABLE_BELOW_PCT:
        return "acceptable"
    return "unacceptable" if pct > UNACCEPTABLE_ABOVE_PCT else "marginal"


def assess(sample: Sample, pool_above_p: float = POOL_ABOVE_P) -> GageStudy:
    readings, by = repeated(sample.readings), sample.by
    parts, operators = (len({reading[place] for reading in readings}) for place in (0, 1))
    if parts > MOST_PARTS or operators > MOST_OPERATORS:
        raise InputError(
            f"there are {parts:,} part names and {operators:,} {by} names, but the limits are "
            f"{MOST_PARTS:,} and {MOST_OPERATORS}. Check that the columns are the right ones."
        )
    check_design(readings, by)
    found, mean = components(readings, pool_above_p), fmean(r.value for r in readings)
    warnings = [*sample.warnings, *_warnings(sample, found, parts)]
    if (tolerance := sample.limits.tolerance(mean)) is not None and tolerance <= 0:
        tolerance = None
        warnings.append(
            "There is one limit, and the mean is not inside it. So the share of the tolerance "
            "cannot be calculated. Give both limits, or the tolerance."
        )
    shares = _shares(found, tolerance)
    gage, part = shares["gage"], shares["part"].sigma
    categories = max(int(CATEGORY_FACTOR * part / gage.sigma), 1) if gage.sigma else None
    deciding_pct = gage.variation_pct if gage.tolerance_pct is None else gage.tolerance_pct
    counts = {len(values) for values in cells_of(readings).values()}
    return GageStudy(
        repeatability=shares["repeatability"].sigma,
        reproducibility=shares["reproducibility"].sigma if operators > 1 else None,
        gage=gage.sigma,
        part=part,
        total=shares["total"].sigma,
        gage_pct=gage.variation_pct,
        tolerance_pct=gage.tolerance_pct,
        distinct_categories=categories,
        verdict=grade(deciding_pct) if found.repeatability else "unknown",
        findings=tuple(_findings(shares, categories, by)),
        title=sample.title,
        unit=sample.unit,
        by=by,
        parts=parts,
        operators=operators,
        readings=len(readings),
        balanced=len(counts) == 1,
        mean=mean,
        limits=sample.limits,
        interaction_pooled=found.pooled,
        shares=tuple(shares.values()),
        anova=found.anova,
        warnings=tuple(warnings),
        notes=(*sample.notes, *_notes(sample, found, tolerance)),
    )


def _shares(found: Components, tolerance: float | None) -> dict[str, Share]:
    between = (found.operator or 0) + (found.interaction or 0)
    gage = found.repeatability + between
    total, divided = gage + found.part, found.interaction is not None and not found.pooled
    variances = {
        "gage": gage,
        "repeatability": found.repeatability,
        "reproducibility": None if found.operator is None else between,
        "operator": found.operator if divided else None,
        "interaction": found.interaction if divided else None,
        "part": found.part,
        "total": total,
    }
    return {
        name: Share(
            name,
            math.sqrt(variance),
            100 * variance / total,
            100 * math.sqrt(variance / total),
            100 * SIGMAS * math.sqrt(variance) / tolerance if tolerance else None,
        )
        for name, variance in variances.items()
        if variance is not None
    }


def _findings(shares: dict[str, Share], categories: int | None, by: By) -> Iterator[str]:
    gage, within = shares["gage"], shares["repeatability"].sigma
    if not within:
        yield "Every repeat gave the same value. Record more digits, and measure for each repeat."
        return
    if gage.tolerance_pct is not None:
        yield (
            f"For judging parts against their limits it is {grade(gage.tolerance_pct)}: it takes "
            f"{gage.tolerance_pct:.1f} % of the tolerance."
        )
    few = f" At least {ENOUGH_CATEGORIES} are needed." * ((categories or 0) < ENOUGH_CATEGORIES)
    yield (
        f"For process control it is {grade(gage.variation_pct)}: it takes "
        f"{gage.variation_pct:.1f} % of the variation. Distinct categories: {categories}.{few}"
    )
    if grade(gage.tolerance_pct or gage.variation_pct) == "acceptable":
        return
    if "reproducibility" in shares and shares["reproducibility"].sigma > within:
        what = "probes and calibrations" if by == "bench" else "ways of working"
        yield f"Most of the error is from {by} to {by}. Compare their {what}."
    else:
        yield "Most of the error is from repeat to repeat. Check the contact and the fixture."


def _warnings(sample: Sample, found: Components, parts: int) -> Iterator[str]:
    if found.operator is None:
        yield (
            f"There is one {sample.by}, so reproducibility is not known, and the gage may be "
            f"worse than this. Repeat the study with a second {sample.by}."
        )
    if parts < ENOUGH_PARTS:
        yield (
            f"With only {parts} parts, the share of the variation is a rough estimate. Use "
            f"{ENOUGH_PARTS} parts that cover the range of the process."
        )
    repeats = next(row for row in found.anova if row.source == "repeatability")
    if repeats.degrees_of_freedom < ENOUGH_REPEATS:
        yield (
            f"With only {counted(repeats.degrees_of_freedom, 'repeat')} in all, repeatability is a "
            f"rough estimate. Make at least {ENOUGH_REPEATS}."
        )


def _notes(sample: Sample, found: Components, tolerance: float | None) -> Iterator[str]:
    cells = cells_of(repeated(sample.readings))
    used = {part for part, _ in cells}
    if once := [reading.part for reading in sample.readings if reading.part not in used]:
        yield f"Parts that were measured only once are left out: {first_few(once)}."
    [(usual, _)] = Counter(len(values) for values in cells.values() if values).most_common(1)
    if odd := [f"part {p} by {o} has {len(v)}" for (p, o), v in cells.items() if len(v) != usual]:
        yield (
            f"The study is unbalanced. Most parts have {counted(usual, 'reading')} by each "
            f"{sample.by}, but {first_few(odd)}. The components allow for that. The p values are "
            "approximate."
        )
    for row in found.anova:
        if row.source == "interaction" and row.p is not None:
            yield (
                f"The interaction of part and {sample.by} (p = {row.p:.3f}) is "
                + ("pooled with repeatability." if found.pooled else "counted in reproducibility.")
            )
    for name in found.negative:
        source = sample.by if name == "operator" else name
        yield f"The {source} component is too small to see. Its negative estimate is set to 0."
    if tolerance and (sample.limits.lower is None) != (sample.limits.upper is None):
        yield "There is one limit, so the tolerance is twice its distance from the study's mean."
