"""The peaks of a line's scans as fitted echoes, each taken once whichever scans show it."""

from dataclasses import dataclass, replace

import numpy as np

from station.rf.faults.echoes import PREDICTION_MARGIN
from station.rf.faults.scan import Scan, View
from station.rf.faults.shape import SIGNIFICANT, Shape, fit_echo
from station.rf.networks.network import Real

# Peaks within this many cells of a fault's edge are that fault again.
SAME_CELLS = 1.5
# An echo this many times above the noise gains nothing from a narrower, quieter band.
CLEAR = 30.0
# A narrower band places an echo less well, so it must be this much clearer to be preferred.
CLEARER = 1.3
# The relative error of the loss correction: where the loss was measured, and where it was not.
DOUBT, UNMEASURED_DOUBT = 0.01, 0.12
# More than this many echoes say nothing new about a cable. A joint can have a dozen.
MOST_ECHOES = 60


@dataclass(frozen=True, eq=False)
class Candidate:
    """An echo that may be a fault. Its times are from its own side."""

    side: int
    scan: Scan
    peak_s: float
    shape: Shape
    shade: Real | float
    """The share of it that the faults ahead let through."""
    cell_s: float
    """Of the widest band that shows it."""
    edges_s: tuple[float, float] | None = None
    """Of the event that it stands for, from port 1, if that has several echoes."""
    parts: tuple["Candidate", ...] = ()
    """The echoes that it stands for, where it is not simply what one of them was fitted as."""
    resistive: bool | None = None
    """Where the step response has told a resistance from a step."""
    resistance_s: float | None = None
    """Where the step responses of both sides put its resistance, from port 1."""
    step: float = 0.0
    """The reflection of a change of impedance that lies with a resistance."""
    slope_s: float = 0.0
    """Of a soft fault that lies with a resistance or a step."""


@dataclass(frozen=True, eq=False)
class ScannedLine:
    """One line's view from each measured side, and each view's scans, the widest band first."""

    views: list[View]
    scans: list[list[Scan]]

    @property
    def end_s(self) -> float:
        return self.views[0].path.round_trip_s

    def from_side(self, side: int, span_s: tuple[float, float]) -> tuple[float, float]:
        """Turn round trips from port 1 into those from a side, or back."""
        return (self.end_s - span_s[1], self.end_s - span_s[0]) if side else span_s

    def span_s(self, echo: Candidate) -> tuple[float, float]:
        """Return the round trips from port 1 to both edges of an echo's fault."""
        centre_s, half_s = echo.shape.time_s, echo.shape.width_s / 2
        return echo.edges_s or self.from_side(echo.side, (centre_s - half_s, centre_s + half_s))

    def place_s(self, echo: Candidate, side: int = 0) -> float:
        """Return the round trip to the centre of an echo's fault from either side."""
        return sum(self.from_side(side, self.span_s(echo))) / 2

    def fitted(
        self,
        side: int,
        scan: Scan,
        peak_s: float,
        shade: Real | float = 1.0,
        significant: float = SIGNIFICANT,
    ) -> Shape:
        view, echoes = self.views[side], scan.echoes
        path = view.gain(echoes.model_hz, peak_s) * shade
        # A connector that reflects also absorbs, by an unknown amount of the same order.
        lost = 1 - float(np.mean(view.entry[view.frequency_hz <= echoes.high_hz]))
        doubt = (DOUBT if view.path.measured else UNMEASURED_DOUBT) + lost / 2
        between_s = scan.start_s - echoes.cell_s / 2, scan.stop_s + echoes.cell_s / 2
        noise = scan.at(scan.noise, peak_s)
        shape = fit_echo(echoes, peak_s, path, noise, doubt, between_s, significant)
        if not view.path.measured and shape.width_s * echoes.high_hz < 1:
            # Short of the echo's first null, an unknown loss bends it just as a width does.
            shape = replace(shape, resolved=False)
        return shape

    def clearest_band(self, side: int, widest: Scan, time_s: float, others_s: list[float]) -> Scan:
        """Return the band, from `widest` down, in which an echo is clearest and stands alone."""
        best = widest
        gaps_s = [abs(other_s - time_s) for other_s in others_s]
        gap_s = min((gap for gap in gaps_s if gap > widest.echoes.cell_s), default=np.inf)
        for scan in self.scans[side][self.scans[side].index(widest) + 1 :]:
            room_s = min(time_s - scan.start_s, scan.stop_s - time_s, gap_s - scan.echoes.cell_s)
            if best.clearness(time_s) > CLEAR or room_s < 2 * scan.echoes.cell_s:
                break
            if scan.clearness(time_s) > CLEARER * best.clearness(time_s):
                best = scan
        return best


def collect(line: ScannedLine) -> list[Candidate]:
    """Take each fault once: from the widest band that shows it, and the side where it is higher."""
    found: list[Candidate] = []
    for band in zip(*line.scans, strict=False):
        highest_first = sorted(
            ((side, peak) for side, scan in enumerate(band) for peak in scan.peaks),
            key=lambda pair: -band[pair[0]].echoes.envelope[pair[1]],
        )
        peaks = [(side, float(band[side].echoes.time_s[peak])) for side, peak in highest_first]
        for side, peak_s in peaks:
            if len(found) == MOST_ECHOES:
                return found
            if any(_explains(echo, line.place_s(echo, side), band[side], peak_s) for echo in found):
                continue
            others_s = [time_s if other == side else line.end_s - time_s for other, time_s in peaks]
            scan = line.clearest_band(side, band[side], peak_s, others_s)
            shape = line.fitted(side, scan, peak_s)
            new = Candidate(side, scan, peak_s, shape, 1.0, band[side].echoes.cell_s)
            # A fit that starts from a sidelobe can settle on the fault that made it.
            if all(
                abs(line.place_s(new) - line.place_s(echo))
                >= echo.shape.width_s / 2 + echo.scan.echoes.cell_s
                for echo in found
            ):
                found.append(new)
    return found


def _explains(echo: Candidate, centre_s: float, scan: Scan, peak_s: float) -> bool:
    """Whether a scan's peak is part of the fault at `centre_s`, or has bounced inside it."""
    shape = echo.shape
    beyond_s = abs(peak_s - centre_s) - shape.width_s / 2 - SAME_CELLS * scan.echoes.cell_s
    if beyond_s <= 0:
        return True
    if shape.gamma0 is None or peak_s < centre_s:
        return False
    bounced = abs(shape.gamma0) ** (3 + 2 * beyond_s / shape.width_s)
    height = scan.at(scan.echoes.envelope, peak_s) / scan.at(scan.flat_gain, peak_s)
    return bool(height < PREDICTION_MARGIN * bounced)
