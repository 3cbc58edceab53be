"""Benches and uploads, with the service in this process and its operations run in threads."""

import httpx
import pytest

from station.actor import acting_as
from station.server.uploads.worker import Worker
from tests.service import Service, new_token


@pytest.fixture
def quick(station, monkeypatch):
    """A service with no worker processes, for the tests that are not about those."""

    def run(worker, actor, operation, arguments):
        with acting_as(actor):
            return operation(worker._db, *arguments)

    monkeypatch.setattr(Worker, "start", lambda worker: None)
    monkeypatch.setattr(Worker, "run", run)
    with Service(jobs=2) as running:
        yield running


class Wire:
    """Carries a bench's requests to the service. `fault(request)` may raise, or answer instead."""

    def __init__(self, service):
        self.fault, self.uploads, self._client = lambda request: None, 0, service.client()

    def carry(self, request):
        request.read()
        return self.fault(request) or self.deliver(request)

    def deliver(self, request):
        self.uploads += request.url.path.endswith("/tests")
        answer = self._client.request(
            request.method, str(request.url), headers=dict(request.headers), content=request.content
        )
        return httpx.Response(answer.status_code, headers=answer.headers, content=answer.content)

    def cut(self):
        def refuse(request):
            raise httpx.ConnectError("[Errno 111] Connection refused")

        self.fault = refuse

    def mend(self):
        self.fault = lambda request: None


@pytest.fixture
def wire(quick, monkeypatch):
    carried = Wire(quick)
    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", lambda _, r: carried.carry(r))
    monkeypatch.setenv("STATION_TOKEN", new_token("operator", "bench"))
    return carried
