import numpy as np
import pytest
from scipy.constants import c
from skrf import Frequency, Network
from skrf.media import Coaxial, MLine

from station.rf.networks.network import Sweep
from station.simulate.circuit import cascade, line, noisy, pair, shunt
from tests.references import reference

HZ = np.linspace(2e7, 2e10, 1000)
FREQUENCY = Frequency.from_f(HZ, unit="Hz")
LAUNCH = shunt(2j * np.pi * HZ * 0.1e-12)
MICROSTRIP = "--geometry microstrip --width 3mm --height 1.55mm --thickness 50um"
COAX = "--geometry coax --inner-diameter 0.3mm --outer-diameter 1mm --roughness 0um"
STRIPLINE = "--geometry stripline --width 100um --height 300um --thickness 17um --roughness 0um"


def coupons(gamma_per_m, finish=lambda network: network):
    """Write simulated coupons of 100 and 300 mm, and return their arguments."""
    arguments = []
    for length_mm in (100, 300):
        sweep = finish(cascade(HZ, LAUNCH, line(gamma_per_m, 48, length_mm / 1e3), LAUNCH))
        name = f"simulated_{length_mm}.s{sweep.ports}p"
        Network(frequency=FREQUENCY, s=sweep.s, z0=50).write_touchstone(name)
        arguments.append(f"{name}={length_mm}mm")
    return arguments


def coax(df=0.002):
    permittivity = MLine(FREQUENCY, ep_r=2.1, tand=df).ep_r_f
    tangent = -permittivity.imag / permittivity.real
    return Coaxial(
        FREQUENCY, Dint=3e-4, Dout=1e-3, epsilon_r=permittivity.real, tan_delta=tangent, sigma=5.8e7
    ).gamma


def material(station, files, flags):
    return station.json("analyze", "material", *files, *flags.split())


@pytest.fixture
def fr4(data):
    return [f"{data}/fr4-microstrip/2018/line_{mm}mm.s2p={mm}mm" for mm in (100, 200)]


def test_real_microstrip_gives_its_substrate(station, fr4):
    result = material(station, fr4, f"{MICROSTRIP} --at 1GHz")
    [point] = result["points"]
    assert point["dk"] == reference("Real microstrip of 2018: Dk at 1 GHz", 4.45, abs=0.1)
    assert point["df"] == reference("Real microstrip of 2018: Df at 1 GHz", 0.017, abs=0.003)
    loss_db_per_in = point["copper_db_per_in"] + point["dielectric_db_per_in"]
    assert loss_db_per_in == pytest.approx(0.07, rel=0.03)
    assert not result["effective"]


def test_without_a_geometry_the_values_are_called_effective(station, fr4):
    result = material(station, fr4, "--at 4GHz")
    [point] = result["points"]
    assert point["dk"] == pytest.approx(3.387, rel=0.005)
    # The rule of thumb: dB/in = 2.312 f/GHz Df √Dk.
    assert point["df"] == pytest.approx(0.284 / (2.312 * 4 * 3.387**0.5), rel=0.03)
    assert result["effective"]
    assert "effective values" in result["notes"][0]
    assert "Effective Dk" in station("analyze", "material", *fr4).stdout


def test_the_wrong_kind_of_line_is_noticed(station, fr4):
    result = material(station, fr4, MICROSTRIP.replace("microstrip", "stripline") + " --at 8GHz")
    assert "Dk at 8 GHz is uncertain" in result["points"][0]["warning"]


def test_one_length_alone_warns_that_the_fixture_is_in_dk(station, fr4):
    assert any("too high" in w for w in material(station, fr4[:1], MICROSTRIP)["warnings"])


def test_the_coppers_inductance_and_loss_are_not_read_as_dielectric(station):
    files = coupons(coax())
    [fitted] = material(station, files, f"{COAX} --at 1GHz")["points"]
    [effective] = material(station, files, "--at 1GHz")["points"]
    assert fitted["dk"] == pytest.approx(2.1, rel=5e-4)
    assert fitted["df"] == pytest.approx(0.002, rel=0.03)
    assert effective["dk"] > 2.1 * 1.005
    assert effective["df"] > 0.008


def test_a_useless_top_of_the_sweep_gives_nothing_there_and_spoils_nothing_below(station):
    rng = np.random.default_rng(0)

    def drowned(network):
        lost = np.where(HZ > 12e9, 0.01, 1)[:, None, None]
        return noisy(Sweep(HZ, network.s * lost, 50), 1e-3, rng)

    result = material(station, coupons(coax(0.02), drowned), f"{COAX} --at 1GHz --at 16GHz")
    low, high = result["points"]
    assert (low["dk"], low["df"]) == pytest.approx((2.1, 0.02), rel=0.02)
    assert (high["dk"], high["df"]) == (None, None)
    assert "usable band ends" in high["warning"]


def test_a_df_that_is_lost_in_the_copper_is_withheld(station):
    rng = np.random.default_rng(0)
    files = coupons(coax(1e-6), lambda network: noisy(network, 1e-3, rng))
    [point] = material(station, files, f"{COAX} --at 4GHz")["points"]
    assert point["dk"] == pytest.approx(2.1, rel=1e-3)
    assert point["df"] is None


def test_a_lossless_line_has_an_effective_dk_and_no_df(station):
    [point] = material(station, coupons(2j * np.pi * HZ * 2 / c), "--at 4GHz")["points"]
    assert (point["dk"], point["df"]) == (pytest.approx(4), None)


def test_a_pair_is_fitted_as_stripline_and_refused_as_microstrip(station):
    permittivity = MLine(FREQUENCY, ep_r=3.6, tand=0.008).ep_r_f
    skin = 0.009 * (1 + 1j) / np.sqrt(HZ / 1e9)
    gamma = 2j * np.pi * HZ / c * np.sqrt(permittivity * (1 - 2j * skin))
    files = coupons(gamma, lambda leg: pair(leg, leg))
    result = material(station, files, f"{STRIPLINE} --spacing 150um --at 1GHz")
    assert (result["points"][0]["dk"], result["points"][0]["df"]) == pytest.approx(
        (3.6, 0.008), rel=0.005
    )
    assert result["warnings"] == []
    assert "differential pair" in station.refusal(
        "analyze", "material", *files, *MICROSTRIP.split()
    )


@pytest.mark.parametrize("flags", ["--width 3mm", "--geometry coax", "--geometry wire"])
def test_half_a_geometry_is_wrong_usage(station, flags):
    station.misuse("analyze", "material", "a.s2p=4in", *flags.split())


def test_a_coupon_that_is_mostly_fixture_has_no_dk(station, data):
    [point] = material(station, [f"{data}/fr4-coplanar/line_8mm.s2p=8mm"], "--at 4GHz")["points"]
    assert (point["dk"], point["df"]) == (None, None)
