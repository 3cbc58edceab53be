"""A release and a failing ingest, in two processes at once."""

import pytest

from station.operations.lots import releasing
from tests.processes import wait_for
from tests.quality.release.plant import FAIL, LOT, PASS, day, write
from tests.records import count, target

pytestmark = pytest.mark.engines("sqlite", "postgresql")
# So that the ingest commits several times while the releases go on.
PASSES = 16


def test_a_release_that_races_a_failing_ingest_never_stands(plant, spawn):
    for number in range(PASSES):
        write(f"in/{LOT}/2{number:02}_L3.s4p", PASS, day(1))
    write(f"in/{LOT}/7_L3.s4p", FAIL, day(1))
    plant.lot("release")
    ingest = spawn("ingest", "in", "--recipe", "board", "--jobs", 1)

    def refused():
        had_failed = count("analyses WHERE verdict = 'fail'")
        status = releasing.release_lot(target(), LOT, "In a hurry.")
        shipped = {board.serial for board in status.boards}
        assert status.state == "held" or not (had_failed or "7" in shipped)
        return status.state == "held"

    wait_for(refused, lambda: ingest.output)
    ingest.finish()
    assert plant.is_held(("fail", "7"))["released_before"]
