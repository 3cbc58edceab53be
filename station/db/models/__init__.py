"""The schema. A change here needs the same change in a migration; a test compares the two."""

from station.db.models.base import Base, Utc, now
from station.db.models.benches import Bench, Scan, ScanFile
from station.db.models.events import (
    DeliveryRow,
    EventRow,
    LotState,
    Notice,
    RaisedAlarm,
    SubscriptionRow,
)
from station.db.models.files import ArchivedFile, Pack, RefusedFile, StoredFile, WatchedFile
from station.db.models.lut import LutEntry, LutLookup, LutSource, LutWeight, ProberCheck
from station.db.models.people import AccountRow, AuditEntry, SignInRow
from station.db.models.results import (
    AHEAD,
    SAVED_OVER,
    Analysis,
    Board,
    Fault,
    Lot,
    Metric,
    RecipeVersion,
    Test,
    TestFile,
)

__all__ = [
    "AHEAD",
    "SAVED_OVER",
    "AccountRow",
    "Analysis",
    "ArchivedFile",
    "AuditEntry",
    "Base",
    "Bench",
    "Board",
    "DeliveryRow",
    "EventRow",
    "Fault",
    "Lot",
    "LotState",
    "LutEntry",
    "LutLookup",
    "LutSource",
    "LutWeight",
    "Metric",
    "Notice",
    "Pack",
    "ProberCheck",
    "RaisedAlarm",
    "RecipeVersion",
    "RefusedFile",
    "Scan",
    "ScanFile",
    "SignInRow",
    "StoredFile",
    "SubscriptionRow",
    "Test",
    "TestFile",
    "Utc",
    "WatchedFile",
    "now",
]
