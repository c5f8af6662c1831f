"""The record: trends, events and batches."""

from collections.abc import Callable
from typing import Annotated, get_args

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Depends, Query, Response
from pydantic import StringConstraints

from drivers.errors import InputError, suggest
from drytwin.record import History, RecordedBatch
from drytwin.reports.period import LATEST_EPOCH
from drytwin.reports.signed import signed_report
from drytwin.screen.feed import as_json
from drytwin.screen.routes.access import Access
from drytwin.screen.routes.live import Json, Wanted
from drytwin.screen.translation import translated_event
from drytwin.state import EventKind
from drytwin.station import Station

EVENT_KINDS = get_args(EventKind)

Epoch = Annotated[float | None, Query(ge=0, le=LATEST_EPOCH, allow_inf_nan=False)]
SeriesName = Annotated[str, StringConstraints(pattern=r"^(estimates|constants|readings|setpoints)\..{1,200}$")]


def past_routes(station: Station, access: Access) -> APIRouter:
    router = APIRouter(prefix="/api", dependencies=[Depends(access.viewer)])
    # One reader bounds what screens take from the tick, and leaves the other threads to operators' actions.
    one_reader = CapacityLimiter(1)

    async def read(query: Callable[[History], object]) -> Response:
        return Json(await to_thread.run_sync(lambda: as_json(query(History(station.record_path))), limiter=one_reader))

    @router.get("/trend")
    async def trend(
        name: Annotated[list[SeriesName], Query(max_length=40)],
        start: Epoch = None,
        end: Epoch = None,
        points: Annotated[int, Query(ge=1, le=2000)] = 600,
    ) -> Response:
        return await read(lambda history: history.trend(name, start, end, points))

    @router.get("/events")
    async def events(
        display: Wanted,
        kind: Annotated[list[str] | None, Query(max_length=20)] = None,
        start: Epoch = None,
        end: Epoch = None,
        limit: Annotated[int, Query(ge=1, le=5000)] = 500,
    ) -> Response:
        if unknown := set(kind or ()).difference(EVENT_KINDS):
            raise InputError(f"There is no kind of event '{min(unknown)}'. {suggest(min(unknown), EVENT_KINDS)}")
        return await read(
            lambda history: [translated_event(each, display) for each in history.events(start, end, kind, limit)]
        )

    @router.get("/batches")
    async def batches() -> Response:
        return await read(_batches)

    return router


def _batches(history: History) -> list[RecordedBatch]:
    batches = history.batches()
    for batch in batches:
        if (path := signed_report(history.path, batch)) and path.is_file():
            batch["signed_report"] = True
    return batches
