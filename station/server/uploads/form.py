"""The form of an upload: its fields, their schema, and reading them from a request."""

import asyncio
import re
from datetime import UTC, datetime
from typing import Any
from urllib.parse import unquote

from fastapi import HTTPException, Request
from fastapi.exceptions import RequestValidationError
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.requests import ClientDisconnect

from station.checklist import ACCEPTABLE, Check
from station.errors import InputError
from station.formats.tables import Row
from station.names import LONGEST_REASON, checked_name
from station.operations.benches.scanning import TURN_PATTERN
from station.operations.benches.uploading import SentFile, Sighting, Upload
from station.operations.ingest import stated_facts
from station.recipes.overrides import Overrides
from station.units import FREQUENCY

MEDIA_TYPE = "multipart/form-data"
MOST_PARTS = 2000
# A sender that has said nothing for this long has lost its power or its cable.
SILENCE_S = 60.0
# Every calendar and both databases can hold the times between these.
_TIMES = (datetime(1900, 1, 1, tzinfo=UTC), datetime(9000, 1, 1, tzinfo=UTC))
_FACTS = {"lot", "serial", "structure", "length", "role", "station", "operator", "tested_at"}
_REPEATED = ("files", "condition", "accept", "file_info")
# The library's own parser cuts the folders off a Windows path, and with them the lot.
_PARAMETER = re.compile(r';\s*([\w*]+)\s*=\s*(?:"((?:\\.|[^"\\])*)"|([^;]*))', re.DOTALL)


class Overruling(BaseModel):
    accept: list[str] = Field(
        [],
        description="Continue even if these checks fail. It needs the role engineer.",
        json_schema_extra={"items": {"type": "string", "enum": [*map(str, ACCEPTABLE)]}},
    )
    frequency_unit: str | None = Field(
        None,
        description="Hz, kHz, MHz or GHz, where a header is wrong. It needs the role engineer.",
    )

    @property
    def overrides(self) -> Overrides:
        unit_hz = FREQUENCY.parse_unit(self.frequency_unit) if self.frequency_unit else None
        return Overrides(frozenset(map(Check.to_accept, self.accept)), unit_hz)


class _Seen(BaseModel):
    model_config = ConfigDict(extra="forbid")

    bench: str
    before: str | None = Field(None, pattern=TURN_PATTERN)
    after: str | None = Field(None, pattern=TURN_PATTERN)


class _FileInfo(BaseModel):
    model_config = ConfigDict(extra="forbid")

    modified_at: AwareDatetime | None = Field(None, gt=_TIMES[0], lt=_TIMES[1])
    path: str | None = None
    manifest: list[tuple[int, dict[str, str]]] = []
    problem: str | None = None
    seen: _Seen | None = None


class Form(Overruling):
    # A mistyped `serial` must not leave the board to be named by its file.
    model_config = ConfigDict(extra="forbid")

    recipe: str = Field(description="The recipe to judge by.")
    files: list[bytes] = Field(
        min_length=1,
        description="A name may hold its folders, for the recipe's pattern.",
        json_schema_extra={"items": {"type": "string", "format": "binary"}},
    )
    lot: str | None = None
    serial: str | None = None
    structure: str | None = None
    length: str | None = Field(None, description="Like `4 in`, for a coupon of several lengths.")
    role: str | None = Field(None, description="Like `thru_1`, for a file of an assembly's set.")
    station: str | None = None
    operator: str | None = None
    tested_at: str | None = Field(
        None,
        description="The default is the time in the file's header, then its `modified_at`, "
        "then its arrival.",
    )
    condition: list[str] = Field([], description="Each like `temperature=23C`.")
    host: str | None = Field(None, description="The computer that has the files.")
    file_info: list[str] = Field(
        [],
        description="One JSON object for each file, in their order, with any of: `modified_at`, "
        "with its zone; `path`, the whole path on `host`; `manifest`, its rows as "
        "`[line, {column: cell}]`; `problem`, why its bytes could not be sent; and `seen`, "
        "which a watcher uses to match the file to a scan.",
    )
    only_finished: bool = Field(False, description="Skip a file that looks unfinished.")
    report: bool = Field(False, description="Also report what this upload changed.")


def request_body() -> dict[str, Any]:
    """Return the form for OpenAPI. A field can be left out of a form, but cannot be null."""
    schema = Form.model_json_schema()
    for field in schema["properties"].values():
        if choices := field.pop("anyOf", None):
            field |= choices[0]
            del field["default"]
    return {"requestBody": {"required": True, "content": {MEDIA_TYPE: {"schema": schema}}}}


class _Parts:
    """Collects a form in memory, and never under a file's name."""

    def __init__(self, boundary: bytes) -> None:
        self.found: list[tuple[dict[str, str], list[bytes]]] = []
        self.ended, self._header = False, b""
        self.parser = MultipartParser(
            boundary,
            {
                "on_part_begin": self._begin,
                "on_header_field": self._add_to_header,
                "on_header_value": self._add_to_header,
                "on_header_end": self._end_header,
                "on_part_data": lambda data, start, end: self.found[-1][1].append(data[start:end]),
                "on_end": lambda: setattr(self, "ended", True),
            },
        )

    def _begin(self) -> None:
        if len(self.found) == MOST_PARTS:
            raise HTTPException(413, f"The form has more than {MOST_PARTS} files and fields.")
        self.found.append(({}, []))

    def _add_to_header(self, data: bytes, start: int, end: int) -> None:
        self._header += data[start:end]

    def _end_header(self) -> None:
        header, self._header = self._header.decode(errors="surrogateescape"), b""
        if header.lower().startswith("content-disposition"):
            for name, quoted, bare in _PARAMETER.findall(header):
                self.found[-1][0][name.lower()] = re.sub(r'\\"|%22', '"', quoted) or bare.strip()


async def _read_parts(request: Request) -> list[tuple[dict[str, str], list[bytes]]]:
    kind, options = parse_options_header(request.headers.get("content-type"))
    if kind.lower() != MEDIA_TYPE.encode() or not options.get(b"boundary"):
        raise HTTPException(400, f"Send the upload as {MEDIA_TYPE}.")
    try:
        parts = _Parts(options[b"boundary"])
        async with asyncio.timeout(SILENCE_S) as limit:
            async for chunk in request.stream():
                parts.parser.write(chunk)
                limit.reschedule(asyncio.get_running_loop().time() + SILENCE_S)
    except (FormParserError, ClientDisconnect, TimeoutError) as error:
        raise HTTPException(400, "The form is malformed or cut short.") from error
    if not parts.ended:
        raise HTTPException(400, "The form is cut short.")
    return parts.found


async def read_upload(request: Request) -> tuple[Upload, bool]:
    """Return the upload, and whether it asks for a report."""
    values: dict[str, Any] = {}
    names = []
    for parameters, chunks in await _read_parts(request):
        field, value = parameters.get("name", ""), b"".join(chunks)
        if field == "files":
            # .NET sends a name that is not ASCII only in this way.
            encoded = unquote(
                parameters.get("filename*", "").rpartition("'")[2], errors="surrogateescape"
            )
            names.append(encoded or parameters.get("filename", ""))
        if field in _REPEATED:
            values.setdefault(field, []).append(value)
        elif field in values:
            raise InputError(f"the form gives {field[:60]} twice.")
        elif value:
            values[field] = value
    try:
        form = Form.model_validate(values)
    except ValidationError as error:
        faults = [fault | {"loc": ("body", *fault["loc"])} for fault in error.errors()]
        raise RequestValidationError(faults) from error
    if len(form.file_info) not in (0, len(names)):
        raise InputError("give one file_info for each file, or none.")
    files = list(map(_file, names, form.files, form.file_info or ["{}"] * len(names)))
    facts = stated_facts(form.condition, **form.model_dump(include=_FACTS))
    upload = Upload(form.recipe, files, facts, form.overrides, form.host, form.only_finished)
    return upload, form.report


def _file(name: str, content: bytes, text: str) -> SentFile:
    try:
        info = _FileInfo.model_validate_json(text)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, ("file_info", *fault["loc"])))
        raise InputError(f"{place[:200]}: {fault['msg']}.") from error
    rows = [Row(line, cells) for line, cells in info.manifest]
    problem = info.problem and checked_name(info.problem, "problem", LONGEST_REASON)
    seen = None
    if said := info.seen:
        seen = Sighting(checked_name(said.bench, "bench's name"), said.before, said.after)
    return SentFile(name, content, info.modified_at, info.path, rows, problem, seen)
