"""Stored entries and checks as every front end shows them. `db.models` explains the fields."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any


@dataclass(frozen=True)
class EntryRecord:
    id: int
    prober: str
    key: str
    version: int
    dk: float | None
    df: float | None
    via_through_mil: float | None
    via_stub_mil: float | None
    other_axes: dict[str, float]
    origin: str
    method: str
    differential: bool
    reference_ohm: float
    start_hz: float
    stop_hz: float
    points: int
    eps_eff: float | None
    details: dict[str, Any]
    note: str | None
    software_version: str
    created_at: datetime
    retired_at: datetime | None


@dataclass(frozen=True)
class CheckRecord:
    id: int
    prober: str
    station: str | None
    coupon: str
    sha256: str
    length_m: float
    lookup_id: int
    points: list[dict[str, Any]]
    deviation_pct: float | None
    tolerance_pct: float
    passed: bool
    checked_at: datetime
    due_at: datetime
