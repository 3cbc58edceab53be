"""What a file holds, and whether it is a valid measurement."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from station.analysis.inspection import Inspection, inspect
from station.analysis.measurement import FileSettings, Measurement
from station.checklist import Remarks
from station.operations.files import read_file
from station.operations.inputs import Source
from station.operations.results import ASIDE


@dataclass(frozen=True)
class FileReport(Remarks, Inspection):
    measurement: Measurement = field(metadata=ASIDE, repr=False, compare=False)


def inspect_file(file: Source, settings: FileSettings, at_hz: Sequence[float] = ()) -> FileReport:
    measurement = read_file(file, settings)
    found = inspect(measurement, at_hz)
    remarks = settings.checklist.remarks(found.warnings)
    return FileReport(**vars(found) | vars(remarks), measurement=measurement)
