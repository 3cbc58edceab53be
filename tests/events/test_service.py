"""Events through the service."""

import pytest
from prometheus_client import generate_latest

from tests.history import STEADY, line
from tests.processes import wait_for
from tests.receivers import Receiver, all_events
from tests.records import count

API = "/api/v1"


@pytest.mark.engines("sqlite", "postgresql")
def test_a_poller_at_the_end_goes_on_from_there(service):
    viewer = service.as_role("viewer")

    def poll(**query):
        page = viewer.get(f"{API}/events", params=query).raise_for_status().json()
        return [event["id"] for event in page["items"]], page["next"]

    assert poll() == ([], "0")
    with line() as plant:
        for serial in range(3):
            plant.test("A", serial, 50)
    assert poll(cursor="0", limit=3) == ([1, 2, 3], "3")
    assert poll(cursor="3", limit=3) == ([4], "4")
    assert poll(cursor="4") == ([], "4")
    with line("other") as plant:
        plant.test("A", 1, 70)
    assert poll(cursor="4") == ([5, 6], "6")
    assert poll(type="lot.state_changed", product="board") == ([4], "6")
    [first] = viewer.get(f"{API}/events?limit=1").json()["items"]
    assert list(first) == ["id", "type", "at", "data"]
    for bad in ("cursor=7", "cursor=-1", "cursor=x", f"cursor={2**63}", "type=test"):
        assert viewer.get(f"{API}/events?{bad}").status_code == 422


def test_an_admin_subscribes_and_the_service_sends(service):
    admin = service.as_role("admin", "it")

    def post(route, **body):
        return admin.post(f"{API}/{route}", json={"name": "mes"} | body).raise_for_status().json()

    with Receiver(lambda event: 500 if event["id"] else 200) as receiver:
        refused = service.as_role("engineer").post(f"{API}/subscriptions", json={"name": "mes"})
        assert refused.status_code == 403
        receiver.secret = post("subscriptions", url=receiver.url, types=["test.judged"])["secret"]
        assert receiver.secret not in admin.get(f"{API}/subscriptions").text
        assert post("subscription-test")["delivered"]
        with line() as plant:
            plant.test("A", 1, 70)
        [failed] = wait_for(lambda: admin.get(f"{API}/subscription-failures").json()["items"])
        assert failed["error"] == "The receiver answered 500."
        assert post("subscription-resend", event_ids=[1])["queued"] == 1
        receiver.answer = lambda _: 200
        delivered = b'station_event_deliveries_total{kind="webhook",outcome="delivered"} 1.0'
        wait_for(lambda: delivered in generate_latest(service.app.state.registry))
    assert receiver.events[1:] == all_events("test.judged")
    backlog = b'station_event_backlog{state="waiting",subscription="mes"} 0.0'
    assert backlog in generate_latest(service.app.state.registry)
    assert post("subscription-remove")["delivered"] == 1
    assert admin.post(f"{API}/subscription-test", json={"name": "mes"}).status_code == 404


def test_what_happened_while_the_service_was_down_is_sent_when_it_starts(station, serve):
    station("db", "upgrade")
    with Receiver() as receiver:
        receiver.subscribe(types=["alarm.raised", "test.judged"], verdicts=["fail"])
        with line() as plant:
            plant.lots([*STEADY, 56])
            plant.test("L21", 9, 61)
        served = serve()
        wait_for(lambda: len(receiver.events) == 2 and not count("deliveries"))
        served.process.stop()
    assert [event["type"] for event in receiver.events] == ["test.judged", "alarm.raised"]
