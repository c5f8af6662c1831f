"""Puts the routes together, and gives every failure one readable `detail`."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from drivers.errors import InputError
from drytwin.screen.feed import Feed
from drytwin.screen.gate import Gate
from drytwin.screen.routes.access import Access, access_routes
from drytwin.screen.routes.actions import action_routes
from drytwin.screen.routes.documents import document_routes
from drytwin.screen.routes.live import live_routes
from drytwin.screen.routes.page import add_page
from drytwin.screen.routes.past import past_routes
from drytwin.screen.sessions import Sessions
from drytwin.screen.spec import ScreenSpec
from drytwin.station import Refused, Station


def build_app(station: Station, spec: ScreenSpec, sessions: Sessions | None) -> Gate:
    feed, access = Feed(station), Access(sessions)

    @asynccontextmanager
    async def watching(_: FastAPI) -> AsyncIterator[None]:
        task = asyncio.create_task(feed.watch())
        yield
        task.cancel()

    # FastAPI's own documentation pages load scripts from the internet.
    app = FastAPI(lifespan=watching, openapi_url=None)
    # `include_router` would build each route again at the first request, switching the process's warning filters
    # while the first tick does the same.
    for router in (
        live_routes(station, feed, access),
        access_routes(access),
        action_routes(station, feed, access),
        past_routes(station, access),
        document_routes(station, access),
    ):
        app.router.routes.extend(router.routes)
    add_page(app)

    @app.exception_handler(Refused)
    async def refused(_: Request, error: Refused) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, 409)

    @app.exception_handler(InputError)
    async def bad_input(_: Request, error: InputError) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, 422)

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> JSONResponse:
        # A misspelt key is both unknown and missing; the unknown one says more.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        place = ".".join(str(part) for part in first["loc"][1:] if first["type"] != "json_invalid") or "The request"
        detail = f"{place}: {first['msg'].removeprefix('Value error, ')}."
        return JSONResponse({"detail": detail.encode(errors="replace").decode()}, 422)

    return Gate(app, spec)
