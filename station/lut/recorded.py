"""The fixture that a stored analysis used, whatever has become of the table since."""

import numpy as np

from station.analysis.fixture import Fixture
from station.db.blobs import unpack_network
from station.db.provenance import UsedLookup
from station.lut.lookup import Table, blended_fixture
from station.rf.blend import Blender
from station.rf.resample import on_common_grid


def recorded_fixture(table: Table, lookup: UsedLookup) -> Fixture:
    """Blend the entries that it names by their weights. The error estimate is not rebuilt."""
    entries = table.entries(used.entry_id for used in lookup.entries)
    weights = [used.weight for used in lookup.entries]
    networks = [unpack_network(entry) for entry in entries]
    if len(networks) > 1:
        networks = on_common_grid(networks)
    thru = Blender(networks).blend(np.array(weights))
    return blended_fixture(thru, list(zip(entries, networks, weights, strict=True)), [])
