"""The soft fault in an event of several echoes, and beside a resistance or a step."""

from dataclasses import replace

import numpy as np

from station.rf.faults.candidates import Candidate, ScannedLine
from station.rf.faults.echoes import MODEL_WEIGHTS, TIMES_MEDIAN, Echoes, transform
from station.rf.faults.results import Sensitivity
from station.rf.faults.scan import Scan
from station.rf.faults.sensitivity import stands_out
from station.rf.faults.shape import AGREES, DEEPEST_SHADE, fit_size
from station.rf.faults.sizes.flat_echoes import Stretch
from station.rf.networks.network import Complex, Real
from station.rf.networks.phase import TURN


def _path(line: ScannedLine, event: Candidate, scan: Scan) -> Complex:
    gain = line.views[event.side].gain(scan.echoes.model_hz, event.peak_s)
    return gain * float(np.mean(event.shade))


def _span_s(line: ScannedLine, event: Candidate) -> tuple[float, float]:
    times_s = event.peak_s, *line.from_side(event.side, line.span_s(event))
    return min(times_s), max(times_s)


def _clear_bands(line: ScannedLine, event: Candidate) -> list[Scan]:
    scans = line.scans[event.side]
    return [s for s in scans if s is event.scan or s.clearness(event.peak_s) > TIMES_MEDIAN]


def _slope_s(line: ScannedLine, event: Candidate, bands: list[tuple[Scan, Echoes]]) -> float:
    sizes = []
    for scan, echoes in bands:
        path = _path(line, event, scan)
        gain = float(MODEL_WEIGHTS @ np.abs(2 * TURN * echoes.model_hz * path))
        sizes.append((echoes.highest(*_span_s(line, event)) / gain, echoes, path))
    size, echoes, path = max(sizes, key=lambda sized: sized[0])
    top_s = event.peak_s if echoes is event.scan.echoes else echoes.top_s(*_span_s(line, event))
    return float(np.copysign(size, fit_size(echoes, top_s, path, soft=True)))


def steepest_s(line: ScannedLine, event: Candidate) -> float:
    """Return the Γ₀/f_c of a short section that would echo as high, in the band that gives most."""
    return _slope_s(line, event, [(scan, scan.echoes) for scan in _clear_bands(line, event)])


def with_soft_part(line: ScannedLine, event: Candidate, seen: Sensitivity | None) -> Candidate:
    """Size what is left of an event once the echoes of its resistance and its step are taken out.

    Several resistances leave something too, so there must be a sign of a soft fault: an echo of
    that shape, or one higher than the resistance and the step can make.
    """
    flats = [size for size in (event.shape.flat, event.step) if size]
    if not (event.parts and flats):
        return event
    view, span_s = line.views[event.side], _span_s(line, event)

    def explained(scan: Scan) -> float:
        return sum(map(abs, flats)) * float(MODEL_WEIGHTS @ np.abs(_path(line, event, scan)))

    def is_clear(scan: Scan, height: float) -> bool:
        return height > max(AGREES * explained(scan), scan.at(scan.threshold, event.peak_s))

    def stretch(scan: Scan) -> Stretch:
        return Stretch(scan.echoes, span_s, _path(line, event, scan))

    scans = _clear_bands(line, event)
    shaped = any(not part.shape.flat and stands_out(part, seen) for part in event.parts)
    higher = any(is_clear(s, s.echoes.highest(*span_s) - explained(s)) for s in scans)
    if not higher and (not shaped or stretch(scans[0]).is_split(sum(flats))):
        return event

    hz, bands = view.frequency_hz, []
    gain = view.gain(hz, event.peak_s) * float(np.mean(event.shade))
    tried_s: list[Real] = []
    for scan in scans:
        # A misplaced flat echo leaves what looks like a soft one, and more so in a lower band.
        if tried_s and event.resistance_s and not event.step:
            tried_s = [np.array(line.from_side(event.side, (event.resistance_s,) * 2)[:1])]
        else:
            tried_s.append(stretch(scan).times_s(flats))
        band = hz < scan.echoes.high_hz - (hz[1] - hz[0]) / 2
        rests = [
            view.reflection - gain * (np.exp(-1j * TURN * np.outer(hz, times_s)) @ flats)
            for times_s in tried_s
        ]
        tries = (transform(hz[band], rest[band], *span_s) for rest in rests)
        echoes = min(tries, key=lambda left: left.highest(*span_s))
        if is_clear(scan, echoes.highest(*span_s)):
            bands.append((scan, echoes))
    if not bands:
        return event
    slope_s = _slope_s(line, event, bands)
    if event.resistive and tried_s[0][0] < bands[0][1].top_s(*span_s):
        # Its echo has crossed the resistance twice.
        slope_s /= max((1 - abs(flats[0])) ** 2, DEEPEST_SHADE)
    if shaped or (seen and abs(slope_s) * 1e12 >= seen.gamma_over_fc_ps):
        return replace(event, slope_s=slope_s)
    return event
