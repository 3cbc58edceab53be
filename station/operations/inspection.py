"""What a file holds, and whether it is a valid measurement."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from station.analysis.inspection import Inspection, inspect, inspect_assembly
from station.analysis.measurement import FileSettings, Measurement, read_measurement
from station.checklist import Remarks
from station.formats.sweeps import read_sweep
from station.operations.files import raw_file
from station.operations.inputs import Source
from station.operations.results import ASIDE
from station.rf.networks.ports import Thru


@dataclass(frozen=True)
class FileReport(Remarks, Inspection):
    measurement: Measurement = field(metadata=ASIDE, repr=False, compare=False)


def inspect_file(file: Source, settings: FileSettings, at_hz: Sequence[float] = ()) -> FileReport:
    raw = raw_file(file)
    content = read_sweep(raw, settings.frequency_unit_hz)
    if content.sweep.ports > 4:
        measurement = Measurement(
            raw, content, Thru(()), settings.reference_ohm, settings.checklist
        )
        found = inspect_assembly(raw, content, settings, at_hz)
    else:
        measurement = read_measurement(raw, settings, content)
        found = inspect(measurement, at_hz)
    remarks = settings.checklist.remarks(found.warnings)
    return FileReport(**vars(found) | vars(remarks), measurement=measurement)
