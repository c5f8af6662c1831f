"""Reports and exports, which a child process writes to a file."""

import asyncio
import logging
import os
import re
import sys
import tempfile
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Annotated, Literal

from fastapi import APIRouter, Depends, HTTPException, Query
from fastapi.responses import HTMLResponse, StreamingResponse

from drivers.errors import InputError
from drytwin.output import replacing
from drytwin.record import History
from drytwin.record.batches import find_batch
from drytwin.reports import worker
from drytwin.reports.signed import signed_report
from drytwin.screen.feed import as_json
from drytwin.screen.routes.access import Access
from drytwin.screen.routes.past import Epoch
from drytwin.station import Refused, Station
from drytwin.text.catalogue import display_of
from drytwin.text.messages import say, shown

log = logging.getLogger(__name__)

MOST_AT_ONCE = 2
CHUNK = 1 << 16
RETRY_S = 600

Text = Annotated[str | None, Query(max_length=200)]


def document_routes(station: Station, access: Access) -> APIRouter:
    router = APIRouter(dependencies=[Depends(access.viewer)])
    places = asyncio.Semaphore(MOST_AT_ONCE)

    async def job(batch: Text = None, start: Epoch = None, end: Epoch = None, zone: Text = None) -> worker.Job:
        return _job(station, batch) | {"start": start, "end": end, "zone": zone, "print_script": "static/print.js"}

    async def scratch() -> AsyncIterator[IO[bytes]]:
        with tempfile.TemporaryFile() as file:
            yield file

    async def made(wanted: worker.Job, file: IO[bytes]) -> AsyncIterator[bytes]:
        if places.locked():
            raise HTTPException(429, "The twin is busy with other reports. Try again soon.", {"retry-after": "5"})
        async with places:
            await _run(wanted, file)
        return _chunks(file)

    @router.get("/report")
    async def report(
        wanted: Annotated[worker.Job, Depends(job)], file: Annotated[IO[bytes], Depends(scratch)]
    ) -> StreamingResponse:
        return StreamingResponse(await made(wanted, file), media_type="text/html")

    @router.get("/report/signed")
    def as_signed(batch: Annotated[str, Query(max_length=200)]) -> HTMLResponse:
        path = signed_report(station.record_path, find_batch(History(station.record_path).batches(), batch))
        if path is None or not path.is_file():
            raise Refused(say("No signed report of this batch has been saved."))
        return HTMLResponse(path.read_bytes())

    @router.get("/api/export")
    async def export(
        wanted: Annotated[worker.Job, Depends(job)],
        file: Annotated[IO[bytes], Depends(scratch)],
        events: bool = False,
        decimal_comma: bool = False,
    ) -> StreamingResponse:
        document: Literal["events", "ticks"] = "events" if events else "ticks"
        wanted.update({"document": document, "decimal_comma": decimal_comma})
        name = re.sub(r"[^A-Za-z0-9_-]", "_", station.description["name"])
        headers = {"content-disposition": f'attachment; filename="{name}-{document}.csv"'}
        return StreamingResponse(await made(wanted, file), media_type="text/csv", headers=headers)

    return router


class SignedReports:
    """Saves the report of each sign-off. It catches up on those that a stop or a full disk has kept it from."""

    def __init__(self, station: Station) -> None:
        self._station, self._due = station, asyncio.Event()

    async def wake(self) -> None:
        self._due.set()

    async def keep_saving(self) -> None:
        while True:
            self._due.clear()
            missing: dict[str, Path] = {}
            with _logging_failure():
                missing = await asyncio.to_thread(self._missing)
            for batch_id, path in missing.items():
                with _logging_failure():
                    await self._save(batch_id, path)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._due.wait(), RETRY_S)

    def _missing(self) -> dict[str, Path]:
        record = self._station.record_path
        paths = {batch["id"]: signed_report(record, batch) for batch in History(record).batches()}
        return {batch_id: path for batch_id, path in paths.items() if path and not path.is_file()}

    async def _save(self, batch_id: str, path: Path) -> None:
        path.parent.mkdir(exist_ok=True)
        with replacing(path) as draft, draft.open("wb") as file:
            await _run(_job(self._station, batch_id), file)
            await asyncio.to_thread(os.fsync, file.fileno())


@contextmanager
def _logging_failure() -> Iterator[None]:
    try:
        yield
    except (HTTPException, InputError, OSError) as error:
        log.error("A signed report was not saved, and will be tried again: %s", error)


def _job(station: Station, batch: str | None) -> worker.Job:
    description = station.description  # its caveats are worded here, since their templates do not survive JSON
    display = display_of(description.get("language", "en"), description.get("temperature_unit", "degC"))
    return worker.Job(
        document="report",
        description={**description, "caveats": [shown(each, display) for each in description["caveats"]]},
        record=str(station.record_path),
        batch=batch,
        start=None,
        end=None,
        zone=None,
        decimal_comma=False,
        print_script=None,
    )


async def _run(job: worker.Job, file: IO[bytes]) -> None:
    pipe = asyncio.subprocess.PIPE
    # -P: a file in the working folder must not stand in for a module.
    child = await asyncio.create_subprocess_exec(
        sys.executable, "-P", "-m", worker.__name__, stdin=pipe, stdout=file, stderr=pipe
    )
    try:
        complaint = (await child.communicate(as_json(job)))[1].decode(errors="replace")
    finally:
        if child.returncode is None:
            child.kill()
            await child.communicate()
    if child.returncode == 2:
        raise HTTPException(422, complaint.splitlines()[-1])
    if child.returncode:
        log.error("A report or export failed: %s", complaint)
        raise HTTPException(500, "The document could not be made. The twin's log says why.")


async def _chunks(file: IO[bytes]) -> AsyncIterator[bytes]:
    file.seek(0)
    while chunk := await asyncio.to_thread(file.read, CHUNK):
        yield chunk
