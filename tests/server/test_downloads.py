import json
from email.message import Message
from io import BytesIO
from pathlib import Path
from urllib.parse import unquote
from zipfile import ZipFile

import pytest

from station.server.routes.downloads import download
from tests.server.plant import API, get, post, refusal, stock


def cannot_run(answer):
    assert answer.headers["content-disposition"].startswith("attachment;")
    assert answer.headers["content-security-policy"].startswith("sandbox; default-src 'none'")
    assert answer.headers["x-content-type-options"] == "nosniff"


@pytest.mark.engines("sqlite", "postgresql")
def test_a_result_an_entry_and_a_refusal_lead_to_their_files_byte_for_byte(station, service):
    stock(station)
    viewer = service.as_role("viewer")
    [row] = get(viewer, "results", lot="B", serial="2")["items"]
    result = get(viewer, "result", test_id=row["test_id"])
    assert row.items() <= result.items()
    entry = get(viewer, "lut-entry", id=result["lookup"]["entries"][0]["entry_id"])
    for [file], path in (
        (result["files"], Path("in/B/2_L3.s4p")),
        (entry["sources"], Path("thru.s4p")),
        (get(viewer, "refused")["items"], Path("in/B/3_L3.s4p")),
    ):
        answer = viewer.get(f"{API}/raw-file", params={"sha256": file["sha256"]})
        assert answer.content == path.read_bytes()
        assert answer.headers["content-type"] == "application/octet-stream"
        assert f'filename="{path.name}"' in answer.headers["content-disposition"]
        cannot_run(answer)


def test_a_certificate_is_a_draft_until_release_and_says_when_its_release_has_fallen(
    station, service
):
    stock(station)
    engineer, said = service.as_role("engineer", "qa-1"), {"lot": "A", "reason": "Review."}

    def fetch(route, **query):
        answer = engineer.get(f"{API}/{route}", params={"lot": "A"} | query)
        cannot_run(answer)
        warnings = json.loads(answer.headers["station-warnings"])
        return answer.content, answer.headers["station-release"], warnings

    assert fetch("certificate")[1:] == fetch("workbook")[1:] == ("draft", [])
    post(engineer, "lot-release", **said)
    station("report", "A", "--output", "A.html")
    frozen = Path("A.html").read_bytes()
    assert b"qa-1" in frozen
    assert fetch("certificate") == (frozen, "1", [])
    assert "xl/workbook.xml" in ZipFile(BytesIO(fetch("workbook")[0])).namelist()
    post(engineer, "lot-hold", **said)
    assert fetch("certificate")[1] == "draft"
    content, _, [warning] = fetch("certificate", release=1)
    assert (content, "no longer stands" in warning) == (frozen, True)
    assert "no release 2" in refusal(engineer, "workbook", 404, lot="A", release=2)


@pytest.mark.parametrize(
    ("name", "plain", "full"),
    [
        ("批次 7.s4p", "__ 7.s4p", "批次 7.s4p"),
        ('a";x=%22\r\nSet-Cookie: b', "a__x__22 Set-Cookie_ b", 'a";x=%22 Set-Cookie: b'),
        ("../..\\a\udcff", "_.._a_udcff", "_.._a_udcff"),
        ("..", "file", "file"),
    ],
)
def test_a_name_stays_text_in_its_header(name, plain, full):
    message = Message()
    message["content-disposition"] = header = download(name, b"").headers["content-disposition"]
    assert header.isascii()
    assert header.isprintable()
    assert message.get_filename() == plain
    assert unquote(header.partition("filename*=UTF-8''")[2]) == full
