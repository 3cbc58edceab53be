"""Each structure's method, its curves, and the result of each board."""

from collections import Counter
from collections.abc import Iterator, Sequence

from station.db.lot_metrics import metrics_of
from station.db.provenance import Provenance
from station.db.results import Result
from station.lut.entries import MEASURED
from station.names import counted
from station.quality.assemblies import wiring_in
from station.quality.lot import Distribution, distributions_of
from station.quality.records import Records, metric_label, metric_name
from station.recipes.metrics import MASK_BOUNDS
from station.recipes.structure import Structure
from station.reports.assemblies.tables import spec_facts
from station.reports.certificate import markup
from station.reports.certificate.assemblies import assembly_figures, pair_tables
from station.reports.certificate.charts import figures
from station.reports.certificate.choosing import limited
from station.reports.certificate.contents import Contents, listed
from station.reports.intervals import plus_minus
from station.reports.quality_tables import Row, distribution_row
from station.reports.result_tables import faults_text
from station.reports.table_charts import origin_text
from station.reports.verdicts import SYMBOLS, marked
from station.specs.limits import SegmentTable
from station.units import format_frequency, format_length

# An interpolation can blend a hundred entries, of which the first few carry the weight.
MOST_ENTRIES = 4
_MARKED = ("fail", "marginal")
_FITTED = "Loss fitted after IPC-TM-650 2.5.5.14, from"
_METHODS = {
    "lut": f"{_FITTED} one coupon, with the fixture removed by the look-up table's complex "
    "S-parameters.",
    "multiline": f"{_FITTED} coupons of several lengths, with the fixture removed by the "
    "eigenvalue method.",
    "scalar": f"{_FITTED} one coupon, with the loss of the look-up table's fixture subtracted.",
    "equivalent-length": f"{_FITTED} coupons of several lengths, with the fixture taken as a "
    "length of line.",
    "connectors removed": "S-parameters of the cable, with its connectors removed by the look-up "
    "table.",
    "raw": "S-parameters with nothing removed: the fixture is still in the results.",
    "wire map": "The wire map alone, since no pair was whole.",
    "TDR waveform": "Impedance from a scope's TDR waveform.",
    "TDR from a sweep": "Impedance by TDR from a sweep.",
}


def method_of(found: Contents, results: Sequence[Result]) -> str:
    methods = dict.fromkeys(result.method for result in results if result.method)
    text = " ".join(_METHODS.get(method, method) for method in methods) or "not recorded"
    limits = (m for r in results for m in r.metrics if m.verdict != "unjudged")
    if "TDR" not in text and any(metric.name.startswith("impedance") for metric in limits):
        text += " Impedance by TDR from the same sweep."
    if any(wiring_in(found.sources[result.analysis_id].details) for result in results):
        text += " The wire map and the crosstalk are from the same files."
    modelled = any(_is_modelled(found.sources[result.analysis_id]) for result in results)
    return text + " The fixture is modelled, not measured." * modelled


def _is_modelled(source: Provenance) -> bool:
    return bool(source.lookup and all(e.origin != MEASURED for e in source.lookup.entries))


def _fixture(source: Provenance) -> str:
    if source.lookup is None:
        return "not used"
    entries = source.lookup.entries
    origins = " and ".join(sorted({origin_text(entry.origin) for entry in entries}))
    shares = listed((f"{e.entry_id} ({e.weight:.3f})" for e in entries), most=MOST_ENTRIES)
    key = f"{source.lookup.prober} {source.lookup.key}".rstrip()
    return f"{key}: {origins}. Entries (weights): {shares}"


def _segment(table: SegmentTable) -> str:
    unit = "" if table.f_unit == 1e9 else format_frequency(table.f_unit)
    f = f"(f / {unit})" if unit else "f"
    factors = table.constant, table.sqrt_f, table.f, table.log_f
    terms = zip(factors, ("", f" √{f}", f" {f}", f" log₁₀ {f}"), strict=True)
    text = " + ".join(f"{factor:g}{of}" for factor, of in terms if factor) or "0"
    band = " to ".join(map(format_frequency, (table.start, table.stop)))
    return f"{text.replace('+ -', '- ')} dB from {band}"


def _masks(structure: Structure) -> Iterator[tuple[str, str]]:
    for limit in structure.limits:
        if limit.masked:
            text = ", ".join(f"{db:g} dB at {format_frequency(hz)}" for hz, db in limit.mask)
            text += "; ".join(map(_segment, limit.line))
            bent = (t for t in limit.line if t.f_unit == 1e9 and (t.sqrt_f or t.f or t.log_f))
            text += ", with f in GHz" * any(bent)
            yield f"{metric_name(limit.metric)} mask", f"{MASK_BOUNDS[limit.metric]}imum: {text}"


def _facts(found: Contents, name: str) -> str:
    results, lot = found.results_of(name), found.evidence
    used = [found.sources[result.analysis_id] for result in results]
    lengths = (file.length_m for source in used for file in source.files)
    versions = (
        f"{lot.versions[i].number}{' (since replaced)' * (i != lot.newest.id)}"
        for i in sorted({source.recipe_id for source in used})
    )
    software = listed(source.software_version for source in used)
    return markup.facts(
        [
            ("Length", listed(format_length(m) for m in lengths if m is not None)),
            ("Method", method_of(found, results)),
            ("Instrument", found.instruments_of(results)),
            ("Prober or connector", listed(result.prober for result in results)),
            ("Look-up table", listed(map(_fixture, used))),
            *dict.fromkeys(fact for one in found.settings_of(name) for fact in spec_facts(one)),
            *dict.fromkeys(mask for one in found.settings_of(name) for mask in _masks(one)),
            ("Recipe version", f"{listed(versions)}, analysed by station {software}"),
        ]
    )


def _result_row(result: Result, shown: Sequence[Distribution], scrapped: bool) -> Row:
    metrics = metrics_of(result)
    row: Row = {
        "Serial": result.serial,
        "Verdict": marked(result.verdict) + ", scrapped" * scrapped,
    }
    for series in (found.series for found in shown):
        text = None
        if (metric := metrics.get(series)) and metric.value is not None:
            text = plus_minus(metric.value, metric.interval)
            if metric.frequency_hz and not series.frequency_hz:
                text += f" at {format_frequency(metric.frequency_hz)}"
            text += f" {SYMBOLS[metric.verdict]}" * (metric.verdict in _MARKED)
            text += f" ({metric.pair})" * bool(metric.pair)
        row[metric_label(series, unit=True, pair=False)] = text
    return row | {"Faults": faults_text(result.faults)}


def _statistics_row(found: Distribution) -> Row:
    row = distribution_row(found)
    kept = {title: row[title] for title in ("Limits", "Boards", "Mean", "σ", "Cpk", "Ppk")}
    return {"Characteristic": metric_label(found.series, unit=True)} | kept


def structure_section(found: Contents, records: Records, name: str) -> Iterator[str]:
    if not (standing := [result for result in found.standing if result.structure == name]):
        return
    results = found.results_of(name)
    yield markup.element("h2", f"Structure {name}")
    if results:
        yield markup.group("whole", _facts(found, name))
        tests = counted(len(results), "test")
        warnings = Counter(found.public(text) for result in results for text in result.warnings)
        for text, count in warnings.most_common():
            yield markup.element("p", f"Note on {count} of {tests}: {text}", "small")
        if count := found.unfetched(results):
            note = (
                f"The raw files of {count} of {tests} could not be fetched from the archive, "
                "so no curve is drawn from them. Their results and verdicts are complete."
            )
            yield markup.element("p", note, "small")
        yield from assembly_figures(found, name)
        for caption, chart in figures(found, records, name):
            yield markup.figure(f"{name} · {caption}", chart)
        yield markup.table([_statistics_row(one) for one in limited(results)])
        yield from pair_tables(found, name)
    shown = limited(standing) or list(distributions_of(standing).values())
    yield markup.element("h3", f"Results of {name}")
    if any(m.verdict in _MARKED for result in standing for m in result.metrics):
        key = ", and ".join(f"{SYMBOLS[verdict]} is {verdict}" for verdict in _MARKED)
        yield markup.element("p", f"After a value, {key}.", "small")
    if any(one.series.worst_pair for one in shown):
        note = "Each value is that of the cable's worst pair, which is named in brackets."
        yield markup.element("p", note, "small")
    for start in range(0, len(shown) or 1, markup.MOST_COLUMNS):
        columns = shown[start : start + markup.MOST_COLUMNS]
        rows = [_result_row(r, columns, r.serial in found.scrapped) for r in standing]
        yield markup.table(rows, "results")
