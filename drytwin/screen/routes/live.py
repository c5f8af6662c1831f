"""The present: state, view, health and what-if."""

from anyio import CapacityLimiter, to_thread
from fastapi import APIRouter, Depends, HTTPException, Response

from drytwin.screen.feed import Feed, as_json
from drytwin.screen.routes.access import Access
from drytwin.screen.routes.bodies import Setpoints
from drytwin.station import Station

NO_TICK_YET = "The twin has not finished its first tick yet. Try again in a moment."


class Json(Response):
    media_type = "application/json"


def live_routes(station: Station, feed: Feed, access: Access) -> APIRouter:
    router, viewers = APIRouter(), [Depends(access.viewer)]
    one_forecast_at_a_time = CapacityLimiter(1)

    @router.get("/api/live", dependencies=viewers)
    async def live() -> Response:
        return Json(await feed.live_json())

    @router.get("/api/state", dependencies=viewers)
    async def state() -> Response:
        if (content := feed.state_json()) is None:
            raise HTTPException(503, NO_TICK_YET, {"retry-after": "1"})
        return Json(content)

    @router.get("/api/description", dependencies=viewers)
    async def description() -> Response:
        return Json(as_json(station.description))

    @router.post("/api/what-if", dependencies=viewers)
    async def what_if(body: Setpoints) -> Response:
        return Json(as_json(await to_thread.run_sync(station.what_if, body.setpoints, limiter=one_forecast_at_a_time)))

    @router.get("/health")
    async def health() -> Response:
        found = await feed.health()
        return Json(as_json(found), 200 if found["status"] == "ok" else 503)

    return router
