import pytest

from station.operations.audit import LogFilter, read_log
from station.operations.inputs import RequestError
from tests.history import line
from tests.records import sql, target


@pytest.fixture(autouse=True)
def trail(station):
    with line() as made:
        made.test("A", 1, 70)
        made.test("B", 2, 50)
    station("lot", "hold", "B", "--reason", "Doubt", "--by", "qa-1")
    station(
        "lot", "dispose", "A", "--serial", 1, "--as", "scrap", "--reason", "Open", "--by", "qa-2"
    )
    station("lot", "unhold", "B", "--reason", "Cleared", "--by", "qa-1")


@pytest.mark.engines("sqlite", "postgresql")
def test_each_filter_chooses_its_entries(station):
    def ids(*options):
        return [entry["id"] for entry in station.json("log", *options)]

    third = station.json("log")[2]["at"]
    assert ids() == ids("--recipe", "board") == ids("--last", 10**20) == [1, 2, 3, 4]
    assert ids("--lot", "B") == ids("--by", "qa-1") == ids("--lot", "B", "--last", 2) == [2, 4]
    assert ids("--serial", 1) == [3]
    assert ids("--action", "scrap", "--action", "recipe-add") == [1, 3]
    assert ids("--last", 2) == [3, 4]
    assert ids("--since", "2020-01-01", "--until", "2200-01-01") == [1, 2, 3, 4]
    assert ids("--until", "2020-01-01") == ids("--since", "2200-01-01") == []
    assert ids("--recipe", "other") == ids("--action", "plant") == []
    assert ids("--since", third)[-2:] == [3, 4]
    assert sql("SELECT actor, action, reason FROM report_audit WHERE serial = '1'") == [
        ("qa-2", "scrap", "Open")
    ]


def test_the_text_says_who_did_what_and_why(station):
    head, *rest = station("log", "--serial", 1).stdout.splitlines()
    assert head.endswith("UTC  scrap by qa-2  (board, lot A, serial 1)")
    assert [text.strip() for text in rest] == ["Scrapped: serial 1.", "Reason: Open"]
    assert station("log", "--lot", "C").stdout == "No entry matches.\n"
    station.misuse("log", "--action", "scrapped")
    station.misuse("log", "--last", 0)


def test_pages_follow_each_other_by_id():
    first = read_log(target(), LogFilter(), limit=2)
    second = read_log(target(), LogFilter(), after=first.next, limit=2)
    assert [entry.id for entry in (*first.items, *second.items)] == [1, 2, 3, 4]
    assert second.next is None
    for wrong in ({"limit": 0}, {"limit": 1001}, {"after": -1}, {"after": 2**63}):
        with pytest.raises(RequestError):
            read_log(target(), LogFilter(), **wrong)
