"""Limits on a curve over frequency. A mask of corners is a line whose segments are straight."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from itertools import pairwise
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from station.errors import InputError
from station.rf.networks.network import Real
from station.rf.networks.spans import Span

Side = Literal["min", "max"]
# Enough that a bent segment looks smooth in a chart.
DRAWN_POINTS = 60


@dataclass(frozen=True)
class Segment:
    """In dB: constant + root √x + linear x + log log10(x), where x = f / `unit_hz`."""

    start_hz: float
    stop_hz: float
    constant: float = 0.0
    root: float = 0.0
    linear: float = 0.0
    log: float = 0.0
    unit_hz: float = 1e9

    def __post_init__(self) -> None:
        if not (np.isfinite(astuple(self)).all() and 0 <= self.start_hz < self.stop_hz):
            raise InputError("a segment must end at a higher frequency than it starts.")
        if self.log and not self.start_hz:
            raise InputError("a segment with a term in log f cannot start at 0 Hz.")

    def at(self, frequency_hz: Real) -> Real:
        x = frequency_hz / self.unit_hz
        level_db: Real = self.constant + self.root * np.sqrt(x) + self.linear * x
        if self.log:
            level_db = level_db + self.log * np.log10(x)
        # Rounded, so that a straight segment gives the very levels of its corners.
        return np.round(level_db, 10)


@dataclass(frozen=True)
class LimitLine:
    """Each segment starts where the last one stops, so that a slip leaves no band unlimited."""

    segments: tuple[Segment, ...]
    bound: Side

    def __post_init__(self) -> None:
        for number, (last, this) in enumerate(pairwise(self.segments), 2):
            if this.start_hz != last.stop_hz:
                raise InputError(
                    f"`line[{number}]` starts at {this.start_hz / 1e9:.12g} GHz, but the segment "
                    f"before it stops at {last.stop_hz / 1e9:.12g} GHz. Segments must join, with "
                    "no gap and no overlap."
                )

    @classmethod
    def through(cls, corners: Sequence[tuple[float, float]], bound: Side) -> Self:
        """Join corners of (frequency in Hz, dB). A repeated frequency is a jump."""
        hz = [corner[0] for corner in corners]
        if len(hz) < 2 or hz != sorted(hz) or hz[0] == hz[-1] or not np.isfinite(corners).all():
            raise InputError("a mask needs two or more finite corners, at rising frequencies.")
        segments = []
        for (low_hz, low_db), (high_hz, high_db) in pairwise(corners):
            if high_hz > low_hz:
                slope = (high_db - low_db) / (high_hz - low_hz)
                constant = low_db - slope * low_hz
                segments.append(Segment(low_hz, high_hz, constant, linear=slope, unit_hz=1.0))
        return cls(tuple(segments), bound)

    @property
    def band_hz(self) -> Span:
        return self.segments[0].start_hz, self.segments[-1].stop_hz

    def at(self, frequency_hz: ArrayLike) -> Real:
        """Return the limit in dB: the stricter where two segments meet, and NaN outside them."""
        hz = np.asarray(frequency_hz, dtype=float)
        limit_db = np.full(hz.shape, np.nan)
        stricter = np.fmin if self.bound == "max" else np.fmax
        for segment in self.segments:
            inside = (hz >= segment.start_hz) & (hz <= segment.stop_hz)
            limit_db[inside] = stricter(limit_db[inside], segment.at(hz[inside]))
        return limit_db

    def outline(self) -> tuple[Real, Real]:
        """Return frequencies and levels to draw. A jump has two points."""
        parts = []
        for segment in self.segments:
            count = DRAWN_POINTS if segment.root or segment.log else 2
            hz = np.linspace(segment.start_hz, segment.stop_hz, count)
            parts.append(np.stack([hz, segment.at(hz)]))
        hz, level_db = np.concatenate(parts, axis=1)
        return hz, level_db
