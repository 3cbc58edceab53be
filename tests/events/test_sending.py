"""Webhooks, and the queue behind them. Every receiver is this test's own, on loopback."""

import socket
import threading
from datetime import timedelta

import pytest

from station.db.database import Database
from station.db.models import now
from station.events.sending import courier, queue, webhooks
from tests.events.plant import deliver, later
from tests.history import line
from tests.processes import wait_for
from tests.receivers import Receiver, all_events
from tests.records import count, dump, sql, target

both = pytest.mark.engines("sqlite", "postgresql")


@pytest.fixture
def receiver(station):
    judge()
    with Receiver() as running:
        yield running.subscribe(types=["test.judged"])


def judge(*values, product="board"):
    with line(product) as plant:
        for serial, value in enumerate(values):
            plant.test("A", serial, value)


def ids(requests):
    return [request.event["id"] for request in requests]


@both
def test_each_event_arrives_once_in_order_and_signed(station, receiver):
    judge(50, 70, 50)
    deliver()
    deliver()
    assert receiver.events == all_events("test.judged")
    assert ids(receiver.requests) == [1, 2, 3]
    assert receiver.requests[0].headers["content-type"] == "application/json"
    [listed] = station.json("subscription", "list")
    assert (listed["delivered"], listed["waiting"], "secret" in listed) == (3, 0, False)


def test_a_subscription_gets_only_what_it_chose_and_only_from_then_on(station):
    judge(70)
    judge(product="other")
    with Receiver() as receiver:
        receiver.subscribe(types=["test.judged"], products=["board"], verdicts=["fail"])
        judge(71, product="other")
        judge(50, 72)
        deliver()
    [event] = receiver.events
    assert [event["data"][key] for key in ("product", "serial", "verdict")] == [
        "board",
        "1",
        "fail",
    ]


@both
def test_a_failure_backs_off_is_given_up_and_can_be_sent_again(station, receiver, monkeypatch):
    receiver.answer = lambda _: 500
    judge(50)
    with later(monkeypatch) as clock:
        waits = []
        for _ in range(13):
            deliver()
            deliver()
            [failed] = station.json("subscription", "failed")["items"]
            waits.append(clock.go_to(failed["next_at"]).total_seconds())
        assert waits == [2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 3600, 3600]
        assert len(receiver.requests) == 13
        clock.at += timedelta(days=4)
        deliver()
        clock.at += timedelta(days=1)
        deliver()
    assert len(receiver.requests) == 14
    row = " ".join(station("subscription", "failed").stdout.split())
    assert row.endswith("1 test.judged mes 14 given up The receiver answered 500.")
    receiver.answer = lambda _: 200
    assert "have failed" in station.refusal("subscription", "resend", "mes", 1, 2)
    assert station.json("subscription", "resend", "mes")["queued"] == 1
    deliver()
    assert receiver.events == all_events("test.judged")
    assert len({request.headers["webhook-id"] for request in receiver.requests}) == 1
    assert station.json("subscription", "failed")["items"] == []


def test_a_dead_receiver_is_tried_once_and_not_once_for_each_event(receiver, monkeypatch):
    receiver.answer = lambda _: 503
    judge(*[50] * 20)
    with later(monkeypatch) as clock:
        for _ in range(60):
            deliver()
            clock.at += timedelta(seconds=1)
        # At 0, 1, 3, 7, 15 and 31 s.
        assert len(receiver.requests) == 6
        receiver.answer = lambda _: 200
        clock.at += timedelta(minutes=1)
        wait_for(lambda: deliver() or len(receiver.events) == 20)


@both
def test_what_failed_in_an_outage_follows_the_first_success(station, receiver, monkeypatch):
    receiver.answer = lambda _: 503
    judge(50)
    with later(monkeypatch) as clock:
        for _ in range(8):
            clock.at += timedelta(hours=1)
            deliver()
        receiver.answer = lambda _: 200
        judge(70)
        # The receiver's pause is over, but not the 256 s of the first event.
        clock.at += timedelta(minutes=1)
        deliver()
        deliver()
    assert [one.event["data"]["verdict"] for one in receiver.requests[8:]] == ["fail", "pass"]


def test_an_event_that_is_rejected_holds_up_no_other(station, receiver, monkeypatch):
    receiver.answer = lambda event: 400 if event["id"] < 3 else 200
    judge(50, 50, 50, 50)
    with later(monkeypatch) as clock:
        for _ in range(3):
            deliver()
            clock.at += timedelta(minutes=1)
    assert [event["id"] for event in receiver.events] == [3, 4]
    first = station.json("subscription", "failed", "--limit", 1)
    second = station.json("subscription", "failed", "--limit", 1, "--cursor", first["next"])
    assert [page["items"][0]["event"]["id"] for page in (first, second)] == [1, 2]
    assert second["next"] is None


@both
def test_a_receiver_that_hangs_holds_up_no_writer_receiver_or_instance(receiver):
    arrived, release = threading.Event(), threading.Event()
    with Receiver(lambda _: arrived.set() or (release.wait(60) and 200)) as hanging:
        hanging.subscribe("slow", types=["test.judged"])
        first, second = (courier.Courier(target(), None) for _ in range(2))
        judge(50)
        first.dispatch()
        assert arrived.wait(60)
        judge(51)
        wait_for(lambda: second.dispatch() or len(receiver.events) == 2)
        assert hanging.requests == []
        release.set()
        wait_for(lambda: second.dispatch() or not count("deliveries"))
        for instance in (first, second):
            instance.wait(60)
    assert ids(hanging.requests) == ids(receiver.requests)


@both
def test_the_turn_of_a_courier_that_was_killed_runs_out(receiver, monkeypatch):
    judge(50)
    with Database.open(target(), "write") as database, database.writing() as session:
        assert queue.take_turn(session, 1, now())
    with later(monkeypatch) as clock:
        deliver()
        assert receiver.requests == []
        clock.at += timedelta(seconds=21)
        deliver()
    assert ids(receiver.requests) == [1]


@pytest.mark.parametrize("status", [302, 307])
def test_a_redirect_is_not_followed(station, receiver, status):
    receiver.answer, receiver.headers = lambda _: status, {"Location": f"{receiver.url}/moved"}
    assert "redirect is never followed" in station.refusal("subscription", "test", "mes")
    assert [request.path for request in receiver.requests] == ["/hook"]


def test_the_body_of_an_answer_is_not_waited_for(station, receiver):
    receiver.answer, receiver.headers = lambda _: 200, {"Content-Length": str(10**12)}
    assert station.json("subscription", "test", "mes")["delivered"]
    [request] = receiver.requests
    assert (request.verified, request.event["type"]) == (True, "subscription.test")
    assert all_events() == []


def test_a_silent_or_closed_port_is_named_as_the_cause(station, monkeypatch):
    monkeypatch.setattr(webhooks, "ANSWER_WAIT_S", 0.05)
    judge()
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        station("subscription", "add", "mes", "--url", f"http://127.0.0.1:{own.getsockname()[1]}")
        assert "cannot be reached" in station.refusal("subscription", "test", "mes")
        own.listen()
        assert "did not answer in time" in station.refusal("subscription", "test", "mes")


@pytest.mark.parametrize("proxy", ["ftp://user:hunter2@127.0.0.1", "http://127.0.0.1:port"])
def test_a_proxy_setting_that_cannot_be_used_is_named_as_the_cause(
    station, receiver, monkeypatch, proxy
):
    monkeypatch.setenv("https_proxy", proxy)
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    judge(50)
    deliver()
    [failed] = station.json("subscription", "failed")["items"]
    for said in (failed["error"], station.refusal("subscription", "test", "mes")):
        assert "HTTPS_PROXY" in said and "hunter2" not in said


def test_a_bad_subscription_is_refused_and_nothing_is_stored(station, receiver):
    before, url = dump(), receiver.url
    for arguments, cause in (
        (["--url", url.replace("http", "ftp")], "must start with http"),
        (["--url", "hook"], "must start with http"),
        (["--url", "http://"], "malformed"),
        (["--url", "http://[/"], "malformed"),
        (["--url", "http://127.0.0.1:99999/"], "malformed"),
        (["--url", f"{url} x"], "malformed"),
        (["--url", f"{url}\r\nX: 1"], "control character"),
        (["--url", url.replace("//", "//a:b@")], "no user or password"),
        (["--email", "a@example.com, b@example.com"], "one plain address"),
        (["--email", "a@example.com\nBcc: b@example.com"], "one plain address"),
        ([], "either a URL or"),
        (["--url", url, "--email", "a@example.com"], "either a URL or"),
        (["--url", url, "--type", "test"], "not a type of event"),
        (["--url", url, "--recipe", "bord"], "no recipe bord"),
        (["--url", url, "--verdict", "failed"], "not a verdict"),
        (["--url", url, "--verdict", "fail", "--type", "alarm.raised"], "test.judged"),
    ):
        assert cause in station.refusal("subscription", "add", "new", *arguments)
    assert "already" in station.refusal("subscription", "add", "mes", "--url", url)
    assert (dump(), receiver.requests) == (before, [])


def test_the_trail_has_each_change_and_no_secret(station, receiver):
    secret = station.json("subscription", "add", "b", "--url", f"{receiver.url}?key=k3y")["secret"]
    judge(50)
    assert "1 undelivered event will not be sent" in station("subscription", "remove", "mes").stdout
    station("subscription", "remove", "b")
    judge(51)
    deliver()
    trail = sql("SELECT action, summary, details FROM audit_entries WHERE action LIKE '%subscr%'")
    assert [row[0].split("-")[1] for row in trail] == ["add", "add", "remove", "remove"]
    assert ("k3y" in str(trail), secret in str(dump()), receiver.requests) == (False, False, [])
