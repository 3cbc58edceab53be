from pathlib import Path

import numpy as np
import pytest
import skrf

import station as package
from tests.factory import HZ, INCH, LAUNCH, coupon, gamma, line, prepare, save, with_noise


def test_the_saved_line_is_the_longest_coupons_trace_alone(station):
    files = {save(f"{inches}.s4p", coupon(inches)): f"{inches}in" for inches in (8, 3)}
    station("analyze", "loss", "8.s4p=8in", "3.s4p=3in", "--save", "line.s2p")
    through = np.exp(-gamma(HZ) * 8 * INCH)
    for bare in (skrf.Network("line.s2p"), package.analyze_loss(files).to_network()):
        assert bare.f == pytest.approx(HZ)
        assert np.all(bare.z0 == 100)
        assert bare.s == pytest.approx(through[:, None, None] * (1 - np.eye(2)), abs=1e-6)
    again = package.inspect_file("line.s2p")
    assert (again.measurement.content.differential, again.reference_ohm) == (True, 100)


def test_the_table_gives_the_line_at_the_stated_reference(station):
    prepare(station)
    bare = package.analyze_loss([(coupon(), "4in")], prober="probe", reference="85ohm").to_network()
    assert np.all(bare.z0 == 85)
    assert bare.s[:, 1, 0] == pytest.approx(np.exp(-gamma(HZ) * 4 * INCH), abs=1e-3)


def test_a_raw_line_says_that_nothing_was_removed():
    leg = LAUNCH.leg(4)
    bare = package.analyze_loss([(leg, "4 in")]).to_network()
    assert "Nothing was removed" in bare.comments
    assert bare.s[:, 1, 0] == pytest.approx(leg.s[: len(bare), 1, 0])


def test_doubtful_points_and_the_noisy_top_are_left_out():
    short, long = (with_noise(LAUNCH.leg(inches, scale=3), 1e-3, inches) for inches in (4, 40))
    short.s[60:80] *= 4
    report = package.analyze_loss([(short, "4 in"), (long, "40 in")])
    bare = report.to_network()
    assert bare.f[-1] == report.usable_to_hz < HZ[-1]
    assert not np.isin(HZ[60:80], bare.f).any()
    assert "Doubtful points" in bare.comments


def test_with_no_usable_band_there_is_no_line():
    report = package.analyze_loss([(line(HZ, 1j * gamma(HZ).imag, 50, 0.1), "0.1 m")])
    with pytest.raises(package.MeasurementError, match="no usable band"):
        report.to_network()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("folder.s2p/../a.s2p", "is one of the measurements"),
        ("link.s2p", "is one of the measurements"),
        ("missing/line.s2p", "cannot be written"),
        ("folder.s2p", "cannot be written"),
        ("line.s4p", "must end in .s2p"),
    ],
)
def test_a_line_is_not_saved_where_it_cannot_go(station, name, cause):
    before = save("a.s2p", LAUNCH.leg(4)).read_bytes()
    Path("link.s2p").hardlink_to("a.s2p")
    Path("folder.s2p").mkdir()
    assert cause in station.refusal("analyze", "loss", "a.s2p=4in", "--save", name)
    assert Path("a.s2p").read_bytes() == before
