"""A plan for a process that runs for months, made again when the recipe or the LUT changes."""

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from station.db.database import Database
from station.db.models import LutEntry, RecipeVersion
from station.ingest.plan import Plan, make_plan
from station.recipes.overrides import NO_OVERRIDES, Overrides

# Rows are only ever added or retired, so any change shows in these counts.
_STATE = select(
    select(func.count(RecipeVersion.id)).scalar_subquery(),
    func.count(LutEntry.id),
    func.count(LutEntry.retired_at),
)


def plan_state(session: Session) -> str:
    """Return a text that changes whenever a recipe or the LUT does."""
    return "-".join(map(str, session.execute(_STATE).one()))


class LivePlan:
    def __init__(
        self, database: Database, recipe_name: str, overrides: Overrides = NO_OVERRIDES
    ) -> None:
        self._database, self._recipe_name, self._overrides = database, recipe_name, overrides
        self._made: tuple[object, Plan] | None = None

    def get(self) -> Plan:
        """Return the plan of this moment: the same object for as long as nothing has changed."""
        self._database.require_current()
        with self._database.reading() as session:
            state = plan_state(session)
        return self.at(state)

    def at(self, state: str) -> Plan:
        """The same, for a caller that has checked the database and read its `plan_state`."""
        if self._made is None or self._made[0] != state:
            self._made = state, make_plan(self._database, self._recipe_name, self._overrides)
        return self._made[1]
