from prometheus_client.parser import text_string_to_metric_families

from tests.server.doorway import with_pages
from tests.server.plant import post
from tests.service import new_token


def counts(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {
        (s.labels["method"], s.labels["route"], s.labels["status"]): s.value
        for family in families
        for s in family.samples
        if s.name == "station_http_requests_total"
    }


def test_a_benchs_routine_calls_are_logged_only_when_they_fail(service, caplog):
    client = service.as_role("operator")
    beat = {"name": "bench-1", "host": "pc", "product": "board", "folder": "in"}
    with caplog.at_level("INFO", "station.requests"):
        post(client, "benches/heartbeat", **beat)
        post(client, "benches/turn", bench="bench-1", product="board")
        post(client, "benches/heartbeat", 422)
    [line] = [r.getMessage() for r in caplog.records if r.name == "station.requests"]
    assert "path=/api/v1/benches/heartbeat status=422" in line


def test_requests_are_counted_by_route_and_made_up_paths_add_no_series(station):
    with with_pages() as service:
        client = service.client(new_token("viewer"))
        for number in range(3):
            client.get("/api/v1/results", params={"limit": number})
            client.get(f"/media/{number}.csv")
            client.get(f"/api/v1/{number}")
            client.request("X" * (number + 1), f"/{number}")
        assert counts(client) == {
            ("GET", "/api/v1/results", "422"): 1,
            ("GET", "/api/v1/results", "200"): 2,
            ("GET", "/media", "401"): 3,
            ("GET", "other", "404"): 3,
            ("OTHER", "page", "401"): 3,
        }
