"""The tables `[icn]`, `[erl]` and `[com]`, and what the physics takes from each."""

import math
from functools import cached_property
from typing import Annotated

from pydantic import Field

from station.errors import InputError
from station.rf.channels.com import ComParameters, PackageCase
from station.rf.channels.equalizer import Equalizer
from station.rf.channels.erl import ErlParameters
from station.rf.channels.packages import Ends, Trace
from station.rf.channels.weighting import RECEIVER_SHARE, Weighting
from station.settings.model import Frequency, Number, Settings, ranged
from station.units import DECIBEL, FREQUENCY, IMPEDANCE, LENGTH, NUMBER, TIME, VOLTAGE, Dimension

BAUD_RATE = Dimension(
    "a baud rate with its unit (GBd, MBd)",
    "25.78125 GBd",
    {"gbd": 1e9, "gbaud": 1e9, "ghz": 1e9, "mbd": 1e6, "mbaud": 1e6, "mhz": 1e6},
)
CAPACITANCE = Dimension(
    "a capacitance with its unit (fF, pF, nF)", "250 fF", {"ff": 1e-15, "pf": 1e-12, "nf": 1e-9}
)
# KR4 has 200 settings of the taps, 13 gains and 2 cases. These keep any search to some seconds.
MOST_TAP_SETTINGS, MOST_GAINS, MOST_TRIALS = 10_000, 50, 500_000

# The ranges are far wider than any standard's. They catch a wrong unit or exponent.
Volts = Annotated[float, ranged(VOLTAGE, "10 mV", "5 V")]
Ohms = Annotated[float, ranged(IMPEDANCE, "10 ohm", "500 ohm")]
Farads = Annotated[float, ranged(CAPACITANCE, "0 fF", "10 pF")]
Seconds = Annotated[float, ranged(TIME, "0 ns", "100 ns")]
Metres = Annotated[float, ranged(LENGTH, "0 mm", "2 m")]
Corner = Annotated[float, ranged(FREQUENCY, "10 MHz", "10 THz")]
Decibels = Annotated[float, ranged(DECIBEL, "-100 dB", "100 dB")]
Share = Annotated[float, ranged(NUMBER, "0", "1")]
LargeShare = Annotated[float, ranged(NUMBER, "0.1", "1")]
Tap = Annotated[float, ranged(NUMBER, "-1", "1")]
Small = Annotated[float, ranged(NUMBER, "0", "0.1")]
ErrorRatio = Annotated[float, ranged(NUMBER, "1e-20", "0.1")]
Levels = Annotated[int, ranged(NUMBER, "2", "16")]


class _Signal(Settings):
    baud_rate: Annotated[float, ranged(BAUD_RATE, "100 MBd", "500 GBd")]
    receiver_bandwidth: Frequency | None = None

    @property
    def receiver_hz(self) -> float:
        return self.receiver_bandwidth or RECEIVER_SHARE * self.baud_rate

    def check(self) -> None:
        if not self.baud_rate / 10 <= self.receiver_hz <= self.baud_rate:
            raise InputError("`receiver_bandwidth` must be from 0.1 to 1 times `baud_rate`.")


class IcnTable(_Signal):
    """For ICN and FOM_ILD."""

    transmitter_bandwidth: Corner
    near_end_amplitude: Volts
    far_end_amplitude: Volts
    start: Frequency = 50e6
    stop: Frequency | None = None

    @property
    def weighting(self) -> Weighting:
        band_hz = self.start, self.stop or self.baud_rate
        return Weighting(self.baud_rate, self.transmitter_bandwidth, self.receiver_hz, band_hz)

    def check(self) -> None:
        super().check()
        if self.start >= self.weighting.band_hz[1]:
            raise InputError("`start` must be below `stop`, which is the baud rate unless given.")
        if self.weighting.band_hz[1] < self.baud_rate / 2:
            raise InputError("`stop` must be at least half of `baud_rate`. Check its unit.")


class ErlTable(_Signal):
    levels: Levels
    error_ratio: ErrorRatio
    rise_time: Seconds
    reflection: Share
    length_ui: Annotated[int, ranged(NUMBER, "1", "100000")]
    equalized_ui: Annotated[int, ranged(NUMBER, "0", "1000")]
    fixture_round_trip: Seconds

    @property
    def parameters(self) -> ErlParameters:
        return ErlParameters(
            self.baud_rate,
            self.receiver_hz,
            self.levels,
            self.error_ratio,
            self.rise_time,
            self.reflection,
            self.length_ui,
            self.equalized_ui,
            self.fixture_round_trip,
        )

    def check(self) -> None:
        super().check()
        if self.rise_time * self.baud_rate > 2:
            raise InputError("`rise_time` is longer than two symbols. Check its unit.")


class _TraceTable(Settings):
    impedance: Ohms
    a1: Small
    a2: Small
    tau: Small
    gamma0: Small = 0.0

    @property
    def trace(self) -> Trace:
        return Trace(self.impedance, self.a1, self.a2, self.tau, self.gamma0)


class CaseTable(Settings):
    length: Metres
    near_end_length: Metres | None = None

    @property
    def case(self) -> PackageCase:
        near_m = self.near_end_length
        return PackageCase(self.length, self.length if near_m is None else near_m)


class PackageTable(_TraceTable):
    termination: Ohms
    die_capacitance: Farads
    pad_capacitance: Farads
    cases: Annotated[tuple[CaseTable, ...], Field(max_length=8)]

    def check(self) -> None:
        if not self.cases:
            raise InputError("`cases` needs at least one package length.")


class BoardTable(_TraceTable):
    length: Metres
    aggressor_length: Metres


class _Range(Settings):
    min: float
    max: float
    step: float

    @property
    def count(self) -> int:
        return int((self.max - self.min) / self.step + 1e-6) + 1

    @property
    def values(self) -> tuple[float, ...]:
        return tuple(round(self.min + n * self.step, 9) + 0.0 for n in range(self.count))

    def check(self) -> None:
        if self.min > self.max:
            raise InputError("`min` is above `max`.")
        if self.step < 1e-6:
            raise InputError("`step` must be greater than zero.")


class TapTable(_Range):
    position: Annotated[int, ranged(NUMBER, "-8", "8")]
    min: Tap
    max: Tap
    step: Number


class CtleTable(_Range):
    min: Decibels
    max: Decibels
    step: Decibels
    zero: Corner
    poles: tuple[Corner, Corner]


class ComTable(_Signal):
    levels: Levels
    error_ratio: ErrorRatio
    level_mismatch: LargeShare = 1.0
    victim_amplitude: Volts
    near_end_amplitude: Volts
    far_end_amplitude: Volts
    transmitter_snr: Annotated[float, ranged(DECIBEL, "1 dB", "100 dB")]
    noise_v2_per_ghz: Annotated[float, ranged(NUMBER, "1e-15", "1e-3")]
    dual_dirac_jitter_ui: Share
    random_jitter_ui: Share
    taps: Annotated[tuple[TapTable, ...], Field(max_length=8)]
    least_main_tap: LargeShare
    feedback_taps: Annotated[int, ranged(NUMBER, "0", "64")]
    feedback_limit: Share
    ctle: CtleTable
    package: PackageTable
    host_board: BoardTable | None = None
    stop: Frequency | None = None
    """How far a sweep must reach: the baud rate, unless given."""

    @cached_property
    def parameters(self) -> ComParameters:
        package, board, ctle = self.package, self.host_board, self.ctle
        return ComParameters(
            baud_hz=self.baud_rate,
            receiver_hz=self.receiver_hz,
            error_ratio=self.error_ratio,
            level_mismatch=self.level_mismatch,
            victim_v=self.victim_amplitude,
            near_end_v=self.near_end_amplitude,
            far_end_v=self.far_end_amplitude,
            transmitter_snr_db=self.transmitter_snr,
            noise_v2_per_hz=self.noise_v2_per_ghz / 1e9,
            dual_dirac_ui=self.dual_dirac_jitter_ui,
            random_jitter_ui=self.random_jitter_ui,
            ends=Ends(
                package.termination,
                package.die_capacitance,
                package.pad_capacitance,
                package.trace,
                board.trace if board else None,
            ),
            cases=tuple(table.case for table in package.cases),
            board_m=board.length if board else 0.0,
            aggressor_board_m=board.aggressor_length if board else 0.0,
            equalizer=Equalizer(
                tuple((tap.position, tap.values) for tap in self.taps),
                self.least_main_tap,
                ctle.values,
                ctle.zero,
                ctle.poles,
                self.feedback_taps,
                self.feedback_limit,
            ),
        )

    def check(self) -> None:
        super().check()
        if self.levels != 2:
            raise InputError(
                f"`levels` is {self.levels}, and COM is computed only for NRZ, which has 2. "
                "PAM4's COM needs a receiver model that station lacks. Leave out [com]."
            )
        if len({0, *(tap.position for tap in self.taps)}) <= len(self.taps):
            raise InputError("each of the `taps` needs its own position. 0 is the main tap's.")
        if self.stop and self.stop < self.receiver_hz:
            raise InputError("`stop` must not be below the receiver's bandwidth.")
        if (settings := math.prod(tap.count for tap in self.taps)) > MOST_TAP_SETTINGS:
            raise InputError(f"`taps` has over {MOST_TAP_SETTINGS:,} settings. Use larger steps.")
        if self.ctle.count > MOST_GAINS:
            raise InputError(f"`ctle` has over {MOST_GAINS} gains. Use a larger step.")
        if settings * self.ctle.count * len(self.package.cases) > MOST_TRIALS:
            raise InputError(
                f"`taps`, `ctle` and the package's cases make over {MOST_TRIALS:,} trials. "
                "Use larger steps."
            )
        if not len(self.parameters.equalizer.taps):
            raise InputError(
                "every setting of the taps leaves the main tap below `least_main_tap`."
            )
