"""The OpenAPI document, and schemathesis against it. FUZZ_EXAMPLES and FUZZ_SEED widen the run."""

import json
import os
from collections import Counter
from hashlib import sha256
from itertools import chain
from pathlib import Path

import pytest
import schemathesis
from schemathesis.engine import events, from_schema

from tests.factory import RECIPE
from tests.history import STEADY, line
from tests.server.plant import API, get, post, stock
from tests.service import bearer, new_token, new_user

EXAMPLES, SEED = int(os.environ.get("FUZZ_EXAMPLES", 0)), int(os.environ.get("FUZZ_SEED", 14))
WHY = {"reason": "Review."}
# Bodies that work. A route that writes is tried only once it is known to contact nobody.
WRITES = {
    "lot-plan": [
        WHY
        | {
            "lot": "B",
            "product": "board",
            "serials": ["1"],
            "quantity": 1,
            "facts": {"order": "4711"},
        }
    ],
    "lot-dispose": [
        WHY | {"lot": "B", "serials": ["2"], "disposition": "rework", "structure": "L3"}
    ],
    "alarm-acknowledge": [{"lot": "L21", "note": "Seen."}],
    "lot-hold": [WHY | {"lot": "L1"}],
    "lot-unhold": [WHY | {"lot": "L2"}],
    "lot-study": [WHY | {"lot": "L1", "study": True}],
    "lot-release": [WHY | {"lot": "A"}, WHY | {"lot": "B"}],
    "recipes": [{"file": RECIPE + "# Simulated"}],
    "users": [{"name": "qa-1", "role": "viewer", "password": "a password"}],
    "user-change": [{"name": "qa-2", "role": "operator", "password": "a password"}],
    "user-revoke": [{"name": "qa-3"}],
    "tokens": [{"name": "mes", "role": "viewer"}],
    "token-revoke": [{"name": "erp"}],
    "lut-retire": [{"ids": [1]}],
    "refused-dismiss": [{"ids": [1]}],
    "tests": [{"recipe": "board", "files": ["Not a sweep."], "lot": "B", "serial": "9"}],
    "benches/heartbeat": [
        {"name": "bench-1", "host": "vna-1", "product": "board", "folder": "D:/in", "waiting": 1}
    ],
    "benches/scan": [{"bench": "bench-2", "product": "board", "lot": "B", "serial": "10"}],
    "benches/scan-cancel": [{"bench": "bench-2"}],
    "benches/turn": [{"bench": "bench-2", "product": "board", "looked": "1.0"}],
    "benches/briefing": [{"recipe": "board", "host": "vna-1", "folder": "D:/in"}],
    # The only subscriptions are those that the test makes, which lead to the server itself.
    "subscription-test": [{"name": "kept"}],
    "subscription-resend": [{"name": "kept", "event_ids": [1]}, {"name": "kept"}],
    "subscription-remove": [{"name": "old"}],
}
# This would send messages to addresses that were made up. tests/events tries it.
CONTACT_OTHERS = {"subscriptions"}
AWKWARD = {
    str: ("a\0", "\ud800"),
    int: (2**31, -(2**63) - 1),
    "time": ("0001-01-01T00:00:00+23:00", "9999-12-31T23:59:59-23:00", "9999-12-31T23:59:59Z"),
}
# With names from the answers, the run would revoke its own token.
OWN_DATA = {"extra-data-sources": {"responses": False}}
CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)


def operations(document):
    return [
        (method, path.removeprefix(f"{API}/"), operation)
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    ]


def test_the_document_tells_all_about_each_route(service):
    document = get(service.as_role("viewer"), "openapi.json")
    schemathesis.openapi.from_dict(document).validate()
    assert document["components"]["securitySchemes"]["token"]["scheme"] == "bearer"
    ids = [operation["operationId"] for *_, operation in operations(document)]
    assert len(set(ids)) == len(ids)
    for method, route, operation in operations(document):
        assert method == "get" or route in {*WRITES, *CONTACT_OTHERS}
        [role] = operation["security"][0]["token"]
        text, _, last = operation["description"].rpartition("\n\n")
        assert (bool(text), last) == (True, f"Needs the role `{role}`."), route
        assert all(each.get("description") for each in operation.get("parameters", ())), route
        assert {"401", "403", "422", "503"} < set(operation["responses"])
        for status, response in operation["responses"].items():
            [(media_type, content)] = response["content"].items()
            assert content["schema"], route
            assert (media_type == "application/problem+json") == (int(status) >= 400), route
    assert document["paths"][f"{API}/lot-release"]["post"]["security"] == [{"token": ["engineer"]}]


def real_values():
    return {
        "lot": ["B", "A", "L21"],
        "product": ["board"],
        "recipe": ["board"],
        "bench": ["bench-2"],
        "name": ["board"],
        "serial": ["2"],
        "serials": [["2"]],
        "structure": ["L3"],
        "sha256": [sha256(Path("in/A/1_L3.s4p").read_bytes()).hexdigest()],
    }


def reach_real_rows(document):
    """Make what is in the database the example of each value, and a likely choice."""
    real = real_values()

    def likely(name, schema):
        return {"anyOf": [{"enum": real[name]}, schema]} if name in real else schema

    for _, route, operation in operations(document):
        for parameter in operation.get("parameters", ()):
            parameter["schema"] = likely(parameter["name"], parameter["schema"])
            if parameter["required"] and parameter["name"] in real:
                parameter["example"] = real[parameter["name"]][0]
        for body in operation.get("requestBody", {}).get("content", {}).values():
            named = body["schema"].get("$ref", "").rpartition("/")[2]
            schema = document["components"]["schemas"].get(named, body["schema"])
            members = {name: likely(name, own) for name, own in schema["properties"].items()}
            body["schema"] = schema | {"properties": members}
            body["examples"] = {str(i): {"value": each} for i, each in enumerate(WRITES[route])}


def spoiled(value):
    """Yield a body with each of its keys and values replaced in turn."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from (value | {key: bad} for bad in spoiled(item))
        yield from (value | {bad: "1"} for bad in AWKWARD[str])
    elif isinstance(value, list):
        yield from ([bad] for bad in spoiled(value[0]))
    else:
        yield from AWKWARD.get(type(value), ())


def awkward_requests(document):
    """Yield what schemathesis cannot make, or makes only in a long run."""
    real = real_values() | {"id": [1], "test_id": [1]}
    for method, route, operation in operations(document):
        send = {"method": method, "url": f"{API}/{route}"}
        parameters = operation.get("parameters", ())
        query = {each["name"]: real[each["name"]][0] for each in parameters if each["required"]}
        for each in parameters:
            kind = str(each["schema"])
            bad = AWKWARD["time"] if "date-time" in kind else [2**63 if "integer" in kind else "\0"]
            yield from (send | {"params": query | {each["name"]: value}} for value in bad)
        if "application/json" in operation.get("requestBody", {}).get("content", ()):
            send["headers"] = {"Content-Type": "application/json"}
            yield from (send | {"content": json.dumps(bad)} for bad in spoiled(WRITES[route][0]))


@pytest.mark.engines("sqlite", "postgresql")
def test_no_request_gets_a_server_error_or_an_answer_outside_the_schema(station, serve):
    stock(station)
    with line("drifting") as plant:
        plant.lots([*STEADY, 56])
        plant.test("L21", 9, 70, faults=[("open", 0.1)])
    station("lot", "release", "A", "--reason", "Review.")
    station("lot", "hold", "L2", "--reason", "Review.")
    new_user("viewer", "qa-2")
    new_user("viewer", "qa-3")
    new_token("viewer", "erp")
    served, token = serve(), new_token("admin")
    client = served.client(token)
    post(client, "benches/scan", **WRITES["benches/scan"][0])
    for name in ("kept", "old"):
        post(
            client, "subscriptions", name=name, url=f"{served.url}/healthz", types=["bench.silent"]
        )
    document = get(client, "openapi.json")
    for method, route, _ in operations(document):
        if method != "get" and route not in WRITES:
            del document["paths"][f"{API}/{route}"][method]
    awkward = list(awkward_requests(document))
    reach_real_rows(document)
    config = schemathesis.Config.from_dict(
        {
            "seed": SEED,
            "base-url": served.url,
            "headers": bearer(token),
            "max-redirects": 0,
            "continue-on-failure": True,
            "cache": {"enabled": False},
            "suppress-health-check": ["all"],
            "checks": {"enabled": False} | {name: {"enabled": True} for name in CHECKS},
            "generation": {"max-examples": EXAMPLES or 5, "database": "none", "no-shrink": True},
            "phases": {
                "examples": OWN_DATA | {"fill-missing": True},
                "coverage": OWN_DATA | {"enabled": bool(EXAMPLES), "unexpected-methods": []},
                "fuzzing": OWN_DATA,
                "stateful": {"enabled": False},
            },
        }
    )
    failures, answered = [], {}
    for event in from_schema(schemathesis.openapi.from_dict(document, config=config)).execute():
        if isinstance(event, events.NonFatalError | events.FatalError):
            failures.append(repr(getattr(event, "value", None) or event.exception))
        elif isinstance(event, events.ScenarioFinished):
            record = event.recorder
            replies = (each.response for each in record.interactions.values() if each.response)
            answered.setdefault(record.label, []).extend(reply.status_code for reply in replies)
            for check in (check for checks in record.checks.values() for check in checks):
                if info := check.failure_info:
                    failures.append(f"{info.failure}\n{info.code_sample}")
    print(f"{len(answered)} routes answered:", Counter(chain(*answered.values())))
    assert not failures, "\n\n".join(failures[:10])
    assert len(answered) == len(operations(document))
    assert not [label for label, statuses in answered.items() if 200 not in statuses]
    assert get(client, "lots")["items"], "the token must have lasted through the run"
    assert not [each for each in awkward if client.request(**each).status_code >= 500]
