"""The gate around a stand-in for the pages, which says "page" to anything that reaches it."""

from contextlib import nullcontext

from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.websockets import WebSocket

from station.operations.inputs import database_target
from station.server.pages.gate import Pages
from station.web.doors import AccountsDoor
from tests.service import Service

HTML = {"Accept": "text/html"}
STREAM = "ws://localhost/_stcore/stream"


async def stand_in(scope, receive, send):
    if scope["type"] == "http":
        await Request(scope, receive).body()
        await PlainTextResponse("page")(scope, receive, send)
        return
    socket = WebSocket(scope, receive, send)
    await socket.accept()
    async for text in socket.iter_text():
        await socket.send_text(text)


def with_pages(door=None, may_be_open=True, lasts=None, **settings):
    door = door or AccountsDoor(database_target(None), may_be_open, lasts)
    return Service(pages=Pages(stand_in, door, lambda _: nullcontext()), **settings)


def opens(client, path="/lot", **headers):
    return client.get(path, headers=headers).text == "page"
