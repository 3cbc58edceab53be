from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from station.rf.fixtures.blend import Blender
from station.rf.loss.propagation import Line, fixture_thru, remove_fixture, solve_lines
from station.rf.networks.network import TwoPort
from station.rf.networks.resample import resample
from tests.factory import HZ, INCH, LAUNCH, gamma, line, network, with_noise

seeds = st.integers(0, 2**32 - 1)


def ours(net):
    return TwoPort(net.f, net.s, 50.0)


def passive_launch(rng):
    """Any reciprocal passive two-port is U diag(σ) Uᵀ with σ ≤ 1. Here it sits behind a delay."""
    while True:
        unitary, _ = np.linalg.qr(rng.normal(size=(2, 2)) + 1j * rng.normal(size=(2, 2)))
        s = unitary @ np.diag(rng.uniform(0.2, 1, 2)) @ unitary.T
        if abs(s[1, 0]) > 0.1:
            inner, outer = (line(HZ, 2j * np.pi * HZ, 50, rng.uniform(0, 0.15e-9)) for _ in "io")
            return outer ** network(HZ, np.tile(s, (len(HZ), 1, 1))) ** inner


@settings(max_examples=150)
@given(seeds, st.floats(30, 80), st.floats(1, 10), st.floats(0.3, 3))
def test_embedding_any_passive_launch_and_removing_it_returns_gamma(seed, ohm, inches, scale):
    rng = np.random.default_rng(seed)
    left, right, expected = passive_launch(rng), passive_launch(rng).flipped(), gamma(HZ, scale)
    measured = Line(ours(left ** line(HZ, expected, ohm, inches * INCH) ** right), inches * INCH)
    found = remove_fixture(measured, ours(left**right))
    np.testing.assert_allclose(found.gamma_per_m, expected, rtol=1e-6)


@settings(max_examples=40)
@given(
    seeds, st.lists(st.integers(0, 12), min_size=2, max_size=5).filter(lambda v: len(set(v)) > 1)
)
def test_coupons_of_any_lengths_return_gamma_and_their_launches(seed, lengths):
    rng = np.random.default_rng(seed)
    left, right = passive_launch(rng), passive_launch(rng).flipped()
    lines = [
        Line(ours(left ** line(HZ, gamma(HZ), 42, n * INCH) ** right), n * INCH) for n in lengths
    ]
    np.testing.assert_allclose(solve_lines(lines).propagation.gamma_per_m, gamma(HZ), rtol=1e-6)
    np.testing.assert_allclose(fixture_thru(lines).s, (left**right).s, atol=1e-6)


def test_noise_on_a_lossless_line_does_not_become_loss():
    nets = [with_noise(LAUNCH.leg(n, scale=0), 0.005, n) for n in (2, 4)]
    loss = solve_lines(
        [Line(ours(net), n * INCH) for net, n in zip(nets, (2, 4), strict=True)]
    ).propagation.loss_db_per_in
    assert abs(loss.mean()) < 0.15 * loss.std()


def test_golden_boards_whose_delays_differ_invent_no_loss():
    half = LAUNCH.half(HZ)
    lines = [
        Line(ours(half ** line(HZ, gamma(HZ, dk=dk), 45, n * INCH) ** half.flipped()), n * INCH)
        for dk in (3.5, 3.6, 3.7)
        for n in (4, 8)
    ]
    np.testing.assert_allclose(fixture_thru(lines).s, LAUNCH.thru().s, atol=1e-6)


def test_resampling_a_coarse_fixture_invents_no_loss():
    found = resample(ours(LAUNCH.thru(np.linspace(50e6, 20e9, 81))), HZ)
    np.testing.assert_allclose(np.abs(found.s21), np.abs(LAUNCH.thru().s[:, 1, 0]), rtol=2e-3)


@settings(max_examples=40)
@given(seeds, st.floats(-0.3, 1.3))
def test_blending_passive_fixtures_gives_a_passive_reciprocal_one(seed, weight):
    rng = np.random.default_rng(seed)
    fixtures = [ours(passive_launch(rng) ** passive_launch(rng)) for _ in range(3)]
    s = Blender(fixtures).blend(np.array([weight, 0.9 - weight, 0.1])).s
    assert np.linalg.svd(s, compute_uv=False).max() <= 1 + 1e-9
    np.testing.assert_allclose(s[:, 0, 1], s[:, 1, 0])


def test_a_trend_that_is_bent_far_away_does_not_turn_loss_into_gain():
    hz = np.linspace(50e6, 50e9, 1000)
    # Two turns of phase are lost between 15 and 18 GHz, with no dip in the transmission.
    exponent = gamma(hz) * 5 * INCH - 4j * np.pi * np.clip((hz - 15e9) / 3e9, 0, 1)
    found = remove_fixture(
        Line(ours(line(hz, exponent, 50, 1)), 5 * INCH), ours(line(hz, exponent, 50, 0))
    )
    np.testing.assert_allclose(found.gamma_per_m.real, gamma(hz).real, rtol=1e-6)


@pytest.mark.parametrize("stub_mil", [93, 95, 97])
def test_the_phase_loses_no_turn_in_the_notch_of_a_via_stub(stub_mil):
    hz = np.linspace(50e6, 50e9, 1000)
    *golden, coupon = (
        Line(ours(with_noise(replace(LAUNCH, stub_mil=mil).leg(n, hz), 3e-4, n)), n * INCH)
        for n, mil in ((2, 94), (10, 96), (5, stub_mil))
    )
    found = remove_fixture(coupon, fixture_thru(golden)).gamma_per_m
    clear = (hz < 12e9) | (abs(hz - 30e9) < 5e9)
    np.testing.assert_allclose(found[clear], gamma(hz)[clear], rtol=0.01)
