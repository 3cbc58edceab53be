from pathlib import Path

import numpy as np

from tests.factory import (
    LAUNCH,
    coupon,
    four_port,
    loss_db_per_in,
    save,
)


def test_the_methods_are_compared_side_by_side(station):
    lengths = (1, 2, 4, 8, 12)
    files = [f"{save(f'{inches}.s4p', coupon(inches))}={inches}in" for inches in lengths]
    station("lut", "add", save("t.s4p", four_port(LAUNCH.thru())), "--prober", "p")
    report = station.json(
        "analyze", "compare", *files, "--prober", "p", "--at", "16GHz", "--plot", "c.svg"
    )
    by_method = {
        m: np.array([p["loss_db_per_in"][m] for p in report["points"]]) / loss_db_per_in(16e9)
        for m in ("raw", "scalar", "lut", "multiline")
    }
    np.testing.assert_allclose([by_method["lut"], by_method["multiline"]], 1, rtol=0.01)
    assert by_method["raw"][0] > 2.5 and 1.1 < by_method["raw"][-1] < 1.3
    assert 0.05 < np.abs(by_method["scalar"] - 1).max() < by_method["raw"].max() - 1
    assert "Scalar LUT" in Path("c.svg").read_text(encoding="utf-8")
