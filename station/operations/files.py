"""Reading the measurements that an operation is given."""

from collections.abc import Sequence
from pathlib import Path

from station.analysis.loss import Coupon
from station.analysis.measurement import (
    CheckedTwoPort,
    FileSettings,
    Measurement,
    checked_two_port,
    read_measurement,
)
from station.errors import InputError
from station.formats.text import RawFile
from station.operations.inputs import FileLength, Source


def raw_file(file: Source) -> RawFile:
    return RawFile.read(file) if isinstance(file, Path) else file


def read_file(file: Source, settings: FileSettings) -> Measurement:
    return read_measurement(raw_file(file), settings)


def read_two_port(file: Source, settings: FileSettings) -> CheckedTwoPort:
    return checked_two_port(read_file(file, settings))


def read_coupons(files: Sequence[FileLength], settings: FileSettings) -> list[Coupon]:
    if not any(file.length_m for file in files):
        raise InputError("give at least one coupon that is longer than zero.")
    return [Coupon(read_two_port(each.file, settings), each.length_m) for each in files]
