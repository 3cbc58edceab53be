"""An open page is one WebSocket, which may stay open for weeks."""

from collections.abc import Awaitable, Callable
from contextlib import suppress

import anyio
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# A page that sends nothing is sent nothing, so this only decides how soon it leaves the screen.
RECHECK_S = 2
POLICY_VIOLATION = 1008


def while_admitted(app: ASGIApp, admitted: Callable[[], Awaitable[bool]]) -> ASGIApp:
    """Ask again before each message from the browser, and now and then between them."""

    async def call(scope: Scope, receive: Receive, send: Send) -> None:
        closed = False

        async def shut_out() -> bool:
            nonlocal closed
            if not closed and not await admitted() and not closed:
                closed = True
                # The browser may have gone in the meantime.
                with suppress(OSError, RuntimeError):
                    await send({"type": "websocket.close", "code": POLICY_VIOLATION})
            return closed

        async def checked() -> Message:
            message = await receive()
            if message["type"] == "websocket.receive" and await shut_out():
                return {"type": "websocket.disconnect", "code": POLICY_VIOLATION}
            return message

        async def answer(message: Message) -> None:
            if not closed:
                await send(message)

        async def watch() -> None:
            while not closed:
                await anyio.sleep(RECHECK_S)
                await shut_out()

        async with anyio.create_task_group() as tasks:
            tasks.start_soon(watch)
            await app(scope, checked, answer)
            tasks.cancel_scope.cancel()

    return call
