"""A lot's test report for the customer: one HTML file that needs nothing else."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib.resources import files

from station.db.lot_metrics import series_of
from station.db.lots import LotName
from station.db.models import now
from station.db.provenance import Provenance, provenances
from station.db.results import Filter, Result, find_results
from station.lut.entries import MEASURED
from station.quality.lot import Distribution, LotResults, read_lot
from station.quality.records import Records, metric_label, metric_name
from station.recipes.metrics import MASK_BOUNDS
from station.recipes.recipe import Structure
from station.reports import markup
from station.reports.intervals import plus_minus
from station.reports.lot_charts import fitted_loss_chart, histogram
from station.reports.quality_tables import Row, distribution_row
from station.reports.result_tables import fault_text
from station.reports.table_charts import origin_text
from station.reports.verdicts import SYMBOLS, marked, percent
from station.rf.loss.fit import LossFit
from station.units import format_frequency, format_length
from station.verdicts import VERDICTS
from station.version import __version__

CHART_WIDTH, CHART_HEIGHT = 300, 150
# A longer list of distinct values, or of entries, is cut here and says so.
MOST_LISTED = 12
_METHODS = {
    "lut": "one coupon, with the fixture removed by the look-up table's complex S-parameters",
    "multiline": "coupons of several lengths, with the fixture removed by the eigenvalue method",
    "scalar": "one coupon, with the loss of the look-up table's fixture subtracted",
    "equivalent-length": "coupons of several lengths, with the fixture taken as a length of line",
    "raw": "nothing removed: the fixture is still in the figures",
}
_FIT = (
    "Loss = offset + a·f^b + c·f² + d·f in dB/in, with f in GHz, after IPC-TM-650 2.5.5.14. "
    "The limits apply to the fitted value. The number after ± is the half-width of its 95 % "
    "interval. The percentage in brackets is the IPC uncertainty, |mean| + 3σ of the fit's "
    "residual near its frequency: the ripple of single points, and not the value's error."
)
_KEY = (
    "Limits are inclusive. Marginal is inside a limit by less than its margin, or so near "
    "to it that the measurement cannot decide, and counts as good in the yield. Error means "
    "that the measurement was bad, and says nothing of the board. The statistics take each "
    "structure's last sound test."
)

Sources = Mapping[int, Provenance]


def report_name(lot: str) -> str:
    safe = re.sub(r"[^\w.-]+", "_", lot).strip("._")
    return f"report-{safe[:50] or 'lot'}.html"


def _listed(values: Iterable[object]) -> str:
    distinct = list(dict.fromkeys(str(value) for value in values if value not in (None, "")))
    more = len(distinct) - MOST_LISTED
    return "; ".join(distinct[:MOST_LISTED]) + f"; and {more} more" * (more > 0) or "not recorded"


def _without_folders(text: str, results: Iterable[Result], sources: Sources) -> str:
    """Messages name a file by its path at the plant, which is not the customer's business."""
    for file in (file for result in results for file in sources[result.analysis_id].files):
        text = text.replace(file.name, file.base_name)
    return text


def _outcome(found: LotResults) -> str:
    counts, total = found.tally.boards, len(found.boards)
    incomplete = sum(bool(board.untested) for board in found.boards)
    if counts["pass"] == total and not incomplete:
        return f"{SYMBOLS['pass']} Every board passes: {total} of {total}."
    parts = ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS if counts[verdict])
    return f"Of {total} tested: {parts}." + f" {incomplete} not tested in full." * bool(incomplete)


def _summary(found: LotResults, tests: Sequence[Result], sources: Sources) -> Iterator[str]:
    times = [test.tested_at for test in tests]
    yield markup.element("h1", f"Test report: lot {found.lot.name}")
    yield markup.element("p", _outcome(found), "outcome")
    if accepted := Counter(name for b in found.boards for r in b.latest for name in r.accepted):
        counts = ", ".join(f"{name} in {count} test(s)" for name, count in accepted.items())
        text = f"Checks on the measurement failed, and were accepted by the recipe: {counts}."
        yield markup.element("p", text, "outcome")
    yields = (("First-pass yield", found.tally.first_pass), ("Final yield", found.tally.final))
    conditions = dict.fromkeys(name for test in tests for name in test.conditions)
    recorded = [(name, _listed(t.conditions.get(name) for t in tests)) for name in conditions]
    yield markup.facts(
        [
            ("Product", found.lot.product),
            ("Tested", f"{min(times):%Y-%m-%d %H:%M} to {max(times):%Y-%m-%d %H:%M} UTC"),
            *((name, f"{percent(y.pct)} ({y.good} of {y.judged} judged)") for name, y in yields),
            ("Stations", _listed(test.station for test in tests)),
            ("Operators", _listed(test.operator for test in tests)),
            *(recorded or [("Test conditions", "not recorded")]),
            ("Report made", f"{now():%Y-%m-%d %H:%M} UTC, by station {__version__}"),
        ]
    )
    yield markup.element("h2", "Boards")
    yield markup.table(
        [
            {
                "Serial": board.serial,
                "Verdict": marked(board.verdict) + ", incomplete" * bool(board.untested),
                "Retests": board.retests or None,
                "Remarks": _without_folders(" ".join(board.remarks), board.latest, sources),
            }
            for board in found.boards
        ]
    )
    yield markup.element("p", _KEY)


def _fixture(source: Provenance) -> str:
    if source.lookup is None:
        return "not used"
    entries = source.lookup.entries
    origins = " and ".join(sorted({origin_text(entry.origin) for entry in entries}))
    shares = _listed(f"{entry.entry_id} ({entry.weight:.3f})" for entry in entries)
    caution = ", not measured" * all(entry.origin != MEASURED for entry in entries)
    key = f"{source.lookup.prober} {source.lookup.key}".rstrip()
    return f"{key}: {origins}{caution}. Entries (weights): {shares}"


def _result_row(result: Result, shown: Sequence[Distribution]) -> Row:
    metrics = {series_of(result.structure, metric): metric for metric in result.metrics}
    row: Row = {"Serial": result.serial, "Verdict": marked(result.verdict)}
    for series in (found.series for found in shown):
        text = None
        if (metric := metrics.get(series)) and metric.value is not None:
            text = plus_minus(metric.value, metric.interval)
            if metric.uncertainty_pct is not None:
                text += f" ({metric.uncertainty_pct:.1f} %)"
            if metric.frequency_hz and not series.frequency_hz:
                text += f" at {format_frequency(metric.frequency_hz)}"
            text += f" {SYMBOLS[metric.verdict]}" * (metric.verdict in ("fail", "marginal"))
        row[metric_label(series, unit=True)] = text
    return row | {"Faults": "; ".join(map(fault_text, result.faults))}


def _fit_row(result: Result, source: Provenance) -> Row:
    usable_to_hz = source.details["usable_to_hz"]
    usable = format_frequency(usable_to_hz) if usable_to_hz else "no usable band"
    return {"Serial": result.serial, **source.details["fit"], "Usable to": usable}


def _criteria(structure: Structure) -> Iterator[tuple[str, str]]:
    """Yield the limits that no single metric shows."""
    for limit in structure.limits:
        if limit.mask:
            corners = ", ".join(f"{db:g} dB at {format_frequency(hz)}" for hz, db in limit.mask)
            yield f"{metric_name(limit.metric)} mask", f"{MASK_BOUNDS[limit.metric]}imum: {corners}"
    rules = (r.kind + (f" above {r.above}" if r.above else "") for r in structure.fault_rules)
    if not structure.only_impedance:
        yield "Faults that fail", ", ".join(rules) or "none: they are only flagged"


def _version_text(records: Records, recipe_id: int) -> str:
    version = records.versions[recipe_id]
    return f"{version.version} (since replaced)" if version.retired_at else str(version.version)


def _structure(records: Records, found: LotResults, name: str, sources: Sources) -> Iterator[str]:
    latest = [board.tests[name][-1] for board in found.boards if name in board.tests]
    used = [sources[result.analysis_id] for result in latest]
    lengths = (file.length_m for source in used for file in source.files)
    recipes = map(records.recipe, sorted({source.recipe_id for source in used}))
    criteria = dict.fromkeys(c for recipe in recipes for c in _criteria(recipe.structures[name]))
    yield markup.element("h2", f"Structure {name}")
    yield markup.facts(
        [
            ("Length", _listed(format_length(m) for m in lengths if m is not None)),
            ("Method", _listed(_METHODS.get(r.method or "", r.method) for r in latest)),
            ("Prober or connector", _listed(result.prober for result in latest)),
            ("Look-up table", _listed(map(_fixture, used))),
            *criteria,
            ("Recipe version", _listed(_version_text(records, s.recipe_id) for s in used)),
            ("Analysed by station", _listed(source.software_version for source in used)),
        ]
    )
    warnings = Counter(_without_folders(w, [r], sources) for r in latest for w in r.warnings)
    for warning, count in warnings.most_common():
        yield markup.element("p", f"Note on {count} of {len(latest)} tests: {warning}")

    every = [d for series, d in found.distributions.items() if series.structure == name]
    shown = [distribution for distribution in every if distribution.limited] or every
    yield markup.table(
        [distribution_row(d) | {"Figure": metric_label(d.series, unit=True)} for d in shown]
    )
    fitted = [
        (r, source) for r, source in zip(latest, used, strict=True) if "fit" in source.details
    ]
    curves = [
        (LossFit(**source.details["fit"]), source.details["usable_to_hz"])
        for result, source in fitted
        if source.details["usable_to_hz"] and result.verdict != "error"
    ]
    if curves:
        chart = fitted_loss_chart(curves, latest, CHART_WIDTH, CHART_HEIGHT)
        yield markup.figure("The boards' fitted loss", chart)
    for distribution in shown:
        chart = histogram(distribution, CHART_WIDTH, CHART_HEIGHT)
        yield markup.figure(metric_label(distribution.series), chart)
    yield markup.element("h3", f"Results of {name}")
    yield markup.table([_result_row(result, shown) for result in latest])
    if fitted:
        yield markup.element("h3", f"Fits of {name}")
        yield markup.element("p", _FIT)
        yield markup.table([_fit_row(*pair) for pair in fitted])


def _files(found: LotResults, sources: Sources) -> Iterator[str]:
    yield markup.element("h2", "Every test and its files")
    rows: list[Row] = [
        {
            "Serial": test.serial,
            "Structure": test.structure,
            "Tested (UTC)": test.tested_at,
            "Verdict": test.verdict + ", retested" * (test is not tests[-1]),
            "File": file.base_name,
            "SHA-256": file.sha256,
        }
        for board in found.boards
        for tests in board.tests.values()
        for test in tests
        for file in sources[test.analysis_id].files
    ]
    yield markup.table(rows, "files")


def _withdrawn(tests: Sequence[Result]) -> Iterator[str]:
    if tests:
        yield markup.element("h2", "Withdrawn tests, which count nowhere above")
        yield markup.table(
            [
                {
                    "Serial": test.serial,
                    "Structure": test.structure,
                    "Tested (UTC)": test.tested_at,
                    "Verdict": test.verdict,
                    "Withdrawn because": test.withdrawn_because,
                }
                for test in tests
            ]
        )


def lot_report(records: Records, lot: LotName) -> str:
    found = read_lot(records, lot)
    tests = [test for board in found.boards for tests in board.tests.values() for test in tests]
    with records.database.reading() as session:
        sources = provenances(session, [test.analysis_id for test in tests])
        withdrawn = list(find_results(session, Filter(lot.product, lot.name), withdrawn=True))
    parts = list(_summary(found, tests, sources))
    for name in sorted({test.structure for test in tests}):
        parts += _structure(records, found, name, sources)
    parts += _files(found, sources)
    parts += _withdrawn(withdrawn)
    style_sheet = files("station.reports").joinpath("lot_report.css").read_text(encoding="utf-8")
    return markup.document(f"Test report: lot {lot.name}", style_sheet, parts)
