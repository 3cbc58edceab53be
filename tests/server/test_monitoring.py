from prometheus_client.parser import text_string_to_metric_families

from tests.server.doorway import with_pages
from tests.service import new_token


def counts(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return {
        (s.labels["method"], s.labels["route"], s.labels["status"]): s.value
        for family in families
        for s in family.samples
        if s.name == "station_http_requests_total"
    }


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
