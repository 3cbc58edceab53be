"""Entries from golden coupons, from a 2x-thru, and from the parts of a fixture."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from station.analysis.fixture import mean_loss_db
from station.analysis.loss import Coupon, analyze_loss, names
from station.analysis.loss_interval import knots_of
from station.analysis.measurement import CheckedTwoPort
from station.checklist import Check, Checklist
from station.db.blobs import PackedFile
from station.errors import InputError, about
from station.lut.entries import MEASURED, NewEntry
from station.lut.keys import Key
from station.lut.outlook import outlook
from station.rf.checks.ieee370 import largest_gain
from station.rf.fixtures.gating import gate_fixture
from station.rf.loss.length_checks import Plausible, line_delay_s_per_m
from station.rf.loss.propagation import Line, Propagation, fixture_thru, remove_fixture
from station.rf.loss.scalar import equivalent_length
from station.rf.loss.scatter import Scatter
from station.rf.networks.network import Real, TwoPort, cascade_to_s, decibels, product
from station.rf.networks.resample import bridged, on_common_grid, shared_frequencies
from station.units import INCH_M, LIGHT_M_PER_S, format_frequency

BuildMethod = Literal["complex", "gated", "equivalent-length"]

# An entry is the difference of two measurements, so it may show more gain than either. This much
# (0.8 dB) over most of the lower half of the band is no longer their error.
IMPOSSIBLE_GAIN = 1.1
# A notch in a golden coupon would be in every result, so a slighter one counts than in a test.
GOLDEN_MISS_PCT = 15.0
# An outlier is off the other coupons by this many times their scatter, and by at least this share
# of its loss, which is twice what a repeated measurement differs by.
OUTLIER_SCATTERS, OUTLIER_SHARE = 4.0, 0.04


@dataclass(frozen=True)
class Agreement:
    """How the golden coupons' losses, averaged over the usable band, agree with one line."""

    deviations_pct: tuple[float, ...]
    spread_pct: float | None
    """None for two coupons, which agree with their own line whatever they are."""
    outlier: int | None


def from_coupons(
    key: Key, coupons: Sequence[Coupon], origin: str = MEASURED, method: BuildMethod = "complex"
) -> NewEntry:
    """Return the fixture that golden coupons of two or more lengths have in common."""
    if len(coupons) < 2:
        raise InputError(
            f"{names(coupons)}: one coupon cannot give an entry. Give two or more lengths, or "
            "use `station lut add` for a 2x-thru."
        )
    plausible = Plausible.for_dk(key.values.get("dk"), key.buried)
    analysis = analyze_loss(coupons, plausible=plausible, most_miss_pct=GOLDEN_MISS_PCT)
    lines = [coupon.line for coupon in coupons]
    scalar = equivalent_length(lines) if method == "equivalent-length" else None
    thru = scalar.thru if scalar else fixture_thru(lines)
    usable_to_hz = analysis.curve.usable_to_hz or thru.stop_hz
    warnings, checklist = list(analysis.warnings), analysis.checklist
    if usable_to_hz < thru.stop_hz:
        checklist.note(f"The golden coupons are usable only to {format_frequency(usable_to_hz)}.")
    if disturbed_hz := analysis.curve.disturbances_hz():
        thru = bridged(thru, disturbed_hz)
        where = ", ".join(" to ".join(map(format_frequency, span)) for span in disturbed_hz)
        warnings.append(
            f"The golden coupons have a notch or a resonance at {where}, so the entry gives no "
            "result there. To use that band, build it from coupons without one."
        )
    if method == "gated":
        thru = gate_fixture(thru, usable_to_hz)
    with about(names(coupons)):
        _check_passive(
            thru,
            usable_to_hz,
            checklist,
            "The coupons must be the same line behind the same launch. Check the lengths, the "
            "contacts and the calibration.",
        )

    eps_eff = (line_delay_s_per_m(analysis.curve.propagation) * LIGHT_M_PER_S) ** 2
    if "dk" not in key.values and len({coupon.length_m for coupon in coupons}) == 2:
        warnings.append(
            f"Nothing confirms the two lengths, which give an effective permittivity of "
            f"{eps_eff:.3g}. If you expect another value, a length is wrong, and every result "
            "from this entry will be wrong. Give --dk or a third length to have it checked."
        )
    own = [remove_fixture(Line(coupon.measured.network, INCH_M), thru) for coupon in coupons]
    lengths_m, hz = np.array([coupon.length_m for coupon in coupons]), knots_of(analysis.curve)
    fits = (analysis.curve.fitted_alike(one.frequency_hz, one.loss_db_per_in) for one in own)
    scatter = Scatter(lengths_m, hz, mean_loss_db(thru, hz), np.array([fit(hz) for fit in fits]))
    agreement = _agreement(lengths_m, own, usable_to_hz)
    outlier = None
    if agreement.outlier is not None:
        outlier = coupons[agreement.outlier].measured.name
        warnings.append(
            f"{outlier} is an outlier: its loss disagrees with the other coupons. It was still "
            "used. Measure it again, or build the entry without it."
        )
    return NewEntry(
        key,
        thru,
        origin,
        f"coupons, {method}",
        tuple((_packed(coupon.measured), coupon.length_m) for coupon in coupons),
        eps_eff,
        analysis.curve.doubtful_hz + disturbed_hz,
        {
            "loss": [
                {"frequency_hz": point.frequency_hz, "loss_db_per_in": point.loss_db_per_in}
                for point in analysis.points()
            ],
            "scatter": scatter.record(),
            "interval": outlook(analysis, scatter),
            "spread_pct": agreement.spread_pct,
            "deviations_pct": agreement.deviations_pct,
            "outlier": outlier,
            "equivalent_length_m": scalar.length_m if scalar else None,
        },
        warnings=tuple(warnings),
    )


def from_thru(key: Key, thru: CheckedTwoPort, origin: str = MEASURED) -> NewEntry:
    """Return a 2x-thru, or a connector pair on a short cable, as it is."""
    return _from_parts(key, thru.network, [thru], origin, "2x-thru")


def from_halves(
    key: Key, left: CheckedTwoPort, right: CheckedTwoPort | None, origin: str
) -> NewEntry:
    """Join fixture halves at their second ports. Each has its first port at the analyser."""
    parts = [left, right] if right else [left]
    a, b = _alike([left, right or left])
    return _from_parts(key, _cascade(a, b.flipped()), parts, origin, "halves")


def behind_probe(entry: NewEntry, probe: CheckedTwoPort) -> NewEntry:
    """Put one probe, whose first port is at the analyser, on each end of a pad and via pair."""
    with about(probe.name):
        network = probe.network
        if entry.thru.holds_pair and not network.holds_pair:
            network = network.as_both_legs()
        elif network.differential and not entry.thru.holds_pair:
            raise InputError("is a differential probe, but the pad and via are single-ended.")
        inner, network = on_common_grid([entry.thru, network])
    return replace(
        entry,
        thru=replace(inner, s=_cascade(network, inner, network.flipped()).s),
        method=f"{entry.method} behind a probe",
        sources=(*entry.sources, (_packed(probe), None)),
        doubtful_hz=entry.doubtful_hz + probe.doubtful_hz,
        warnings=entry.warnings + probe.warnings,
    )


def _packed(measured: CheckedTwoPort) -> PackedFile:
    return PackedFile.of(measured.measurement.file)


def _alike(parts: Sequence[CheckedTwoPort]) -> list[TwoPort]:
    with about(", ".join(part.name for part in parts)):
        if len({part.network.differential for part in parts}) > 1:
            raise InputError(
                "two-port and four-port files are mixed. Measure both halves in the same way."
            )
        return on_common_grid([part.network for part in parts])


def _cascade(*networks: TwoPort) -> TwoPort:
    return replace(networks[0], s=cascade_to_s(product(*(n.cascade_matrix() for n in networks))))


def _from_parts(
    key: Key, thru: TwoPort, parts: Sequence[CheckedTwoPort], origin: str, method: str
) -> NewEntry:
    with about(", ".join(part.name for part in parts)):
        shared_frequencies(thru, [thru])
        advice = "Check the calibration, or the solver's ports."
        _check_passive(thru, thru.stop_hz, parts[0].measurement.checklist, advice)
    return NewEntry(
        key,
        thru,
        origin,
        method,
        tuple((_packed(part), None) for part in parts),
        doubtful_hz=tuple(span for part in parts for span in part.doubtful_hz),
        warnings=tuple(warning for part in parts for warning in part.warnings),
    )


def _check_passive(thru: TwoPort, usable_to_hz: float, checklist: Checklist, advice: str) -> None:
    gain = largest_gain(thru.s[thru.frequency_hz <= usable_to_hz])
    typical = np.median(gain[: len(gain) // 2 + 1])
    with checklist.item():
        if typical > IMPOSSIBLE_GAIN:
            raise Check.GAIN.failed(
                f"the fixture comes out with {decibels(typical):.1f} dB of gain", advice
            )


def _agreement(lengths_m: Real, own: Sequence[Propagation], usable_to_hz: float) -> Agreement:
    """`own` is each coupon through the entry, as if an inch long."""
    losses_db = np.array([np.mean(p.loss_db_per_in[p.frequency_hz <= usable_to_hz]) for p in own])
    # A 2x-thru among the coupons has no loss of its own to be a share of.
    scale_m = np.maximum(lengths_m, lengths_m[lengths_m > 0].min())

    def deviations(without: int | None = None) -> Real:
        rest = np.arange(len(own)) != without
        offset, slope = np.polynomial.polynomial.polyfit(lengths_m[rest], losses_db[rest], 1)
        shares: Real = (losses_db - offset - slope * lengths_m) / max(abs(slope), 1e-9) / scale_m
        return shares

    shares, spare = deviations(), len(own) - 2
    spread_pct = 100 * float(np.sqrt(np.sum(shares**2) / spare)) if spare else None
    suspects = []
    for index in range(len(own) if spare > 1 else 0):
        # The others must say what this coupon should read, without leaning on a lone coupon.
        others_m = np.delete(lengths_m, index)
        if len(set(others_m)) > 2 or np.sum(others_m == lengths_m[index]) > 1:
            off = deviations(without=index)
            scatter = np.sqrt(np.sum(np.delete(off, index) ** 2) / (spare - 1))
            if abs(off[index]) > max(OUTLIER_SCATTERS * scatter, OUTLIER_SHARE):
                suspects.append((scatter, index))
    outlier = min(suspects)[1] if suspects else None
    return Agreement(tuple((100 * shares).tolist()), spread_pct, outlier)
