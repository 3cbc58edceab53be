import numpy as np
import pytest

from station.simulate.circuit import cascade, line
from tests.paper_cables import saved

HZ = np.arange(1, 401) * 25e6


def test_line_model_reports_each_parameter_and_needs_a_length(station):
    z = 2 + (1 + 1j) * 1e-3 * np.sqrt(HZ) + 2j * np.pi * HZ * 300e-9
    y = 2 * np.pi * HZ * 100e-12 * (0.01 + 1j)
    name = saved(cascade(HZ, line(np.sqrt(z * y), np.sqrt(z / y), 0.2)))
    result = station.json("analyze", "line-model", name, "--length", "0.2m", "--plot", "fit.svg")
    values = [parameter["value"] for parameter in result["parameters"]]
    assert values == pytest.approx([2, 1e-3, 300e-9, 100e-12, 0.01], rel=1e-4, abs=0)
    assert "--length" in station.refusal("analyze", "line-model", name)
    assert "delay" in station.refusal("analyze", "line-model", name, "--length", "2m")
    too_low = "--length", "0.2m", "--up-to", "1MHz"
    assert "below --up-to" in station.refusal("analyze", "line-model", name, *too_low)
