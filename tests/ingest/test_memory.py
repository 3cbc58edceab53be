"""A file must leave memory with its test. The collector of cycles may not come for hundreds."""

import gc
from pathlib import Path

import pytest

from station.formats.text import RawFile
from station.rf.networks.network import Sweep
from tests.boards import INGEST, save_board, verdicts
from tests.factory import add_recipe, prepare
from tests.judging.test_assemblies import HEAD, HZ, THREE
from tests.paper_cables import as_touchstone

pytestmark = pytest.mark.engines("sqlite")


def left_behind(work):
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        work()
        gc.collect()
        held = gc.get_referents(*gc.garbage)
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
    texts = [len(one) for one in held if isinstance(one, bytes | str) and len(one) > 50_000]
    return texts + [type(one) for one in held if isinstance(one, RawFile | Sweep)]


def test_of_coupons(station):
    prepare(station)
    save_board("in/A/1_L3.s4p")
    save_board("in/A/2_L3.s4p", inches=8)
    assert left_behind(lambda: station(*INGEST)) == []
    assert verdicts(station) == {"1": "pass", "2": "error"}


def test_of_assemblies(station):
    add_recipe(station, HEAD)
    Path("A").mkdir()
    for serial, gain in enumerate((1, 1.3)):
        sweep = THREE.sweep(HZ)
        sweep.s[:, :4, :4] *= gain
        Path(f"A/{serial}.s12p").write_bytes(as_touchstone(sweep))
    assert left_behind(lambda: station("ingest", "A", "--recipe", "c")) == []
    assert verdicts(station) == {"0": "unjudged", "1": "error"}
