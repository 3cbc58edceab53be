import numpy as np
import pytest
from scipy.constants import c
from skrf import Frequency, Network

from station.simulate.circuit import cascade, line, shunt

HZ = np.linspace(5e7, 1e10, 400)
JW = 2j * np.pi * HZ
COMMAND = ("analyze", "airline", "resin.s2p", "--empty", "empty.s2p", "--sample", "20mm")


@pytest.fixture(autouse=True)
def simulated_airline(station):
    for name, n in (("resin", np.sqrt(3 * (1 - 0.02j))), ("empty", 1)):
        launch, air = shunt(JW * 0.5e-12), line(JW / c, 50, 0.0425)
        network = cascade(HZ, launch, air, line(JW * n / c, 50 / n, 0.02), air, launch)
        Network(frequency=Frequency.from_f(HZ, unit="Hz"), s=network.s).write_touchstone(name)


def test_a_sample_has_its_dk_and_df_where_they_can_be_known(station):
    at = ("--at", "4GHz", "--at", "100MHz", "--at", "20GHz")
    known, short, beyond = station.json(*COMMAND, "--length", "105mm", *at)["points"]
    assert (known["dk"], known["df"]) == pytest.approx((3, 0.02))
    assert short["dk"] is beyond["dk"] is None
    assert "3.000" in station(*COMMAND).stdout


def test_nicolson_ross_warns_of_reflective_connectors(station):
    result = station.json(*COMMAND, "--method", "nicolson-ross")
    assert "use the double-delay method" in result["warnings"][0]


def test_swapped_files_are_refused(station):
    swapped = ("empty.s2p", "--empty", "resin.s2p", "--sample", "20mm")
    assert "swapped" in station.refusal("analyze", "airline", *swapped)


@pytest.mark.parametrize(("length", "cause"), [("10mm", "does not fit"), ("1m", "less than 1 m")])
def test_impossible_lengths_are_refused(station, length, cause):
    assert cause in station.refusal(*COMMAND, "--length", length)
