"""The limit on a request's body. Starlette's own answers in plain text, and only once it reads."""

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from station.server.problems import problem


def limited(app: ASGIApp, most_bytes: int) -> ASGIApp:
    size = f"{most_bytes // 2**20} MB" if most_bytes % 2**20 == 0 else f"{most_bytes} bytes"

    async def call(scope: Scope, receive: Receive, send: Send) -> None:
        refusal = problem(413, f"The body is over the limit of {size}.")
        stated = Headers(scope=scope).get("content-length", "")
        if stated.isdecimal() and int(stated) > most_bytes:
            await refusal(scope, receive, send)
            return
        read, answered = 0, False

        async def counted() -> Message:
            nonlocal read
            if read <= most_bytes:
                message = await receive()
                read += len(message.get("body", b""))
                if read <= most_bytes:
                    return message
            # To whatever is reading, the client has gone, so it keeps nothing.
            return {"type": "http.disconnect"}

        async def answer(message: Message) -> None:
            nonlocal answered
            if answered or read <= most_bytes:
                answered = True
                await send(message)

        try:
            await app(scope, counted, answer)
        except Exception:
            if read <= most_bytes:
                raise
        if read > most_bytes and not answered:
            await refusal(scope, receive, send)

    return call
