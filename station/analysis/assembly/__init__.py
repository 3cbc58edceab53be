"""A cable of many pairs, as one four-port for each pair, their crosstalk, and a wire map.

results     has the types
one_file    makes an `Assembly` from one file of many ports
four_ports  makes one from a set of four-ports
wiring      words and places the faults of the wire map, for both
validity    checks that the wire map can be believed, and says what it could not show
"""

from station.analysis.assembly.four_ports import Part, from_four_ports
from station.analysis.assembly.one_file import from_one_file
from station.analysis.assembly.results import (
    Assembly,
    Crosstalk,
    Design,
    MeasuredPair,
    Wire,
    WireFault,
    WireMap,
)
from station.rf.assemblies.wire_map import Pair

__all__ = [
    "Assembly",
    "Crosstalk",
    "Design",
    "MeasuredPair",
    "Pair",
    "Part",
    "Wire",
    "WireFault",
    "WireMap",
    "from_four_ports",
    "from_one_file",
]
