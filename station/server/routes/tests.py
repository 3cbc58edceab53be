"""Uploading measurements."""

from datetime import UTC, datetime

from fastapi import APIRouter, Request

from station.actor import Role
from station.operations.benches.uploading import Uploaded, refuse_upload, upload_files
from station.server.answers import answers
from station.server.gate import needs
from station.server.queries import ONLY_KNOWN
from station.server.uploads.form import read_upload, request_body
from station.server.uploads.pool import Workers
from station.server.uploads.worker import WorkerLostError

router = APIRouter(tags=["tests"], dependencies=[ONLY_KNOWN])
_FATAL = (
    "a worker process died twice while analysing it, perhaps for lack of memory. "
    "Run `station refused retry`."
)


@router.post(
    "/tests",
    summary="Upload tests",
    dependencies=[needs(Role.OPERATOR)],
    openapi_extra=request_body(),
)
@answers
async def upload_tests(request: Request, workers: Workers) -> Uploaded:
    """Judge and store measurements, as `station ingest` does. A refused file is kept.

    The same upload again stores nothing and gets the same answer, so it is safe to repeat.
    """
    length = request.headers.get("content-length", "")
    size_bytes = int(length) if length.isdecimal() else request.app.state.settings.max_body_bytes
    with workers.place_for(size_bytes):
        upload, report = await read_upload(request)
        try:
            return await workers.run(upload_files, upload, report, datetime.now(UTC))
        except WorkerLostError:
            # Else its bench would send it for ever, and none of the files behind it.
            return await workers.run(refuse_upload, upload, _FATAL, report)
