"""The application: the routes, the gate around them, and what runs beside them."""

from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager

from fastapi import FastAPI
from prometheus_client import CollectorRegistry
from starlette.responses import JSONResponse

from station.operations.accounts.admitting import connected
from station.server import problems
from station.server.gate import API, Gate
from station.server.routes import ROUTERS, document
from station.server.settings import Settings
from station.version import __version__

Background = Callable[[FastAPI], AbstractAsyncContextManager[object]]
# Entered in this order before the first request, and left after the last. Each finds
# `app.state.settings`, and adds its metrics to `app.state.registry`.
BACKGROUND: list[Background] = []


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    async with AsyncExitStack() as stack:
        stack.enter_context(connected(app.state.settings.database))
        for service in BACKGROUND:
            await stack.enter_async_context(service(app))
        yield


def create_app(settings: Settings) -> FastAPI:
    app = FastAPI(
        title="station",
        version=__version__,
        lifespan=_lifespan,
        openapi_url=f"{API}/openapi.json",
        # FastAPI's own pages load their scripts from other hosts.
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
    )
    app.state.settings, app.state.registry = settings, CollectorRegistry()
    for router in ROUTERS:
        app.include_router(router, prefix=API, responses=problems.RESPONSES)
    app.add_route("/healthz", lambda _: JSONResponse({"status": "up"}))
    problems.install(app)
    document.complete(app, ROUTERS)
    app.add_middleware(Gate, settings=settings)
    return app
