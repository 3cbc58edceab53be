from pathlib import Path

import pytest

from station.errors import DatabaseError, InputError
from station.operations.ingest import ingest_files
from station.operations.reanalysis import withdraw_tests
from station.operations.records import Filter, dismiss_refused, list_refused, list_results
from tests.boards import save_board
from tests.factory import prepare
from tests.processes import modules_loaded_by


@pytest.fixture
def db(station):
    prepare(station)
    save_board("in/A/1_L3.s4p")
    Path("in/A/2_L3.s4p").write_text("Not a sweep.")
    ingest_files("station.db", "board", [Path("in")])
    return "station.db"


def test_a_missing_database_is_an_error_before_the_first_result_is_asked_for(tmp_path):
    with pytest.raises(DatabaseError, match="no station database"):
        list_results(str(tmp_path / "none.db"), Filter())


def test_an_empty_choice_dismisses_nothing(db):
    assert dismiss_refused(db, []).dismissed == 0
    assert len(list_refused(db)) == 1
    assert dismiss_refused(db, None).dismissed == 1


def test_a_withdrawal_needs_a_reason(db):
    with pytest.raises(InputError, match="reason"):
        withdraw_tests(db, Filter(lot="A", serial="1"), "")
    assert [result.serial for result in list_results(db, Filter())] == ["1"]


def test_listing_results_loads_no_physics():
    assert not {"scipy", "pydantic"} & modules_loaded_by("import station.operations.records")
