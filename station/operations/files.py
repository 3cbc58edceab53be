"""Reading the measurements that an operation is given."""

from collections.abc import Sequence
from pathlib import Path

from station.analysis.loss import Coupon
from station.analysis.measurement import (
    CheckedTwoPort,
    FileSettings,
    checked_two_port,
    read_measurement,
)
from station.errors import InputError
from station.formats.text import RawFile
from station.operations.inputs import FileLength


def read_two_port(path: Path, settings: FileSettings) -> CheckedTwoPort:
    return checked_two_port(read_measurement(RawFile.read(path), settings))


def read_coupons(files: Sequence[FileLength], settings: FileSettings) -> list[Coupon]:
    if not any(file.length_m for file in files):
        raise InputError("give at least one coupon that is longer than zero.")
    return [Coupon(read_two_port(file.path, settings), file.length_m) for file in files]
