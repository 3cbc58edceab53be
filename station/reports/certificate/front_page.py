"""The first page, which says all that matters, and the list of boards that follows it."""

from collections import Counter
from collections.abc import Iterator, Sequence

from station.names import fact_title
from station.quality.margins import margin_pct
from station.reports.assemblies.tables import spec_title
from station.reports.certificate import markup
from station.reports.certificate.contents import Contents, listed
from station.reports.certificate.limits import limit_rows
from station.reports.certificate.outcome import decision_rows, hold_rows, state_title, statements
from station.reports.certificate.structures import method_of
from station.reports.quality_tables import Row
from station.reports.verdicts import NOTHING, percent
from station.version import __version__

# Of holds, and of decisions. More would push the limits off the first page.
MOST_ROWS = 4
_KEY = (
    "Limits are inclusive. The number after ± is the half-width of a 95 % interval, where one is "
    "known. A marginal result is inside its limit by less than the recipe's margin, or so near to "
    "it that the measurement cannot decide."
)
_NOT_UNIFORM = (
    " An impedance is the mean along the line. It fails if a part of the line is outside the "
    "limits, even with the mean inside."
)
_STATES = {"good": "Good", "use-as-is": "Use as is", "held": "Held", "scrapped": "Scrapped"}


def _letterhead(found: Contents) -> str:
    plant, status = found.plant, found.status
    logo = markup.picture(plant.logo.media_type, found.logo) if plant.logo and found.logo else ""
    maker = markup.group("plant", logo, markup.element("p", plant.name or ""))
    subject = markup.element("p", f"Lot {status.lot} of {status.product}")
    title = markup.group("title", markup.element("h1", "Test certificate"), subject)
    return markup.group("letterhead", maker, title)


def _lot_facts(found: Contents) -> str:
    status = found.status
    facts = status.plan.facts if status.plan else {}
    return markup.facts(
        [
            ("Lot", status.lot),
            ("Product", status.product),
            *((fact_title(name), text) for name, text in facts.items()),
        ]
    )


def _period(found: Contents) -> str:
    if not (times := sorted(test.tested_at for test in found.tests)):
        return "not yet"
    first, last = found.time(times[0]), found.time(times[-1])
    day = first.partition(" ")[0]
    return first if first == last else f"{first} to {last.removeprefix(f'{day} ')}"


def _test_facts(found: Contents) -> str:
    tests = found.results
    settings = (one for name in found.structures for one in found.settings_of(name))
    specs = [spec_title(one) for one in settings if one.spec]
    conditions = dict.fromkeys(name for test in tests for name in test.conditions)
    return markup.facts(
        [
            ("Tested", _period(found)),
            ("Instrument", found.instruments_of(tests)),
            ("Stations", listed(test.station for test in tests)),
            ("Operators", listed(test.operator for test in tests)),
            *([("Specification", listed(specs))] if specs else []),
            *(
                [(name, listed(t.conditions.get(name) for t in tests)) for name in conditions]
                or [("Conditions", "not recorded")]
            ),
        ]
    )


def _quantities(found: Contents) -> str:
    counts = found.status.quantities
    row: Row = {
        "Planned": "no plan" if counts.planned is None else counts.planned,
        "Tested": counts.tested,
        "Good": counts.good,
        "Use as is": counts.use_as_is,
        "Scrapped": counts.scrapped,
    }
    if found.status.state == "released":
        row["Released"] = counts.good + counts.use_as_is
    else:
        row["Held"] = counts.held
    row["First-pass yield"] = percent(found.tally.first_pass.pct) if found.tally else NOTHING
    return markup.table([row], "quantities")


def _first_rows(title: str, rows: Sequence[Row]) -> Iterator[str]:
    if rows:
        yield markup.element("h2", title)
        yield markup.table(rows[:MOST_ROWS])
    if len(rows) > MOST_ROWS:
        more = f"See {len(rows) - MOST_ROWS} more under “All {title.lower()}”."
        yield markup.element("p", more, "more")


def _signature(found: Contents) -> str:
    made = f"Times are in {found.zone}. Made by station {__version__}"
    if found.status.state != "released":
        text = "This draft certifies nothing. The certificate is issued when the lot is released."
        lines = markup.element("p", text)
        made += f" on {found.time(found.made_at)}"
    else:
        act = found.status.releases[-1]
        number = len(found.status.releases)
        replaces = f", which replaces release {number - 1}" * (number > 1)
        row: Row = {"Released by": act.by, "On": found.time(act.at), "Reason": act.reason}
        lines = markup.table([row | {"Release": f"{number}{replaces}"}])
        made = f"Released electronically. {made}"
    return markup.group("signature", lines, markup.element("p", f"{made}.", "small"))


def _fails_inside(found: Contents) -> bool:
    failed = (m for result in found.results for m in result.metrics if m.verdict == "fail")
    return any((margin_pct(metric, None) or 0) > 0 for metric in failed)


def front_page(found: Contents) -> Iterator[str]:
    yield _letterhead(found)
    said = (markup.element("p", text) for text in statements(found))
    yield markup.group("state", markup.element("strong", state_title(found)), *said)
    yield markup.group("columns", _lot_facts(found), _test_facts(found))
    yield _quantities(found)
    yield from _first_rows("Holds", hold_rows(found))
    yield from _first_rows("Decisions", decision_rows(found))
    yield markup.element("h2", "Limits and results")
    yield markup.table(limit_rows(found), "limits")
    left_out = "Scrapped boards are left out. " * bool(found.scrapped)
    yield markup.element("p", left_out + _KEY + _NOT_UNIFORM * _fails_inside(found), "small")
    methods: dict[str, list[str]] = {}
    for name in found.structures:
        if results := found.results_of(name):
            methods.setdefault(method_of(found, results), []).append(name)
    if methods:
        yield markup.element("h2", "Method")
        yield markup.facts((listed(names), method) for method, names in methods.items())
    yield _signature(found)


def _remark_rows(found: Contents) -> list[Row]:
    tries = Counter((test.serial, test.structure) for test in found.tests)
    remarks: dict[str, list[str]] = {}
    for result in found.standing:
        said = [result.reason] if result.reason else []
        if result.accepted:
            said.append(f"accepted despite the check on {' and '.join(result.accepted)}.")
        if (count := tries[result.serial, result.structure]) > 1:
            said.append(f"tested {count} times.")
        remarks.setdefault(result.serial, []).extend(f"{result.structure}: {s}" for s in said)
    return [
        {"Serial": board.serial, "State": _STATES[board.state], "Remarks": found.public(text)}
        for board in found.status.boards
        if (text := " ".join(remarks.get(board.serial, ())))
    ]


def boards(found: Contents) -> Iterator[str]:
    """Yield what the first page has no room for."""
    for title, rows_of in (("All holds", hold_rows), ("All decisions", decision_rows)):
        if (rows := rows_of(found, every_serial=True)) != rows_of(found)[:MOST_ROWS]:
            yield markup.element("h2", title)
            yield markup.table(rows)
    if every := found.status.boards:
        serials = {text: [b.serial for b in every if b.state == s] for s, text in _STATES.items()}
        yield markup.element("h2", "Serials")
        yield markup.facts((f"{t} ({len(s)})", ", ".join(s)) for t, s in serials.items() if s)
        yield markup.table(_remark_rows(found))
