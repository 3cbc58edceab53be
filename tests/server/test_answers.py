from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient

from station.operations.paging.pages import Page
from station.operations.results import ASIDE
from station.server.answers import answers


@dataclass(frozen=True)
class Sample:
    at: datetime
    loss_db: float
    """Positive."""
    files: tuple[Path, ...]
    curve: "NotImported" = field(metadata=ASIDE)  # noqa: F821


PAGE = Page((Sample(datetime(2026, 1, 2, tzinfo=UTC), float("nan"), (Path("a"),), object()),), None)


def at_once() -> Page[Sample]:
    return PAGE


async def later() -> Page[Sample]:
    return PAGE


@pytest.mark.parametrize("route", [at_once, later])
def test_an_answer_and_its_schema_both_come_from_the_dataclass(route):
    app = FastAPI()
    app.get("/")(answers(route))
    row = {"at": "2026-01-02T00:00:00+00:00", "loss_db": None, "files": ["a"]}
    assert TestClient(app).get("/").json() == {"items": [row], "next": None}
    schemas = app.openapi()["components"]["schemas"]
    assert schemas["SamplePage"]["properties"]["items"]["items"]["$ref"].endswith("/Sample")
    assert schemas["Sample"]["required"] == list(schemas["Sample"]["properties"]) == list(row)
    loss = schemas["Sample"]["properties"]["loss_db"]
    assert loss["anyOf"] == [{"type": "number"}, {"type": "null"}]
    assert loss["description"] == "Positive."
