"""A study's readings from a lot: its boards are the parts, and their tests the trials."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from sqlalchemy import Row

from station.db.lot_metrics import Series, is_value_of
from station.db.lots import LotName
from station.db.models import Analysis, Board, Metric, Test
from station.db.results import current
from station.errors import InputError, NotFoundError
from station.names import counted
from station.quality.gage.study import By, Limits, Sample
from station.quality.records import Records, series_order, series_title
from station.spc.gage import Reading
from station.units import FREQUENCY, format_frequency

UNRECORDED = "not recorded"


def limits_of(records: Records, product: str, series: Series) -> Limits:
    """Return those of the recipe in use."""
    structure = records.newest_recipe(product).structures.get(series.structure)
    for limit in structure.limits if structure else ():
        if limit.wanted == (series.metric, series.frequency_hz) and limit.lower != limit.upper:
            return Limits(limit.lower, limit.upper)
    return Limits()


def series_in(records: Records, lot: LotName) -> dict[Series, bool]:
    """Return each of a lot's metrics, and whether it has a limit."""
    found = sorted(records.summaries([lot])[lot.id].series, key=series_order)
    return {series: limits_of(records, lot.product, series) != Limits() for series in found}


def find_series(
    records: Records, lot: LotName, structure: str | None, metric: str, pair: str | None = None
) -> Series:
    """`metric` is like `impedance` or `loss@8GHz`. Without `@`, that with a limit is meant."""
    known = series_in(records, lot)
    structures = list(dict.fromkeys(series.structure for series in known))
    chosen = [s for s in structures if structure is None or s.casefold() == structure.casefold()]
    if len(chosen) != 1:
        raise NotFoundError(
            f"choose a structure that has valid tests in lot {lot.name}: "
            f"{', '.join(structures) or 'there is none'}."
        )
    name, _, at = (text.strip() for text in metric.partition("@"))
    own = [series for series in known if series.structure == chosen[0]]
    found = [series for series in own if series.metric == name.lower()]
    choices = ", ".join(map(_as_typed, found or own))
    if at:
        wanted = format_frequency(FREQUENCY.parse_positive(at))
        found = [s for s in found if s.frequency_hz and format_frequency(s.frequency_hz) == wanted]
    elif len(limited := [series for series in found if known[series]]) == 1:
        found = limited
    if len(found) != 1:
        cause = f"has {metric} at several frequencies" if found else f"has no metric {metric}"
        raise NotFoundError(f"{chosen[0]} of lot {lot.name} {cause}. Choose from: {choices}.")
    if pair and pair not in (pairs := records.pairs([lot], found[0])):
        has = f"Choose from: {', '.join(pairs)}" if pairs else "It is not an assembly"
        raise NotFoundError(f"{chosen[0]} of lot {lot.name} has no pair {pair}. {has}.")
    return found[0].of_pair(pair)


def _as_typed(series: Series) -> str:
    at = f"@{format_frequency(series.frequency_hz)}" if series.frequency_hz else ""
    return series.metric + at.replace(" ", "")


def read_sample(records: Records, lot: LotName, series: Series, by: By | None = None) -> Sample:
    """Unless `by` says, go by operator, or by bench where only that differs."""
    query = current(
        *(Board.serial, Test.operator, Test.station.label("bench"), Metric.value),
        *(Analysis.verdict, Analysis.recipe_id, Analysis.lookup_id),
    ).outerjoin(Metric, is_value_of(series))
    query = query.where(Board.lot_id == lot.id, Test.structure == series.structure)
    with records.database.reading() as session:
        tests = session.execute(query.order_by(Board.serial, Test.tested_at, Test.id)).all()
    valid = [test for test in tests if test.verdict != "error" and test.value is not None]
    operators, benches = (
        {getattr(t, fact) for t in valid} - {None} for fact in ("operator", "bench")
    )
    by = by or ("bench" if len(operators) < 2 and len(benches) > len(operators) else "operator")
    named = [test for test in valid if getattr(test, by)]
    if not named and len(benches if by == "operator" else operators) > 1:
        raise InputError(f"no test of lot {lot.name} names its {by}. Choose the other with --by.")
    used, warnings, notes = named or valid, [], []
    if unnamed := len(valid) - len(used):
        warnings.append(
            f"Left out: {counted(unnamed, 'test')} with no {by}. Record the {by} for every test."
        )
    if invalid := len(tests) - len(valid):
        notes.append(f"Left out: {counted(invalid, 'test')} with no valid value.")
    if series.worst_pair:
        notes.append(
            "Each value is from the test's worst pair, which can change from trial to trial. To "
            "study one path of the bench, choose a pair."
        )
    spellings: dict[str, str] = {}
    names = (getattr(test, by) or UNRECORDED for test in used)
    readings = [
        Reading(test.serial, spellings.setdefault(name.casefold(), name), test.value)
        for test, name in zip(used, names, strict=True)
    ]
    return Sample(
        f"Lot {lot.name}, {series_title(series)}",
        by,
        readings,
        series.unit,
        limits_of(records, lot.product, series),
        [*warnings, *_doubts(lot, used, by)],
        notes,
    )


def _doubts(lot: LotName, tests: Sequence[Row[Any]], by: By) -> Iterator[str]:
    if not lot.study:
        yield (
            "This lot is not marked as a study. If it is one, mark it, to keep it out of the "
            "yield. If not, any rework between its tests makes the gage look worse than it is."
        )
    if len({(test.recipe_id, test.lookup_id) for test in tests}) > 1:
        yield (
            "Its tests were analysed by different recipe versions or LUT entries, which can "
            "make the gage look worse than it is. Run `station reanalyze` on the lot first."
        )
    other = "bench" if by == "operator" else "operator"
    set_ups = {(test.serial, getattr(test, by), getattr(test, other)) for test in tests}
    if max(Counter(set_up[:2] for set_up in set_ups).values(), default=0) > 1:
        yield (
            f"The {other} changed between repeats, so that difference counts as repeatability. "
            f"Look at the study by {other} too."
        )
