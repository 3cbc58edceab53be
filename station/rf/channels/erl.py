"""Effective return loss (ERL), after IEEE 802.3: the sum of a data signal's echoes."""

from dataclasses import dataclass

import numpy as np

from station.checklist import Check
from station.rf.channels.pulses import (
    SAMPLES_PER_UI,
    Distribution,
    evenly,
    pulse_response,
    strongest_phase,
)
from station.rf.channels.weighting import receiver_filter
from station.rf.networks.network import Complex, Real, decibels
from station.units import format_frequency

BIN = 1e-4
# A Gaussian edge takes this many standard deviations from 20 to 80 %.
RISE_SIGMAS = 1.6832
# The echoes repeat every 1 / step. The first one's edge starts this many UI before its time.
LEAD_UI = 8


@dataclass(frozen=True)
class ErlParameters:
    baud_hz: float
    receiver_hz: float
    levels: int
    error_ratio: float
    rise_time_s: float
    reflection: float
    """ρ: what the transmitter or receiver reflects again."""
    length_ui: int
    equalized_ui: int
    """Nbx: the receiver cancels a part of the echoes that come this soon."""
    fixture_s: float
    """Tfx: the round trip through the test fixture."""


def erl_db(frequency_hz: Real, reflection: Complex, delay_s: float, given: ErlParameters) -> float:
    """Return the ERL at one end of a line of this one-way delay."""
    baud_hz, used = given.baud_hz, slice(np.searchsorted(frequency_hz, given.baud_hz) + 1)
    hz, reflection = evenly(frequency_hz[used], reflection[used], delay_s, baud_hz)
    edge = np.exp(-2 * (np.pi * hz * given.rise_time_s / RISE_SIGMAS) ** 2)
    taper = np.cos(np.interp(hz, [given.receiver_hz, baud_hz], [0, np.pi / 2])) ** 2
    filtered = reflection * edge * receiver_filter(hz, given.receiver_hz) * taper

    step_hz = float(hz[1] - hz[0])
    unfolded_ui = int((1 / step_hz - given.fixture_s) * baud_hz) - LEAD_UI
    if unfolded_ui < min(given.length_ui, max((2 * delay_s - given.fixture_s) * baud_hz, 1)):
        raise Check.SWEEP.failed(
            f"a step of {format_frequency(step_hz)} is too coarse for this length, so the far "
            "end's echo would fold back",
            "Measure with a step of "
            f"{format_frequency(float(f'{0.4 / max(delay_s, given.fixture_s):.1e}'))} or less.",
        )
    pulse = pulse_response(
        hz, filtered, baud_hz, given.fixture_s, min(given.length_ui, unfolded_ui)
    )
    x = np.arange(pulse.size).reshape(pulse.shape) / SAMPLES_PER_UI / (given.equalized_ui + 1)
    rho = given.reflection
    pulse = pulse * np.where(x < 1, rho * (1 + rho) * np.exp(-((x - 1) ** 2)), 1)
    echoes = Distribution.of_symbols(strongest_phase(pulse), given.levels, BIN)
    return -float(decibels(max(echoes.reach(given.error_ratio), BIN)))
