"""Puts the routes together, and gives every failure one readable `detail`."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager

from fastapi import FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from drivers.errors import InputError
from drytwin.screen.feed import Feed
from drytwin.screen.gate import Gate
from drytwin.screen.routes.access import Access, access_routes
from drytwin.screen.routes.actions import action_routes
from drytwin.screen.routes.batches import batch_routes
from drytwin.screen.routes.documents import SignedReports, document_routes
from drytwin.screen.routes.live import live_routes
from drytwin.screen.routes.page import add_page
from drytwin.screen.routes.past import past_routes
from drytwin.screen.sessions import Sessions
from drytwin.screen.spec import ScreenSpec
from drytwin.screen.translation import display_for
from drytwin.station import Refused, Station
from drytwin.text.catalogue import display_of
from drytwin.text.messages import shown


def build_app(station: Station, spec: ScreenSpec, sessions: Sessions | None) -> Gate:
    feed, access, signed = Feed(station), Access(sessions), SignedReports(station)

    @asynccontextmanager
    async def watching(_: FastAPI) -> AsyncIterator[None]:
        tasks = [asyncio.create_task(feed.watch()), asyncio.create_task(signed.keep_saving())]
        yield
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)

    # FastAPI's own documentation pages load scripts from the internet.
    app = FastAPI(lifespan=watching, openapi_url=None)
    # `include_router` would build each route again at the first request, switching the process's warning filters
    # while the first tick does the same.
    for router in (
        live_routes(station, feed, access),
        access_routes(access),
        action_routes(station, feed, access),
        batch_routes(station, access, signed),
        past_routes(station, access),
        document_routes(station, access),
    ):
        app.router.routes.extend(router.routes)
    app.state.display = display_of(spec.language, spec.temperature_unit)
    add_page(app, app.state.display)

    @app.exception_handler(Refused)
    async def refused(request: Request, error: Refused) -> JSONResponse:
        return await _failure(request, error.args[0], 409)

    @app.exception_handler(HTTPException)
    async def denied(request: Request, error: HTTPException) -> JSONResponse:
        return await _failure(request, error.detail, error.status_code, error.headers)

    @app.exception_handler(InputError)
    async def bad_input(request: Request, error: InputError) -> JSONResponse:
        return await _failure(request, error.args[0], 422)

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> JSONResponse:
        # A misspelt key is both unknown and missing; the unknown one says more.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        place = ".".join(str(part) for part in first["loc"][1:] if first["type"] != "json_invalid") or "The request"
        detail = f"{place}: {first['msg'].removeprefix('Value error, ')}."
        return JSONResponse({"detail": detail.encode(errors="replace").decode()}, 422)

    return Gate(app, spec)


async def _failure(request: Request, cause: str, status: int, headers: Mapping[str, str] | None = None) -> JSONResponse:
    return JSONResponse({"detail": shown(cause, await display_for(request))}, status, headers)
