from pathlib import Path

import pytest

from tests.boards import INGEST, save_board
from tests.factory import prepare


@pytest.fixture
def populated(station):
    """A board that passes, one that fails, and a file that was refused."""
    prepare(station)
    save_board("in/A/007_L3.s4p")
    save_board("in/B/008_L3.s4p", scale=1.2)
    Path("in/B/009_L3.s4p").write_text("garbage")
    station(*INGEST, "--station", "bench-1", "--condition", "temperature=23C", status=1)
