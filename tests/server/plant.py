"""A small simulated plant, with a row in every list that the API gives."""

from tests.boards import INGEST, save_board
from tests.factory import RECIPE, prepare

API = "/api/v1"


def stock(station):
    """Lot A has passed. In lot B, serial 2 has failed and the file of serial 3 was refused."""
    prepare(station, RECIPE)
    for name, scale in (("A/1", 1), ("A/2", 1), ("B/1", 1), ("B/2", 1.2)):
        save_board(f"in/{name}_L3.s4p", scale)
    save_board("in/B/3_L3.s4p").write_bytes(b"\xff\0<script>junk")
    station(*INGEST, status=1)


def get(client, route, **query):
    answer = client.get(f"{API}/{route}", params=query)
    assert answer.status_code == 200, answer.text
    return answer.json()


def post(client, route, status=200, **body):
    answer = client.post(f"{API}/{route}", json=body)
    assert answer.status_code == status, answer.text
    return answer.json()


def refusal(client, route, status, **query):
    answer = client.get(f"{API}/{route}", params=query)
    assert answer.status_code == status, answer.text
    assert answer.headers["content-type"] == "application/problem+json"
    return answer.json()["detail"]


def walk(client, route, between=lambda: None, **query):
    """Return the rows of every page."""
    page = get(client, route, **query)
    rows = page["items"]
    while page["next"]:
        assert len(page["items"]) == query["limit"]
        between()
        page = get(client, route, **query, cursor=page["next"])
        assert page["items"]
        rows += page["items"]
    return rows
