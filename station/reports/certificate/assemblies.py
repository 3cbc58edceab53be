"""An assembly's wire maps, pairs and crosstalk, over all its cables. No raw file is read."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from station.db.lot_metrics import metrics_of
from station.db.results import Result
from station.names import counted
from station.quality.assemblies import (
    PairResult,
    Wiring,
    pair_results,
    wiring_in,
    worst_crosstalk,
)
from station.quality.margins import margin_pct
from station.reports.assemblies.charts import MATRIX_NOTE, MATRIX_TITLES, matrix_chart
from station.reports.assemblies.tables import column_title, value_cell
from station.reports.assemblies.wire_map import wire_map_chart, wire_map_note
from station.reports.certificate import markup
from station.reports.certificate.charts import WIDTH
from station.reports.certificate.contents import Contents, listed
from station.reports.certificate.limits import verdicts_text
from station.reports.quality_tables import Row
from station.verdicts import MetricRecord

# Each way of miswiring has a drawing, the commonest first. The results name every fault.
MOST_MISWIRED = 5
# A matrix of more aggressors than this takes the page's whole width.
MOST_IN_HALF = 8
_MARGIN = (
    "A margin is the distance to the nearest limit, as a share of that limit or mask. With two "
    "limits, it is a share of half their span. Crosstalk counts for the pair that receives it."
)


def _wire_maps(found: Contents, name: str, results: Sequence[Result]) -> Iterator[str]:
    alike: dict[Wiring, list[Result]] = {}
    for result in results:
        if wiring := wiring_in(found.sources[result.analysis_id].details):
            alike.setdefault(wiring, []).append(result)
    ranked = sorted(alike, key=lambda wiring: (wiring.miswired, -len(alike[wiring])))
    drawn = ranked[: MOST_MISWIRED + 1]
    for wiring in drawn:
        own = alike[wiring]
        whose = counted(len(own), "cable")
        if wiring.miswired or len(own) == 1:
            whose = f"serial {listed((result.serial for result in own), most=6)}"
        # The place of a break differs from cable to cable.
        faults = [
            fault if len(own) == 1 else replace(fault, position_m=None) for fault in own[0].faults
        ]
        chart = wire_map_chart(wiring, faults, WIDTH + 20, 11)
        yield markup.figure(f"{name} · Wire map: {whose}", chart, wire_map_note(wiring))
    if others := [result.serial for wiring in ranked[len(drawn) :] for result in alike[wiring]]:
        note = f"No wire map is drawn for serial {listed(others)}. The results name every fault."
        yield markup.element("p", note, "small")


def _matrices(found: Contents, name: str, results: Sequence[Result]) -> Iterator[str]:
    details = [found.sources[result.analysis_id].details for result in results]
    for kind, matrix in worst_crosstalk(details).items():
        wide = len(matrix.aggressors) > MOST_IN_HALF
        caption = (
            f"{name} · {MATRIX_TITLES[kind]} (dB): the worst of {counted(len(results), 'cable')}"
        )
        chart = matrix_chart(matrix, WIDTH * (1 + wide) - 20, 15)
        yield markup.figure(caption, chart, MATRIX_NOTE, wide)


def assembly_figures(found: Contents, name: str) -> Iterator[str]:
    results = found.valid_of(name)
    for figures in (_wire_maps, _matrices):
        if drawn := list(figures(found, name, results)):
            yield markup.group("figures", *drawn)


def _worst_values(name: str, results: Sequence[Result]) -> Row:
    """Give the pair's value that is nearest to each limit, or furthest beyond it."""
    worst: dict[str, tuple[tuple[bool, float], MetricRecord]] = {}
    for result in results:
        for metric in metrics_of(result, name).values():
            if (pct := margin_pct(metric, None)) is not None:
                rank, title = (metric.verdict != "fail", pct), column_title(metric)
                if title not in worst or rank < worst[title][0]:
                    worst[title] = rank, metric
    return {title: value_cell(metric) for title, (_, metric) in worst.items()}


def pair_tables(found: Contents, name: str) -> Iterator[str]:
    results = found.valid_of(name)
    by_pair: dict[str, list[tuple[Result, PairResult]]] = {}
    for result in results:
        details = found.sources[result.analysis_id].details
        for pair in pair_results(result, details, found.settings_for(result)):
            by_pair.setdefault(pair.name, []).append((result, pair))
    if not by_pair:
        return
    rows: list[Row] = []
    for pair_name, own in by_pair.items():
        margins = [(pair.margin, result.serial) for result, pair in own if pair.margin]
        row: Row = {"Pair": pair_name, "Result": verdicts_text(Counter(p.verdict for _, p in own))}
        if margins:
            margin, serial = min(margins, key=lambda one: one[0].pct)
            row |= {
                "Worst margin": f"{margin.pct:.1f} %",
                "Nearest limit": column_title(margin.metric, unit=False),
                "Value": f"{value_cell(margin.metric, symbol=False)} {margin.metric.unit}",
                "Serial": serial,
            }
        rows.append(row)
    yield markup.element("h3", f"Pairs of {name}")
    yield markup.table(rows)
    yield markup.element("p", _MARGIN, "small")
    values = [_worst_values(pair, results) for pair in by_pair]
    titles = list(dict.fromkeys(title for row in values for title in row))
    for start in range(0, len(titles), markup.MOST_COLUMNS):
        shown = titles[start : start + markup.MOST_COLUMNS]
        rows = [
            {"Worst of pair": pair} | {title: row.get(title) for title in shown}
            for pair, row in zip(by_pair, values, strict=True)
        ]
        yield markup.table(rows, "results")
