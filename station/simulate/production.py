"""A simulated production line of coupons, with troubles planted at known lots."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import product

import numpy as np

from station.formats.touchstone import format_touchstone
from station.rf.materials.dielectric import WidebandDebye
from station.rf.networks.network import Sweep
from station.simulate.circuit import noisy
from station.simulate.coupon import EtchDefect, Launch, Trace, coupon
from station.units import INCH_M, MIL_M

LOTS, BOARDS_PER_LOT = 36, 6
STATIONS = ("bench-1", "bench-2")
# The laminate's Df rises by this share with each lot after the first one named.
DRIFT_AFTER_LOT, DRIFT_PER_LOT = 25, 0.024
# The second station's probe wears from the first of these lots, and is replaced after the last.
WORN_LOTS = range(17, 21)
# A probe tip misses its pad on this (lot, board), which is then measured again.
MISSED_PAD = (9, 4)
AIR_GAP_F = 50e-15
# On L3 of these (lot, board).
ETCH_DEFECTS = {(7, 3): EtchDefect(0.040), (23, 5): EtchDefect(0.065)}
CHECK_EVERY_LOTS = 2
# A lot's boards are shared among three shifts. These hours after the day's check lie in them in
# summer and in winter, and before midnight in UTC.
SHIFT_HOURS = (2, 9, 16)
# The gage study, on L3: each board twice on each station.
STUDY_LOT, STUDY_BOARDS, STUDY_TRIALS = "SIM-GAGE", 10, 2

FREQUENCY_HZ = np.linspace(50e6, 20e9, 400)
NOISE = 3e-4
NOMINAL = Trace(WidebandDebye(3.6, 0.008))
LAUNCHES = {
    "L3": Launch(via_through_m=32 * MIL_M, via_stub_m=12 * MIL_M),
    "L14": Launch(via_through_m=118 * MIL_M, via_stub_m=8 * MIL_M),
}
COUPON_M = 4 * INCH_M


@dataclass(frozen=True)
class SimulatedFile:
    name: str
    sweep: Sweep
    measured_at: datetime
    operator: str | None = None

    def text(self) -> str:
        comments = [
            "SIMULATED by station demo. This is not a measurement.",
            f"Date: {self.measured_at:%Y-%m-%d %H:%M:%S} UTC",
        ]
        return format_touchstone(self.sweep, comments, digits=5)


def lot_name(lot: int) -> str:
    return f"SIM-{lot:02d}"


class ProductionLine:
    """One lot a day, ending on the day before `today`. The same every time, but for the dates."""

    def __init__(self, today: datetime) -> None:
        self._first_day = today.replace(hour=6, minute=0, second=0) - timedelta(days=LOTS)
        self._rng = np.random.default_rng(2)

    def day(self, lot: int) -> datetime:
        return self._first_day + timedelta(days=lot - 1)

    def _vary(self, value: float, share: float) -> float:
        return value * self._rng.normal(1, share)

    def _trace(self, about: Trace, share: float) -> Trace:
        laminate = about.laminate
        return Trace(
            WidebandDebye(self._vary(laminate.dk, share / 3), self._vary(laminate.df, share)),
            self._vary(about.impedance_ohm, share),
            self._vary(about.copper_db_per_in_at_1ghz, share / 2),
        )

    def _measure(
        self,
        launch: Launch,
        trace: Trace,
        length_m: float = COUPON_M,
        defect: EtchDefect | None = None,
    ) -> Sweep:
        landed = replace(launch, tip_inductance_h=self._vary(launch.tip_inductance_h, 0.03))
        return noisy(coupon(FREQUENCY_HZ, landed, trace, length_m, defect=defect), NOISE, self._rng)

    def golden_coupons(self) -> Iterator[tuple[SimulatedFile, float]]:
        """Three boards with a 4 in and an 8 in coupon on L14, measured before production."""
        for board in (1, 2, 3):
            trace = self._trace(NOMINAL, 0.01)
            for inches in (4, 8):
                sweep = self._measure(LAUNCHES["L14"], trace, inches * INCH_M)
                yield SimulatedFile(f"{board}_{inches}in.s4p", sweep, self.day(0)), inches

    def check_coupons(self) -> Iterator[tuple[SimulatedFile, str]]:
        """The same L3 coupon on each station, every other morning."""
        for lot in range(1, LOTS + 1, CHECK_EVERY_LOTS):
            for station in STATIONS:
                sweep = self._measure(_probed(LAUNCHES["L3"], station, lot), NOMINAL)
                yield SimulatedFile(f"{station}_day{lot:02d}.s4p", sweep, self.day(lot)), station

    def boards(self) -> Iterator[SimulatedFile]:
        for lot in range(1, LOTS + 1):
            df = NOMINAL.laminate.df * (1 + DRIFT_PER_LOT * max(lot - DRIFT_AFTER_LOT, 0))
            of_lot = self._trace(replace(NOMINAL, laminate=replace(NOMINAL.laminate, df=df)), 0.012)
            for board in range(1, BOARDS_PER_LOT + 1):
                yield from self._board(lot, board, self._trace(of_lot, 0.006))

    def study(self) -> Iterator[SimulatedFile]:
        """Boards from all over the process, on the first morning. The probes differ a little."""
        at = self.day(1)
        for board in range(1, STUDY_BOARDS + 1):
            trace = self._trace(NOMINAL, 0.015)
            for (place, station), trial in product(enumerate(STATIONS), range(STUDY_TRIALS)):
                more_ohm = 0.01 * place + self._rng.uniform(0, 0.02)
                launch = replace(LAUNCHES["L3"], contact_ohm=LAUNCHES["L3"].contact_ohm + more_ohm)
                at += timedelta(minutes=2)
                name = f"trial-{trial + 1}/{station}/{STUDY_LOT}/{board:03d}_L3.s4p"
                yield SimulatedFile(name, self._measure(launch, trace), at)

    def _board(self, lot: int, board: int, trace: Trace) -> Iterator[SimulatedFile]:
        station = STATIONS[(board - 1) % len(STATIONS)]
        shift = (board - 1) * len(SHIFT_HOURS) // BOARDS_PER_LOT
        operator = f"operator-{1 + shift * len(STATIONS) + STATIONS.index(station)}"
        at = self.day(lot) + timedelta(hours=SHIFT_HOURS[shift], minutes=10 * board)
        for structure, launch in LAUNCHES.items():
            name = f"{station}/{lot_name(lot)}/{board:03d}_{structure}.s4p"
            defect = ETCH_DEFECTS.get((lot, board)) if structure == "L3" else None
            sweep = self._measure(_probed(launch, station, lot), trace, defect=defect)
            if (lot, board) == MISSED_PAD and structure == "L3":
                yield SimulatedFile(name, _tip_off_its_pad(sweep), at, operator)
                yield SimulatedFile(f"retest/{name}", sweep, at + timedelta(minutes=3), operator)
            else:
                yield SimulatedFile(name, sweep, at, operator)


def _probed(launch: Launch, station: str, lot: int) -> Launch:
    """A worn probe has a poorer contact and more loss."""
    if station != STATIONS[1] or lot not in WORN_LOTS:
        return launch
    wear = 1 + WORN_LOTS.index(lot) / 8
    return replace(
        launch,
        contact_ohm=launch.contact_ohm + 0.35 * wear,
        probe_db_per_m_at_1ghz=launch.probe_db_per_m_at_1ghz + 0.2 * wear,
    )


def _tip_off_its_pad(sweep: Sweep) -> Sweep:
    """Put the small capacitance of an air gap in series with port 3."""
    gap = 1 / (2j * np.pi * sweep.frequency_hz * AIR_GAP_F * sweep.reference_ohm)
    reflected, passed = gap / (gap + 2), 2 / (gap + 2)
    s, loop = sweep.s, 1 - sweep.s[:, 2, 2] * reflected
    changed = s + s[:, :, 2:3] * s[:, 2:3, :] * (reflected / loop)[:, None, None]
    changed[:, 2, :], changed[:, :, 2] = (
        part * (passed / loop)[:, None] for part in (s[:, 2, :], s[:, :, 2])
    )
    changed[:, 2, 2] = reflected + passed**2 * s[:, 2, 2] / loop
    return replace(sweep, s=changed)
