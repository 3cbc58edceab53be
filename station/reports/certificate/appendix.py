"""What lets each result be traced: its fit, its files' hashes, and the tests that do not count."""

from collections.abc import Iterator, Sequence
from hashlib import sha256

from station.db.provenance import SourceFile
from station.db.results import Result
from station.reports.certificate import markup
from station.reports.certificate.contents import Contents
from station.reports.quality_tables import Row
from station.units import format_frequency

# A cable's set of four-ports can have hundreds of files, and gets one row.
MOST_FILES = 8
_SET = (
    "The hash of a set is the SHA-256 of its files' hashes, sorted, one to a line: "
    "sha256sum *.s4p | cut -c1-64 | sort | sha256sum"
)
_FIT = (
    "Loss = offset + a·f^b + c·f² + d·f in dB/in, with f in GHz, after IPC-TM-650 2.5.5.14. "
    "The limits apply to the fitted value. The percentage at each frequency is the IPC "
    "uncertainty: |mean| + 3σ of the fit's residual near that frequency. It shows the ripple of "
    "the measured points, and is not the error of the fitted value."
)


def _fit_row(found: Contents, result: Result) -> Row:
    details = found.sources[result.analysis_id].details
    usable_to_hz = details["usable_to_hz"]
    ripples = (
        f"{metric.uncertainty_pct:.1f} % at {format_frequency(metric.frequency_hz)}"
        for metric in result.metrics
        if metric.name == "loss" and metric.frequency_hz and metric.uncertainty_pct is not None
    )
    return {
        "Serial": result.serial,
        "Structure": result.structure,
        **details["fit"],
        "Usable to": format_frequency(usable_to_hz) if usable_to_hz else "no usable band",
        "IPC uncertainty": ", ".join(ripples),
    }


def _test_row(found: Contents, test: Result) -> Row:
    return {
        "Serial": test.serial,
        "Structure": test.structure,
        "Tested": found.time(test.tested_at),
        "Verdict": test.verdict,
    }


def _hashes(files: Sequence[SourceFile]) -> list[tuple[str, str]]:
    if len(files) <= MOST_FILES:
        return [(file.base_name, file.sha256) for file in files]
    lines = "".join(sorted(f"{file.sha256}\n" for file in files))
    return [(f"A set of {len(files)} files", sha256(lines.encode()).hexdigest())]


def _file_rows(found: Contents) -> list[Row]:
    standing = {result.test_id for result in found.standing}
    return [
        _test_row(found, test)
        | {
            "Verdict": test.verdict + ", retested" * (test.test_id not in standing),
            "File": name,
            "SHA-256": digest,
        }
        for test in found.tests
        for name, digest in _hashes(found.sources[test.analysis_id].files)
    ]


def appendix(found: Contents) -> Iterator[str]:
    def part(title: str, rows: Sequence[Row], style: str, note: str = "") -> Iterator[str]:
        if rows:
            yield markup.element("h2", f"Appendix: {title}")
            yield markup.element("p", note, "small") * bool(note)
            yield markup.table(rows, style)

    withdrawn = [
        _test_row(found, test) | {"Withdrawn because": test.withdrawn_because}
        for test in found.withdrawn
    ]
    fitted = (r for r in found.standing if "fit" in found.sources[r.analysis_id].details)
    yield from part("withdrawn tests, which are not counted", withdrawn, "rows")
    yield from part("fits of the loss", [_fit_row(found, r) for r in fitted], "fits", _FIT)
    sets = any(len(source.files) > MOST_FILES for source in found.sources.values())
    yield from part("every test and its files", _file_rows(found), "files", _SET * sets)
