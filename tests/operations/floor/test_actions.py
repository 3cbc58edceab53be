from pathlib import Path

import pytest

from station.operations.browsing import open_records
from station.operations.floor.actions import read_unreleased
from station.operations.lots.status import read_lot_status
from tests.boards import INGEST, save_board
from tests.factory import RECIPE, prepare
from tests.records import target


@pytest.mark.engines("sqlite", "postgresql")
def test_a_listed_lot_follows_every_change_of_its_state(station):
    def state():
        with open_records(target()) as records:
            listed = [lot for lot in read_unreleased(records, None).lots if lot.lot == "A"]
        status = read_lot_status(target(), "A")
        assert listed == [status] * (status.state != "released")
        return status.state

    prepare(station, RECIPE)
    save_board("in/A/1_L3.s4p")
    station(*INGEST)
    states = [state(), state()]
    Path("in/A/2_L3.s4p").touch()
    station(*INGEST, status=1)
    states.append(state())
    save_board("in/A/2_L3.s4p")
    station(*INGEST)
    states.append(state())
    for action in ("release", "hold", "unhold"):
        station("lot", action, "A", "--reason", "Review.")
        states.append(state())
    station("ingest", save_board("other/3_L3.s4p", 1.2), "--recipe", "board", "--lot", "a")
    states.append(state())
    assert states == ["ready", "ready", "held", "ready", "released", "held", "ready", "held"]
