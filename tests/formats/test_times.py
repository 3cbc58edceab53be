import os
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from station.errors import InputError
from station.formats.times import parse_time, time_in_comments
from station.ingest.timing import file_time
from tests.boards import INGEST, save_board
from tests.factory import prepare


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-21T14:30:00Z",
        "2026/03/21 14:30",
        "21.03.2026 14:30",
        "3/21/2026 2:30 PM",
        "21/03/26 14:30",
        "21-Mar-2026 14:30",
        "46102.6041666667",
        "March 21, 2026 15:30 +01:00",
    ],
)
def test_a_time_in_any_spelling_with_one_reading_is_read(text):
    assert parse_time(text, UTC) == datetime(2026, 3, 21, 14, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    "text", ["03/04/2026 14:30", "14:30", "March 2026", "12.5", "2026-03-21 14:30 XYZ", ""]
)
def test_a_time_that_is_unclear_is_refused(text):
    with pytest.raises(InputError):
        parse_time(text, UTC)


@pytest.mark.parametrize(
    "comment",
    [
        "Date: Friday, December 06, 2019 10:21:40",
        "Fri Dec  6 10:21:40 2019",
        "Empty 06.12.2019   10:21:40",
        "Friday, 6 December, 2019 10:21:40",
    ],
)
def test_an_instruments_header_gives_the_time_but_its_calibration_does_not(comment):
    comments = ["Calibrated 2019-01-01 08:00", comment, "GPS TimeStamp: 0001-01-01 00:00:00Z"]
    assert time_in_comments(comments, UTC) == datetime(2019, 12, 6, 10, 21, 40, tzinfo=UTC)
    assert time_in_comments([comment, "2020-01-01 08:00"], UTC) is None


@pytest.mark.parametrize(
    "header",
    [
        "Created: UTC 6/7/2017, 11:43:21 PM",
        "Created: GMT+1 2017-06-08 00:43:21",
        "2017-06-07 18:43:21 GMT-5",
        "2017-06-07T23:43:21Z",
        "2017-06-08 05:13:21 +05:30",
        "Date: 8 Jun 2017 05:13:21 (UTC+5:30)",
        "Thu Jun  8 01:43:21 CEST 2017",
        "2017-06-08 07:43:21 CST",
        "2017-06-08 07:43:21 Taipei Standard Time",
        "2017-06-08 01:43:21 Europe/Berlin",
        "Date (UTC): 2017-06-07 23:43:21",
        "Date: 2017-06-07 23:43:21\nTimezone: UTC",
        "Date:   8 JUN 2017\nTime:   07:43:21:49",
    ],
)
def test_a_headers_zone_comes_before_the_recipes(header):
    found = time_in_comments(header.split("\n"), ZoneInfo("Asia/Taipei"))
    assert found == datetime(2017, 6, 7, 23, 43, 21, tzinfo=UTC)


def test_a_zone_with_several_meanings_gets_a_warning(tmp_path):
    saved_at = datetime(2020, 1, 1, tzinfo=UTC)
    time = file_time(tmp_path, ["2017-06-08 07:43:21 IST"], UTC, saved_at)
    assert (time.at, time.source) == (saved_at, "modified")
    assert "time zone IST" in time.warnings[0]


def test_a_header_whose_day_and_month_may_be_swapped_gets_a_note(station):
    prepare(station)
    path = Path(save_board("in/A/1_L3.s4p"))
    path.write_text("! Date: 3/4/2026 14:30\n" + path.read_text())
    os.utime(path, (datetime(2026, 6, 1, 12, tzinfo=UTC).timestamp(),) * 2)
    station(*INGEST)
    [result] = station.json("results")
    assert (result["tested_at"][:10], result["warnings"]) == ("2026-06-01", [])
    assert "'3/4/2026 14:30' can be read as more than one date" in result["notes"][-1]
