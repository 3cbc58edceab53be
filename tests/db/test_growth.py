"""What is asked all day costs the same in a large plant, counted in the steps of SQLite."""

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import Engine, event

from benchmarks.plant import history, rows
from station.db.database import Database
from station.db.floor import search as finding
from station.db.models import Base
from station.db.results import Filter
from station.operations.benches.screen import read_screen
from station.operations.browsing import open_records
from station.operations.database import upgrade_database
from station.operations.floor.search import search
from station.operations.lots.status import read_lot_status
from station.operations.paging.lists import page_results
from station.operations.paging.pages import Paging
from station.operations.records import list_results
from tests.records import sql, target

SMALL, LARGE = 200, 2000
SERIAL, LOT = "S10000007", "L100001"
# No index finds the middle of a name, so a search reads those of the lots and of their plans.
SEARCH, STEPS_PER_LOT = "a serial's search", 20
# Open refusals are read too, and one lot in ten has one.
MOST_GROWTH = 1.05


def page(read, *arguments):
    def ask(db):
        with open_records(db) as records:
            return read(records, *arguments)

    return ask


QUESTIONS = {
    "a serial's results": lambda db: list(list_results(db, Filter(serial=SERIAL))),
    "a serial in the API": lambda db: page_results(db, Filter(serial=SERIAL), Paging()).items,
    SEARCH: lambda db: page(search, SERIAL)(db).boards,
    "a bench's poll": lambda db: page(read_screen, "bench-4")(db).board,
    "the poll of a bench that stands idle": lambda db: page(read_screen, "old-bench")(db).board,
    "the poll of a new bench": page(read_screen, "new-bench"),
    "a lot's status": lambda db: read_lot_status(db, LOT),
}


@pytest.fixture(scope="module")
def plants(tmp_path_factory):
    made = []
    for boards in (SMALL, LARGE):
        folder = tmp_path_factory.mktemp("plant")
        with pytest.MonkeyPatch.context() as patch:
            # So that the weekly checks of the probers grow too.
            patch.setattr(rows, "BOARDS_A_YEAR", LARGE)
            rows.build(db := str(folder / "plant.db"), boards, folder)
        upgrade_database(db)
        history.set_shifts(db)
        history.add_history(db)
        made.append(db)
    return made


def steps(ask, db):
    taken = []

    def count(connection, _):
        connection.set_progress_handler(lambda: taken.append(None), 1)

    event.listen(Engine, "connect", count)
    try:
        assert ask(db)
    finally:
        event.remove(Engine, "connect", count)
    return len(taken)


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_question_costs_no_more_in_a_plant_ten_times_as_large(plants, question, monkeypatch):
    # The search inside serials is bounded by this, which both plants must exceed.
    monkeypatch.setattr(finding, "NEWEST_BOARDS", SMALL)
    small, large = (steps(QUESTIONS[question], db) for db in plants)
    names = STEPS_PER_LOT * (LARGE - SMALL) // rows.BOARDS_PER_LOT if question == SEARCH else 0
    assert 0 < large < MOST_GROWTH * small + names


@pytest.mark.engines("sqlite", "postgresql")
def test_an_upgrade_folds_the_names_that_searches_and_holds_go_by(station, tmp_path):
    rows.build(target(), rows.BOARDS_PER_LOT, tmp_path)
    sql("UPDATE lots SET name = 'Maß-Ü1'")
    sql("UPDATE boards SET serial = 'ΣÉ-7' WHERE id = 7")
    station("db", "upgrade")
    assert sql("SELECT folded_name FROM lots") == [("mass-ü1",)]
    serials = sql("SELECT folded_serial FROM boards WHERE id IN (7, 8) ORDER BY id")
    assert serials == [("σé-7",), ("s10000008",)]
    with Database.open(target()) as database, database.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []
