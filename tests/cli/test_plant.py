from base64 import b64encode
from pathlib import Path

import pytest
from PIL import Image

from tests.history import line
from tests.reports.pages import report

SVG = b'<svg xmlns="http://www.w3.org/2000/svg"><script>document.title = "x"</script></svg>'


@pytest.mark.engines("sqlite", "postgresql")
def test_a_setting_stays_until_it_is_changed_or_taken_out(station):
    Path("logo.svg").write_bytes(SVG)
    station("plant", "set", "--name", "Plant 2", "--logo", "logo.svg")
    station("plant", "set", "--shift", "night=22:00", "--shift", "early=6:00")
    station("plant", "set", "--time-zone", "asia/taipei")
    plant = station.json("plant", "show")
    assert (plant["name"], plant["time_zone"]) == ("Plant 2", "Asia/Taipei")
    assert plant["logo"]["size_bytes"] == len(SVG)
    assert "early from 06:00, night from 22:00" in station("plant", "show").stdout
    station("plant", "set", "--name", "", "--time-zone", "", "--no-logo", "--no-shifts")
    assert not any(station.json("plant", "show").values())


@pytest.mark.parametrize("kind", ["png", "jpeg", "svg+xml"])
def test_the_certificate_has_the_logo_as_a_picture_and_times_in_the_plants_zone(station, kind):
    logo = Path("logo")
    logo.write_bytes(SVG) if kind == "svg+xml" else Image.new("RGB", (4, 4)).save(logo, kind)
    with line() as made:
        made.test("A", 1, 50)
    assert "|2026-01-01 00:00|" in report(station).first
    station("plant", "set", "--name", "Plant 2", "--logo", logo, "--time-zone", "Asia/Taipei")
    page = report(station)
    encoded = b64encode(logo.read_bytes()).decode()
    assert ("src", f"data:image/{kind};base64,{encoded}") in page.attributes
    assert "script" not in page.tags
    assert "|2026-01-01 08:00|" in page.first and "Times are in Asia/Taipei" in page.first


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--logo", "page.svg"], "not a whole PNG, JPEG or SVG"),
        (["--logo", "cut.png"], "not a whole PNG, JPEG or SVG"),
        (["--logo", "large.svg"], "512 KiB"),
        (["--logo", "absent.png"], "cannot be read"),
        (["--time-zone", "Taipei"], "not a time zone"),
        (["--shift", "early"], "like early=06:00"),
        (["--shift", "early=24:00"], "not a time"),
        (["--shift", "a=06:00", "--shift", "a=14:00"], "twice"),
        (["--shift", "a=06:00", "--shift", "b=6:00"], "both start"),
    ],
)
def test_bad_input_changes_nothing(station, options, cause):
    Path("page.svg").write_text("<html></html>")
    Path("cut.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0")
    Path("large.svg").write_bytes(SVG + b" " * 2**19)
    before = station.json("plant", "set", "--name", "Plant 2")
    assert cause in station.refusal("plant", "set", "--name", "Other", *options)
    assert station.json("plant", "show") == before
