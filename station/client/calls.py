"""What a bench asks of the service."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from station.checklist import Check
from station.client.connection import Connection, ServiceError
from station.db.benches import Heartbeat
from station.errors import InputError
from station.formats.tables import Row
from station.ingest.arrivals import Arrival, Content, this_host
from station.ingest.identify import Refusal, Subject
from station.ingest.run import Ingested
from station.ingest.uploads.sent import NOT_TEXT, SentFile, Upload
from station.names import LONGEST_REASON, storable, visible
from station.recipes.overrides import Overrides
from station.recipes.patterns import FIELDS
from station.recipes.recipe import Recipe, parse_recipe
from station.units import FREQUENCY

# It is one small write, so a longer silence means trouble.
HEARTBEAT_WAIT_S = 10.0


@dataclass(frozen=True)
class Answer:
    tests: list[Ingested]
    refused: list[Refusal]
    incomplete: list[Refusal]
    """Those of `refused` that wait for their other lengths."""
    unfinished: bool


@dataclass(frozen=True)
class Briefed:
    recipe: Recipe
    version: int
    problems: dict[str, str]
    tests: list[Ingested]
    still_refused: int


def as_sent(name: Path, arrival: Arrival) -> SentFile:
    """Return a file of this computer's disk, with all that the service cannot find out."""
    rows = [Row(line, cells) for line, cells in arrival.facts["manifest"]]
    text, path, content = storable(name.as_posix()), arrival.place.path, arrival.content
    if isinstance(content, Content):
        return SentFile(text, content.file.content, content.modified_at, path, rows)
    return SentFile(text, b"", None, path, rows, str(content))


@contextmanager
def _understood(connection: Connection) -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, ValueError, InputError) as error:
        raise ServiceError(
            f"{connection.url}: its answer cannot be used ({error}). "
            "Install the service's release of station on this bench.",
            200,
        ) from error


def _overruling(overrides: Overrides) -> dict[str, Any]:
    unit_hz = overrides.frequency_unit_hz
    unit = next((name for name, hz in FREQUENCY.factors.items() if hz == unit_hz), None)
    return {"accept": sorted(map(str, overrides.accept)), "frequency_unit": unit}


def _name(text: str) -> str:
    """`storable` spells out a byte with a backslash, at which the service would start a folder."""
    return re.sub(r"\\udc[0-9a-f]{2}", NOT_TEXT, text)


def _info(file: SentFile) -> str:
    return json.dumps(
        {
            "modified_at": file.modified_at and file.modified_at.isoformat(),
            "path": _name(file.path or file.name),
            "manifest": [[row.line, row.cells] for row in file.manifest],
            "problem": file.problem and visible(file.problem)[:LONGEST_REASON],
            "seen": file.seen and {n: getattr(file.seen, n) for n in ("bench", "before", "after")},
        }
    )


def _test(event: dict[str, Any]) -> Ingested:
    return Ingested(
        Subject(event["lot"], event["serial"], event["structure"]),
        *(event["verdict"], event["standing"], event["new"], event["reason"]),
        tuple(event["warnings"]),
        tuple(map(Check, event["accepted"])),
        event["reanalyzed"],
    )


def _refusals(rows: list[dict[str, Any]]) -> list[Refusal]:
    return [Refusal(tuple(map(Path, row["files"])), row["reason"]) for row in rows]


def send(connection: Connection, upload: Upload) -> Answer:
    facts = {name: v for name, v in upload.facts.items() if name in (*FIELDS, "tested_at")}
    form = {
        "recipe": storable(upload.recipe),
        **facts,
        "condition": [f"{name}={v}" for name, v in upload.facts.items() if name not in facts],
        **_overruling(upload.overrides),
        "host": upload.host or "",
        "file_info": list(map(_info, upload.files)),
        "only_finished": upload.only_finished,
        "report": True,
    }
    files = [("files", (_name(file.name), file.content)) for file in upload.files]
    answer = connection.ask("POST", "/tests", data=form, files=files)
    with _understood(connection):
        report = answer["report"]
        return Answer(
            list(map(_test, report["tests"])),
            _refusals(answer["refused"]),
            _refusals(report["incomplete"]),
            bool(report["unfinished"]),
        )


def ask_briefing(
    connection: Connection, recipe: str, overrides: Overrides, folder: Path | None = None
) -> Briefed:
    watched = {"host": this_host(), "folder": _name(storable(folder.as_posix()))} if folder else {}
    question = {"recipe": storable(recipe), **watched, **_overruling(overrides)}
    answer = connection.ask("POST", "/benches/briefing", json=question)
    with _understood(connection):
        return Briefed(
            parse_recipe(answer["source"]),
            answer["version"],
            answer["problems"],
            list(map(_test, answer["tests"])),
            answer["still_refused"],
        )


def send_heartbeat(
    connection: Connection, beat: Heartbeat, wait_s: float = HEARTBEAT_WAIT_S
) -> str:
    """Return a text that changes whenever a recipe or the LUT does."""
    answer = connection.ask("POST", "/benches/heartbeat", wait_s, json=vars(beat))
    with _understood(connection):
        return str(answer["plan_state"])


def ask_turn(connection: Connection, bench: str, product: str, looked: str | None) -> str:
    question = {"bench": bench, "product": storable(product), "looked": looked}
    answer = connection.ask("POST", "/benches/turn", HEARTBEAT_WAIT_S, json=question)
    with _understood(connection):
        return str(answer["turn"])


def ask_holds(
    connection: Connection, product: str, lot: str
) -> tuple[list[dict[str, Any]], list[str]]:
    """Return a lot's holds, and its scrapped serials."""
    answer = connection.ask("GET", "/lot-status", params={"product": product, "lot": lot})
    with _understood(connection):
        scrapped = [board["serial"] for board in answer["boards"] if board["state"] == "scrapped"]
        return list(answer["holds"]), scrapped
