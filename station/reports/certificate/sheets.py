"""What a lot's workbook holds: the lot as it stands, or as one of its releases froze it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from sqlalchemy.orm import Session

from station.db.audit import Entry
from station.db.provenance import Provenance, provenances
from station.db.results import Result, results_by_analysis
from station.names import fact_title
from station.quality.assemblies import pair_results, wiring_in, worst_crosstalk
from station.quality.release.evidence import DISPOSITIONS, Evidence
from station.quality.release.status import LotStatus
from station.reports.assemblies.tables import pair_row, spec_facts
from station.reports.certificate.contents import for_customer, paths_of, settings_for
from station.reports.certificate.workbook import Cells, Sheets
from station.verdicts import fault_name

_WHOSE = "Serial", "Structure", "Pair"


def _results(
    session: Session, lot: Evidence, ids: Sequence[int]
) -> tuple[list[Result], dict[int, Provenance], list[str]]:
    """Return them with reasons that a customer may read, and the paths that were looked for."""
    sources = provenances(session, ids)
    paths, results = paths_of(session, lot, sources), results_by_analysis(session, ids)
    public = [replace(r, reason=for_customer(r.reason or "", paths)) for r in results]
    return public, sources, paths


def _specs(
    lot: Evidence, sources: Mapping[int, Provenance], results: Sequence[Result]
) -> list[tuple[str, object]]:
    used = {(sources[r.analysis_id].recipe_id, r.structure): r for r in results}
    facts = (
        (f"{result.structure}: {title}", text)
        for result in used.values()
        for title, text in spec_facts(settings_for(lot, sources, result))
    )
    return list(dict.fromkeys(facts))


def _assembly_sheets(
    lot: Evidence, sources: Mapping[int, Provenance], results: Sequence[Result]
) -> dict[str, list[Cells]]:
    pairs: list[Cells] = []
    wires: list[Cells] = []
    paths: list[tuple[Cells, dict[str, float]]] = []
    aggressors: dict[str, None] = {}
    for result in results:
        details, whose = sources[result.analysis_id].details, (result.serial, result.structure)
        if not (wiring := wiring_in(details)):
            continue
        for pair in pair_results(result, details, settings_for(lot, sources, result)):
            pairs.append((*whose, *(pair_row(pair) | {"Verdict": pair.verdict}).values()))
        wires += (
            (*whose, w.pair, w.leg, w.near, w.far, ", ".join(w.found), fault_name(w.fault or ""))
            for w in wiring.wires
        )
        for kind, matrix in worst_crosstalk([details]).items():
            aggressors |= dict.fromkeys(matrix.aggressors)
            for victim in matrix.victims:
                row = {other: db for (of, other), db in matrix.loss_db.items() if of == victim}
                paths.append(((*whose, kind.upper(), victim), row))
    across = (f"Least loss from {name} (dB)" for name in aggressors)
    sheets: dict[str, list[Cells]] = {
        "Pairs": [(*_WHOSE, "Verdict", "Faults", "Worst margin (%)", "Nearest limit"), *pairs],
        "Wire map": [(*_WHOSE, "Wire", "Near pin", "Far pin", "Reaches", "Fault"), *wires],
        "Crosstalk": [
            ("Serial", "Structure", "Kind", "Victim", *across),
            *((*first, *map(row.get, aggressors)) for first, row in paths),
        ],
    }
    return {name: rows for name, rows in sheets.items() if rows[1:]}


def _facts(
    lot: Evidence, planned: int | None, facts: Mapping[str, str], results: Sequence[Result]
) -> list[tuple[str, object]]:
    return [
        ("Lot", lot.lot),
        ("Product", lot.product),
        *((fact_title(name), text) for name, text in sorted(facts.items())),
        ("Planned", planned),
        ("Tested", len({result.serial for result in results})),
    ]


def draft_sheets(session: Session, lot: Evidence, status: LotStatus, at: datetime) -> Sheets:
    ids = [i for board in status.boards for i in board.analysis_ids]
    results, sources, paths = _results(session, lot, ids)
    counts, before = status.quantities, ", and released before" * status.released_before
    facts = [
        ("State", f"DRAFT: {status.state}{before}"),
        *_facts(lot, counts.planned, status.plan.facts if status.plan else {}, results),
        ("Scrapped", counts.scrapped),
        ("Held", counts.held),
        ("Withdrawn tests", counts.withdrawn_tests),
        ("Made (UTC)", at),
        *_specs(lot, sources, results),
    ]
    states = {board.serial: board.state for board in status.boards}
    holds = [replace(hold, reason=for_customer(hold.reason, paths)) for hold in status.holds]
    assemblies = _assembly_sheets(lot, sources, results)
    return Sheets(at, facts, states, results, lot.acts(*DISPOSITIONS), holds, assemblies)


def released_sheets(session: Session, lot: Evidence, release: Entry, number: int) -> Sheets:
    frozen = release.details
    results, sources, _ = _results(session, lot, frozen["analyses"])
    decisions = [entry for entry in lot.acts(*DISPOSITIONS) if entry.id < release.id]
    shipped = set(frozen["basis"]["serials"])
    serials = {r.serial for r in results} | {entry.serial for entry in decisions if entry.serial}
    states = {serial: "released" if serial in shipped else "scrapped" for serial in sorted(serials)}
    facts = [
        ("State", "released"),
        *_facts(lot, frozen["planned"], frozen["facts"], results),
        ("Scrapped", len(serials - shipped)),
        ("Released", len(shipped)),
        ("Release", number),
        ("Released by", release.actor),
        ("Released on (UTC)", release.at),
        ("Reason", release.reason),
        ("Certificate's SHA-256", release.sha256),
        *_specs(lot, sources, results),
    ]
    assemblies = _assembly_sheets(lot, sources, results)
    return Sheets(release.at, facts, states, results, decisions, (), assemblies)
