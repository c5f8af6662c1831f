"""A batch's details, notes and sign-off over HTTP."""

import re

import pytest
from playwright.sync_api import expect

from drytwin.record import History, Record, RecordSpec
from drytwin.record.batches import batches_in, sign_off_entry
from tests.browser import confirm, go, layout_faults, opened, press, region
from tests.demo import demo
from tests.drytwin.reports.test_release_record import text_of
from tests.states import START, event
from tests.stations import MARKUP, NotingStation, client_of, write_shift
from tests.support import eventually

pytestmark = pytest.mark.scenario


class RecordingStation(NotingStation):
    def note(self, entries, who):
        with Record(self.record_path) as record:
            for entry in entries:
                record.note(entry.event(START + 600, who))


@pytest.fixture
def station(tmp_path):
    return RecordingStation(write_shift(tmp_path))


@pytest.fixture
def post(station):
    with client_of(station) as client:
        yield lambda path, **body: client.post(f"/api/{path}", json=body)


def trail(station):
    events = History(station.record_path).events(kinds=["detail", "note", "sign-off"])
    return [(each["kind"], each["who"], each["subject"], each["old"], each["new"]) for each in events]


def test_a_lot_from_its_details_to_its_release(station, post):
    assert post("batch/details", id="b1", lot=" 7 ", supplier="Київ-Агро").status_code == 204
    assert post("batch/details", id="b1", lot="8", supplier="Київ-Агро").status_code == 204
    assert post("notes", batch="b1", text="Two\r\nlines").status_code == 204
    assert "name of the person" in post("batch/sign-off", id="b1", decision="released", name=" ").text
    assert post("batch/sign-off", id="b1", decision="released", name="Olena").status_code == 204
    assert "has been released" in post("batch/details", id="b1", lot="9").text
    assert "Add a remark" in post("batch/sign-off", id="b1", decision="held", name="Olena").text
    assert post("batch/sign-off", id="b1", decision="held", name="Olena", remark="Wrong lot").status_code == 204
    assert trail(station) == [
        ("detail", "local operator", "lot", None, "7"),
        ("detail", "local operator", "supplier", None, "Київ-Агро"),
        ("detail", "local operator", "lot", "7", "8"),
        ("note", "local operator", "b1", None, None),
        ("sign-off", "Olena (local operator)", "b1", None, "released"),
        ("sign-off", "Olena (local operator)", "b1", "released", "held"),
    ]
    (batch,) = History(station.record_path).batches()
    assert (batch["details"], batch["sign_off"]["remark"]) == ({"lot": "8", "supplier": "Київ-Агро"}, "Wrong lot")


def test_the_report_as_it_was_signed_outlasts_the_ticks(station):
    def text(path):
        return text_of(client.get(path, params={"batch": "b1"}).raise_for_status().text)

    with client_of(station) as client:
        assert client.get("/report/signed?batch=b1").status_code == 409
        client.post("/api/batch/details", json={"id": "b1", "lot": "117"})
        client.post("/api/batch/sign-off", json={"id": "b1", "decision": "released", "name": "Day shift"})
        eventually(lambda: client.get("/api/batches").json()[0].get("signed_report"), 120)
        with Record(station.record_path, RecordSpec(days=100 / 86400)):
            pass
        signed, later = text("/report/signed"), text("/report")
    (file,) = (station.record_path.parent / "signed-reports").iterdir()
    for each in (signed, later):
        assert "Lot 117" in each and "Sign-off Released Day shift (local operator)" in each
    assert "Processed 30.0 kg Off-spec 6.0 kg" in signed
    assert "this report has no figures" in later and file.name in later and "off-spec" not in later.lower()


def test_a_signed_report_that_could_not_be_saved_is_saved_later(station, caplog, monkeypatch):
    monkeypatch.setattr("drytwin.screen.routes.documents.RETRY_S", 0.05)
    station.note([sign_off_entry(History(station.record_path).batches()[0], "held", "")], "Day shift")
    (obstacle := station.record_path.parent / "signed-reports").touch()
    with client_of(station) as client:
        eventually(lambda: "A signed report was not saved" in caplog.text)
        obstacle.unlink()
        eventually(lambda: client.get("/report/signed?batch=b1").status_code == 200, 120)


def test_what_cannot_be_is_refused_and_leaves_no_trace(station, post):
    with Record(station.record_path) as record:
        record.note(event(START + 590, "batch", subject="b2", old=None, new="started"))
    for path, body, cause in [
        ("batch/sign-off", {"id": "b2", "decision": "released", "name": "Olena"}, "still running"),
        ("batch/sign-off", {"id": "b1", "decision": "fine", "name": "Olena"}, "decision"),
        ("batch/details", {"id": "b9", "lot": "7"}, "no batch"),
        ("batch/details", {"lot": "7\n8"}, "one line"),
        ("notes", {"text": "  "}, "text"),
        ("notes", {"text": "x" * 2001}, "2000"),
    ]:
        answer = post(path, **body)
        assert answer.status_code in (409, 422) and cause in answer.text, path
    assert trail(station) == []


def test_details_of_a_batch_that_has_left_the_record_are_passed_over():
    assert batches_in([event(START, "detail", subject="lot", new="7", batch="gone")]) == []


def test_a_lot_is_released_in_the_browser(browser, tmp_path):
    with (
        demo("soy-micronizer", tmp_path) as running,
        opened(browser, running.url, (390, 844), expected=["422"], timezone_id="UTC") as page,
    ):
        running.client.post("/api/batch/end")
        go(page, "Batches")
        for label, text in {"New batch": "Lot 7", "Lot": "117", "Supplier": MARKUP}.items():
            region(page, "Batch").get_by_label(label, exact=True).fill(text)
        press(page, "Start batch…")
        confirm(page, "Start")
        row = region(page, "Batch reports").get_by_role("row").filter(has_text="Lot 7")
        expect(row).to_contain_text(f"117 · {MARKUP}")
        page.get_by_label("New note").fill("Two bags were torn.")
        press(page, "Add note")
        expect(region(page, "Notes")).to_contain_text("Two bags were torn.")
        old = {"signal": "lab_moisture", "value": 0.1, "taken": running.get("state")["epoch"] - 86400}
        assert running.client.post("/api/samples", json=old).headers["x-outcome"] == "too old"
        press(page, "End batch…")
        confirm(page, "End")

        press(row, "Sign off…")
        page.get_by_label("Decision").select_option("released")
        page.get_by_label("Remark").fill("The lab agrees.")
        confirm(page, "Sign off")
        expect(page.get_by_role("dialog")).to_contain_text("needs the name")
        page.get_by_label("Your name").fill("Day shift")
        confirm(page, "Sign off")
        expect(row).to_contain_text("ReleasedDay shift (local operator)")
        assert page.evaluate("document.documentElement.scrollWidth") <= 390

        with page.expect_popup() as report:
            row.get_by_role("link", name="Report as signed").click()
        for text in (MARKUP, "Two bags were torn.", "Released. The lab agrees.", "It came too late to correct"):
            expect(report.value.locator("body")).to_contain_text(text)
        for heading in ("Processed", "Off-spec", "May be off-spec"):
            expect(
                report.value.locator("dl > div").filter(has_text=re.compile(rf"^{heading}\d+\.\d+\skg"))
            ).to_be_visible()
        assert layout_faults(report.value) == []
        report.value.emulate_media(media="print")
        expect(report.value.locator(".watermark")).to_have_css("position", "fixed")
        expect(report.value.locator(".watermark")).to_have_text("Simulated")
