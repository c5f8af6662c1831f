"""Batches as the audit trail tells of them, and the rules for what people add: details, notes and the sign-off."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NotRequired

from typing_extensions import TypedDict

from drytwin.state import Event, EventKind
from drytwin.station import Entry, Refused
from drytwin.text.messages import say

Detail = Literal["lot", "product", "supplier"]
Decision = Literal["released", "held", "rejected"]

BATCH_KINDS: tuple[EventKind, ...] = ("batch", "detail", "sign-off")


class SignOff(TypedDict):
    decision: str
    who: str
    epoch: float
    remark: str


class RecordedBatch(TypedDict):
    """Times are in seconds since 1970. `details` and `sign_off` are there once someone has given them."""

    id: str
    name: str
    started: float
    ended: float | None
    details: NotRequired[dict[str, str]]
    sign_off: NotRequired[SignOff]  # the latest
    expired: NotRequired[bool]  # the record has deleted some or all of its ticks
    signed_report: NotRequired[bool]  # in the API: the report as it was signed has been saved


def batches_in(events: Iterable[Event]) -> list[RecordedBatch]:
    """Oldest first. A batch that was never ended ends where the next one starts."""
    found: dict[str, RecordedBatch] = {}
    last: RecordedBatch | None = None
    for event in events:
        kind, subject, epoch = event["kind"], event["subject"], event["epoch"]
        if kind == "batch":
            starts = event["new"] == "started"
            if last and last["ended"] is None and (starts or last["id"] == subject):
                last["ended"] = epoch
            if starts:
                last = found[subject] = RecordedBatch(id=subject, name=event["why"], started=epoch, ended=None)
        elif (batch := found.get(event.get("batch", ""))) and kind == "detail":
            batch.setdefault("details", {})[subject] = str(event["new"])
        elif batch and kind == "sign-off":
            batch["sign_off"] = SignOff(decision=str(event["new"]), who=event["who"], epoch=epoch, remark=event["why"])
    return list(found.values())


def find_batch(batches: Sequence[RecordedBatch], batch_id: str | None) -> RecordedBatch:
    """By its id, or else the one that is running."""
    if batch_id is None:
        if not batches or batches[-1]["ended"] is not None:
            raise Refused(say("No batch is running."))
        return batches[-1]
    if (batch := next((batch for batch in batches if batch["id"] == batch_id), None)) is None:
        raise Refused(say("The record has no batch with this id."))
    return batch


def detail_entries(batch: RecordedBatch, details: Mapping[str, str]) -> list[Entry]:
    """One for each detail that changes. What was signed as released stays as it was signed."""
    old = batch.get("details", {})
    changed = {name: text for name, text in details.items() if text != old.get(name, "")}
    if changed and _decision(batch) == "released":
        raise Refused(say("This batch has been released. Put it on hold before you change its details."))
    return [Entry("detail", name, old.get(name), text, batch["name"], batch["id"]) for name, text in changed.items()]


def note_entry(batch: RecordedBatch | None, text: str) -> Entry:
    batch_id = batch["id"] if batch else None
    return Entry("note", batch_id or "", None, None, text, batch_id)


def sign_off_entry(batch: RecordedBatch, decision: Decision, remark: str) -> Entry:
    """A later sign-off replaces an earlier one, and must say why. Both stay in the audit trail."""
    if batch["ended"] is None:
        raise Refused(say("This batch is still running. End it before you sign it off."))
    if _decision(batch) and not remark:
        raise Refused(say("This batch has been signed off before. Add a remark that says why you sign it again."))
    return Entry("sign-off", batch["id"], _decision(batch), decision, remark, batch["id"])


def _decision(batch: RecordedBatch) -> str | None:
    return batch["sign_off"]["decision"] if "sign_off" in batch else None
