"""Channel operating margin (COM) for NRZ, after IEEE 802.3's COM reference script.

1. Put `packages` around the victim and each aggressor, and take their `pulses`.
2. Search the `equalizer` for the best ratio of the signal to the variance of all that disturbs it.
3. With that setting, find the size that the disturbances reach at the error ratio.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from station.rf.channels.equalizer import Equalizer
from station.rf.channels.packages import Ends
from station.rf.channels.pulses import (
    SAMPLES_PER_UI,
    Distribution,
    evenly,
    from_dc,
    pulse_response,
    strongest_phase,
)
from station.rf.channels.weighting import receiver_filter
from station.rf.networks.network import Complex, Real, TwoPort, decibels

BIN_V = 1e-5
# The standard's step of 10 MHz shows 100 ns. A finer one is followed for as long, or until the
# wave has gone back and forth twice more.
USUAL_WINDOW_S, WINDOW_DELAYS = 100e-9, 5
# The share of the window that comes before the victim's pulse.
LEAD_SHARE = 0.05


@dataclass(frozen=True)
class PackageCase:
    length_m: float
    near_end_length_m: float
    """Of a near-end aggressor's transmitter."""


@dataclass(frozen=True)
class ComParameters:
    baud_hz: float
    receiver_hz: float
    error_ratio: float
    level_mismatch: float
    victim_v: float
    near_end_v: float
    far_end_v: float
    transmitter_snr_db: float
    noise_v2_per_hz: float
    dual_dirac_ui: float
    random_jitter_ui: float
    ends: Ends
    cases: tuple[PackageCase, ...]
    board_m: float
    aggressor_board_m: float
    equalizer: Equalizer


@dataclass(frozen=True)
class ComCase:
    package_length_m: float
    com_db: float
    signal_v: float
    """As"""
    noise_v: float
    """Ani"""
    ctle_gain_db: float
    taps: dict[int, float]
    """The transmitter's, by their position."""


@dataclass(frozen=True, eq=False)
class _Pulses:
    """By unit intervals and phases, before the transmit taps."""

    victim: Real
    near: Sequence[Real]
    far: Sequence[Real]
    receiver_variance: float


def com_case(
    victim: TwoPort,
    near: Sequence[TwoPort],
    far: Sequence[TwoPort],
    delay_s: float,
    given: ComParameters,
    case: PackageCase,
) -> ComCase:
    """Return COM with one length of package. Port 2 of each network is the victim's receiver."""
    from scipy.fft import irfft, rfft

    def pulse(channel: TwoPort, package_m: float, board_m: float, volts: float) -> Real:
        sender = given.ends.from_die(channel, package_m, board_m)
        receiver = given.ends.from_die(channel, case.length_m, given.board_m)
        h = volts * given.ends.transfer(sender, channel, receiver)
        whole_s = delay_s + 2 * given.ends.delay_s(case.length_m, given.board_m)
        return _pulse(channel.frequency_hz, h, whole_s, given, through=channel is victim)

    plain = [
        pulse(victim, case.length_m, given.board_m, given.victim_v),
        *(
            pulse(a, case.near_end_length_m, given.aggressor_board_m, given.near_end_v)
            for a in near
        ),
        *(pulse(a, case.length_m, given.aggressor_board_m, given.far_end_v) for a in far),
    ]
    rate_hz, equalizer = given.baud_hz * SAMPLES_PER_UI, given.equalizer
    spectra = [(np.fft.rfftfreq(one.size, 1 / rate_hz), rfft(one.ravel())) for one in plain]
    noise_hz = np.linspace(0, 4 * given.receiver_hz, 2000)
    noise = given.noise_v2_per_hz * np.abs(receiver_filter(noise_hz, given.receiver_hz)) ** 2

    def received(gain_db: float) -> _Pulses:
        first, *others = (
            irfft(spectrum * equalizer.ctle(hz, gain_db)).reshape(-1, SAMPLES_PER_UI)
            for hz, spectrum in spectra
        )
        variance = np.trapezoid(noise * np.abs(equalizer.ctle(noise_hz, gain_db)) ** 2, noise_hz)
        return _Pulses(first, others[: len(near)], others[len(near) :], float(variance))

    merits = np.array([_merits(received(gain_db), given) for gain_db in equalizer.gains_db])
    gain, setting = divmod(int(np.argmax(merits)), merits.shape[1])
    signal_v, noise_v = _signal_and_noise_v(received(equalizer.gains_db[gain]), setting, given)
    taps = zip(equalizer.positions.tolist(), equalizer.taps[setting].round(9).tolist(), strict=True)
    return ComCase(
        case.length_m,
        float(decibels(signal_v / noise_v)),
        signal_v,
        noise_v,
        equalizer.gains_db[gain],
        dict(sorted(taps)),
    )


def _pulse(hz: Real, h: Complex, delay_s: float, given: ComParameters, through: bool) -> Real:
    from scipy.fft import prev_fast_len

    hz, h = evenly(hz, h, delay_s, given.baud_hz)
    window_s = min(1 / float(hz[1] - hz[0]), max(USUAL_WINDOW_S, WINDOW_DELAYS * delay_s))
    start_s = through * delay_s - LEAD_SHARE * window_s
    intervals = prev_fast_len(max(int(window_s * given.baud_hz), 1))
    pulse = np.zeros((intervals, SAMPLES_PER_UI))
    for part_hz, part in from_dc(hz, h, delay_s) if through else [(hz, h)]:
        filtered = part * receiver_filter(part_hz, given.receiver_hz)
        pulse += pulse_response(part_hz, filtered, given.baud_hz, start_s, intervals)
    # A receiver undoes a pair's reversed polarity.
    return pulse if pulse.max() >= -pulse.min() else -pulse


def _slope(pulse: Real) -> Real:
    """Return the change per unit interval."""
    flat = pulse.ravel()
    return ((np.roll(flat, -1) - np.roll(flat, 1)) * SAMPLES_PER_UI / 2).reshape(pulse.shape)


def _merits(pulses: _Pulses, given: ComParameters) -> Real:
    """Return h(0)² over the variance of all that disturbs it, for each setting of the taps."""
    equalizer = given.equalizer
    points, cursors = equalizer.sample(pulses.victim)
    sampled = np.arange(len(points)), points % SAMPLES_PER_UI
    main, later = cursors[:, 0], cursors[:, 1:]
    left = later - equalizer.feedback(main[:, None], later)
    interference = equalizer.energies(pulses.victim)[sampled] - np.sum(cursors**2, axis=1)
    jitter_ui2 = given.dual_dirac_ui**2 + given.random_jitter_ui**2
    variance = (
        main**2 * 10 ** (-given.transmitter_snr_db / 10)
        + (interference + np.sum(left**2, axis=1))
        + jitter_ui2 * equalizer.energies(_slope(pulses.victim))[sampled]
        + sum(np.sum(pulse**2, axis=0).max() for pulse in pulses.near)
        + sum(equalizer.energies(pulse).max(axis=1) for pulse in pulses.far)
        + pulses.receiver_variance
    )
    merits: Real = np.maximum(main, 0) ** 2 / variance
    return merits


def _signal_and_noise_v(pulses: _Pulses, setting: int, given: ComParameters) -> tuple[float, float]:
    equalizer, taps = given.equalizer, given.equalizer.taps[setting]
    interval, phase = divmod(int(equalizer.sample(pulses.victim)[0][setting]), SAMPLES_PER_UI)
    victim = equalizer.sent(pulses.victim, taps)
    h, slope = np.roll(victim[:, phase], -interval), _slope(victim)[:, phase]
    fed_back = slice(1, equalizer.feedback_taps + 1)
    h[fed_back] -= equalizer.feedback(h[:1], h[fed_back])
    aggressors = [*pulses.near, *(equalizer.sent(pulse, taps) for pulse in pulses.far)]
    samples = [h[1:], given.dual_dirac_ui * slope, *map(strongest_phase, aggressors)]
    variance = (
        h[0] ** 2 * 10 ** (-given.transmitter_snr_db / 10)
        + given.random_jitter_ui**2 * np.sum(slope**2)
        + pulses.receiver_variance
    )
    disturbances = Distribution.of_symbols(np.concatenate(samples), 2, BIN_V)
    noise_v = disturbances.reach(given.error_ratio, float(np.sqrt(variance)))
    return given.level_mismatch * float(h[0]), max(noise_v, BIN_V)
