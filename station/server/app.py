"""The application: the routes, the gate around them, and what runs beside them."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from fastapi import FastAPI
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.responses import JSONResponse, Response

from station.actor import Role
from station.operations.accounts.admitting import connected
from station.server import problems
from station.server.events import events
from station.server.gate import API, guard, needs
from station.server.monitoring import METRICS, new_registry
from station.server.pages.gate import Pages
from station.server.routes import ROUTERS, document
from station.server.settings import Settings
from station.server.uploads import pool
from station.version import __version__


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    async with AsyncExitStack() as stack:
        stack.enter_context(connected(app.state.settings.database))
        await stack.enter_async_context(pool.working(app))
        await stack.enter_async_context(events(app))
        if pages := app.state.pages:
            await stack.enter_async_context(pages.lifespan(app))
        yield


def create_app(settings: Settings, pages: Pages | None = None) -> FastAPI:
    app = FastAPI(
        title="station",
        version=__version__,
        lifespan=_lifespan,
        # FastAPI's own pages load their scripts from other hosts, and its route has no role.
        openapi_url=None,
        redirect_slashes=False,
    )
    app.state.settings, app.state.registry = settings, new_registry()
    app.state.pages = pages
    for router in ROUTERS:
        app.include_router(router, prefix=API, responses=problems.RESPONSES)
    _add_own_routes(app)
    problems.install(app)
    document.complete(app, ROUTERS)
    guard(app, settings, app.state.registry, pages)
    return app


def _add_own_routes(app: FastAPI) -> None:
    @app.get(f"{API}/openapi.json", dependencies=[needs(Role.VIEWER)], include_in_schema=False)
    def openapi() -> Response:
        return JSONResponse(app.openapi())

    @app.get(METRICS, dependencies=[needs(Role.VIEWER)], include_in_schema=False)
    def metrics() -> Response:
        return Response(generate_latest(app.state.registry), media_type=CONTENT_TYPE_LATEST)
