"""What people add to a batch's record: its details, notes and the sign-off."""

import threading
from typing import Annotated

from fastapi import APIRouter, BackgroundTasks, Depends, HTTPException
from pydantic import AfterValidator, StringConstraints

from drytwin.record import History, RecordedBatch
from drytwin.record.batches import Decision, detail_entries, find_batch, note_entry, sign_off_entry
from drytwin.screen.accounts import LOCAL_OPERATOR
from drytwin.screen.routes.access import Access
from drytwin.screen.routes.bodies import Name, RequestBody, one_line
from drytwin.screen.routes.documents import SignedReports
from drytwin.station import Station
from drytwin.text.messages import say


def _lines(text: str) -> str:
    return "\n".join(one_line(line.expandtabs(4)) for line in text.splitlines())


Short = Annotated[str, StringConstraints(strip_whitespace=True, max_length=120), AfterValidator(one_line)]
Long = Annotated[str, StringConstraints(strip_whitespace=True, max_length=2000), AfterValidator(_lines)]


class BatchDetails(RequestBody):
    """A detail that is left out stays as it is, and an empty one is erased."""

    id: Name | None = None
    lot: Short | None = None
    product: Short | None = None
    supplier: Short | None = None


class NewNote(RequestBody):
    text: Annotated[
        str, StringConstraints(strip_whitespace=True, min_length=1, max_length=2000), AfterValidator(_lines)
    ]
    batch: Name | None = None


class Signature(RequestBody):
    id: Name
    decision: Decision
    remark: Long = ""
    name: Short = ""  # of the person who signs, where the twin has no accounts


def batch_routes(station: Station, access: Access, signed: SignedReports) -> APIRouter:
    router = APIRouter(prefix="/api")
    operator, supervisor = Depends(access.operator), Depends(access.supervisor)
    in_turn = threading.Lock()  # each entry is checked against all those before it

    def batch(batch_id: str | None) -> RecordedBatch:
        return find_batch(History(station.record_path).batches(), batch_id)

    @router.post("/batch/details", status_code=204)
    def describe_batch(body: BatchDetails, who: Annotated[str, operator]) -> None:
        with in_turn:
            station.note(detail_entries(batch(body.id), body.model_dump(exclude={"id"}, exclude_none=True)), who)

    @router.post("/notes", status_code=204)
    def add_note(body: NewNote, who: Annotated[str, operator]) -> None:
        state = station.state()
        batch_id = body.batch or (state["batch"]["id"] if state and state["batch"] else None)
        station.note([note_entry(batch(batch_id) if batch_id else None, body.text)], who)

    @router.post("/batch/sign-off", status_code=204)
    def sign_off(body: Signature, who: Annotated[str, supervisor], afterwards: BackgroundTasks) -> None:
        if who == LOCAL_OPERATOR:
            if not any(map(str.isalpha, body.name)):
                raise HTTPException(422, say("A sign-off needs the name of the person who signs."))
            who = f"{body.name} ({LOCAL_OPERATOR})"
        with in_turn:
            station.note([sign_off_entry(batch(body.id), body.decision, body.remark)], who)
        afterwards.add_task(signed.wake)

    return router
