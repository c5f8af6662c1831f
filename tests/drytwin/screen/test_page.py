"""The page in Chromium, against a station whose every number is known."""

import re
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from drytwin.screen import ScreenSpec
from drytwin.screen.accounts import Accounts
from drytwin.screen.server import serve
from tests.browser import confirm, go, lines, opened, press, region
from tests.states import START
from tests.stations import DESCRIPTION, FORECAST, GOAL, MARKUP, tick
from tests.support import eventually, free_port

pytestmark = pytest.mark.scenario


def test_the_verdict_follows_the_estimate(page, station):
    verdict, core = page.locator(".verdict"), region(page, "Core temperature")
    expect(verdict).to_have_text("✓ Product within limits")
    expect(region(page, "Moisture")).to_contain_text("20.0% w.b.")
    expect(region(page, "Moisture")).to_contain_text("uncalibrated")
    expect(core).not_to_contain_text("uncalibrated")

    station.latest = tick(601, estimates={"core_temperature": {"value": 153.0, "sd": 1.5}})
    expect(core).to_contain_text("± 3.0 KNear limit")
    station.latest = tick(602, core=155.1)
    expect(verdict).to_have_text("⚠ Out of limitsCore temperature high")
    station.latest = tick(603, estimates={}, readings={"belt_speed": {"value": 0.04, "quality": "stale"}})
    expect(verdict).to_contain_text("No estimate")
    expect(page.locator(".instruments")).to_have_text("Belt speed✕ Bad")
    go(page, "Devices")
    expect(region(page, "Signals")).to_contain_text("✕ stale")


def test_a_setpoint_is_told_from_its_measurement(browser, client, station, monkeypatch):
    monkeypatch.setitem(DESCRIPTION, "actuators", DESCRIPTION["actuators"] | {"power": {"min": 0, "max": 40}})
    monkeypatch.setitem(DESCRIPTION, "unmeasured", ["power"])
    readings = {"belt_speed": {"value": 0.04, "quality": "good"}, "power": {"value": 30, "quality": "good"}}
    station.latest = tick(601, setpoints={"belt_speed": 0.05, "power": 30}, readings=readings)
    with opened(browser, f"{client.base_url}#control") as page:
        form = region(page, "What if")
        expect(form.locator("th")).to_have_text(["Setting", "Measured", "Setpoint", "Try"])
        expect(form.locator("td:nth-child(2)")).to_have_text(["0.0400 m/s", "no sensor"])
        expect(form.locator("td:nth-child(3)")).to_have_text(["0.0500 m/s", "30.0 kW"])
        go(page, "Devices")
        expect(region(page, "Signals").locator("dd")).to_have_text(["set to 0.0500 m/s 0.0400 m/s", "set to 30.0 kW"])


def test_a_band_that_would_be_impossible_is_a_range(page, station):
    cases = [("moisture", 1 / 9, 0.1, "0 to 24 % w.b."), ("power", 36, 10, "16 to 40 kW"), ("power", 36, 1, "± 2.0 kW")]
    cases += [("power", 40, 1e-6, "39.9 to 40 kW"), ("power", -5, 1, "± 2.00 kW")]
    for second, (name, value, sd, text) in enumerate(cases, 601):
        station.latest = tick(second, estimates={name: {"value": value, "sd": sd}})
        expect(region(page, name.capitalize()).locator(".margin")).to_have_text(text)


def test_a_crossing_names_its_premise_and_is_announced_in_automatic_only_if_unavoidable(page, station):
    station.shown = {"forecast": FORECAST | {"countdowns": [{"text": "It passes 155", "kind": "limit", "seconds": 38}]}}
    expect(page.locator(".countdowns")).to_have_text("If the settings stay as they are:It passes 155in 38 s")
    station.latest = tick(601, mode={"requested": "automatic", "actual": "automatic", "cause": None})
    expect(page.locator(".countdowns")).to_be_hidden()
    kept = {"text": "It passes 155", "kind": "limit", "seconds": 38, "unavoidable": False}
    lost = {"text": "It passes 160", "kind": "limit", "seconds": 50, "unavoidable": True}
    station.shown = {"forecast": FORECAST | {"countdowns": [kept, lost]}}
    expect(page.locator(".countdowns")).to_have_text(
        "If the settings stay as they are:It passes 160in 50 sAutomatic cannot keep this limit."
    )


def test_settings_on_their_way_are_shown(page, station):
    station.latest, station.shown = tick(601, setpoints={"belt_speed": 0.03}), {"on_the_way": {"belt_speed": 0.05}}
    expect(region(page, "Proposal")).to_contain_text(re.compile(r"on their way.*0\.0300\sm/s↑\s0\.0500"))
    station.shown = {}
    expect(region(page, "Proposal")).to_contain_text("No change is proposed")


def test_a_proposal_tells_its_age_and_that_it_scrolls(page, station):
    change = {"signal": "belt_speed", "now": 0.03, "proposed": 0.05}
    offer = {"id": "p", "expires": START + 621, "predicted": {}, "binding": None, "feasible": True, "reason": "Hot."}
    station.latest = tick(601, proposals=[offer | {"changes": [change] * 60}])
    expect(page.locator(".proposal.more")).to_contain_text("as of 40 s ago · expires in 20 s")
    page.locator(".proposal .scrolls").evaluate("(list) => list.scrollTo(0, list.scrollHeight)")
    expect(page.locator(".proposal.more")).to_have_count(0)


def test_the_colours_run_from_the_start_to_the_limit_or_else_only_widen(page, station):
    def legend_at(temperature):
        cut = {"title": f"At {temperature}", "axis": "", "position_m": [0, 1], "moisture": None, "boundaries_m": []}
        cut["temperature"] = [temperature] * 2
        station.shown = {"picture": {"kind": "body", "shape": "sphere", "machine": None, "cut": cut}}
        expect(page.locator(".picture")).to_contain_text(cut["title"])
        return re.findall(r"\d+", page.locator(".picture .legend").inner_text())

    assert [legend_at(each) for each in (21, 90, 170)] == [["20", "155"]] * 3
    station.latest = tick(601, goal=GOAL | {"limits": {}})
    expect(page.locator(".picture .legend")).to_contain_text("180")
    assert legend_at(30) == ["0", "180"]


def test_typed_numbers_and_times_arrive_in_the_products_units(page, station):
    go(page, "Batches")
    page.get_by_label("Taken at").fill("2023-11-15T07:20")
    for typed, complaint in [("1,234", "two ways"), ("12..5", "not a number"), ("100", "between 0 and 100")]:
        page.get_by_label("Result").fill(typed)
        press(page, "Enter…")
        expect(page.locator("#notice")).to_contain_text(complaint)
    page.get_by_label("Result").fill(" 12,5")
    press(page, "Enter…")
    confirm(page, "Enter")
    expect(page.locator("#notice")).to_contain_text("Lab result entered")
    assert station.calls == [("enter_sample", "lab_moisture", 12.5 / 87.5, START + 400, "local operator")]


def test_a_lab_result_is_held_against_the_estimate_of_its_time(page, station):
    """The record has 20 % w.b. from 07:13:20 to 07:23:20, and the product has since dried to 10 %."""
    station.latest = tick(4200, estimates={"moisture": {"value": 1 / 9, "sd": 0.005}})
    go(page, "Batches")
    expect(page.get_by_label("Taken at")).to_have_value("2023-11-15T08:23:20")
    cases = [
        ("08:23:20", "0,090", r"0\.090\s% w\.b\.Estimate now10\.0\s% w\.b\.±\s0\.8", ["far below"]),
        ("08:23:20", "11,3", r"11\.3\s% w\.b\.Estimate now", []),  # 2.8 sd with the lab's own error, 3.3 without
        ("07:20", "20.5", r"when it was taken20\.0.*Estimate now10\.0", []),
        ("07:20", "10", r"when it was taken20\.0", ["far below"]),
        ("08:00", "15", "No estimate is on record for that time", ["far above"]),
    ]
    for taken, typed, shown, warnings in cases:
        page.get_by_label("Taken at").fill(f"2023-11-15T{taken}")
        page.get_by_label("Result").fill(typed)
        press(page, "Enter…")
        expect(page.get_by_role("dialog")).to_contain_text(re.compile(shown))
        assert re.findall(r"far \w+", page.get_by_role("dialog").inner_text()) == warnings
        confirm(page, "Cancel")
        expect(page.locator("dialog")).to_have_count(0)
    assert station.calls == []


def test_a_change_needs_confirmation_and_a_refusal_is_shown(page, station):
    expect(page.locator(".verdict")).to_be_visible()
    page.keyboard.press("3")
    page.get_by_label("Core temperature max").fill("156,5")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("145.0 to 156.5 °C")
    page.keyboard.press("Enter")  # Cancel has the focus
    expect(page.locator("dialog")).to_have_count(0)
    assert station.calls == []

    press(page, "Change…")
    confirm(page, "Change")
    expect(page.locator("#notice")).to_contain_text("Goal changed")
    assert station.calls == [
        ("change_goal", None, {}, {"core_temperature": {"min": 145, "max": 156.5}}, "local operator")
    ]

    station.refusal = "The drive is in local mode."
    page.get_by_label("Belt speed").fill("0,04")
    press(page, "Apply…")
    confirm(page, "Write")
    expect(page.locator("#notice")).to_contain_text("✕ The drive is in local mode.")


def test_a_past_range_an_earlier_batch_and_a_zoom(page):
    go(page, "Trends")
    page.get_by_label("From").fill("2023-11-15T07:21")
    page.get_by_label("To", exact=True).fill("2023-11-15T07:23")
    page.get_by_label("Earlier batch").select_option("b1")
    press(page, "Show")
    eventually(lambda: set(lines(page).get("≈ Core temperature", ())) == {140, 150})
    eventually(lambda: 160 in lines(page).get("Earlier batch", ()))

    box = page.locator(".nsewdrag").last.bounding_box()
    for share, action in [(0.25, page.mouse.down), (0.5, page.mouse.up)]:
        page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2, steps=3)
        action()
    expect(page.get_by_label("From")).to_have_value(re.compile("07:21:(29|30)"))


def test_what_users_typed_stays_text(page, station):
    alarm = {"id": "a", "priority": "low", "cause": MARKUP, "action": "", "since": START, "active": True}
    batch = {"id": "b2", "name": MARKUP, "started": START}
    station.latest = tick(601, batch=batch, alarms=[alarm | {"acknowledged": False}])
    for part in ("header", "#banner", ".activity"):
        expect(page.locator(part)).to_contain_text(MARKUP)
    page.locator(".scatterlayer .point").first.hover(force=True)
    expect(page.locator(".hoverlayer")).to_contain_text(MARKUP)
    go(page, "Batches")
    expect(region(page, "Batch reports")).to_contain_text(MARKUP)
    expect(page.locator("img")).to_have_count(0)


def test_a_viewer_signs_in_and_the_screen_mends_after_a_restart(browser, station, tmp_path):
    spec = ScreenSpec(port=free_port(), accounts=tmp_path / "accounts.json")
    Accounts(spec.accounts).add("wall", "viewer", "a long password")
    with (
        ExitStack() as running,
        opened(browser, running.enter_context(serve(station, spec)), expected=["net::ERR"]) as page,
    ):
        page.get_by_label("Name").fill("wall")
        page.get_by_label("Password").fill("a long password")
        page.keyboard.press("Enter")
        figure = region(page, "Core temperature").locator(".figure b")
        expect(figure).to_have_text("150.0")
        expect(page.locator("#mode")).to_be_disabled()

        running.close()
        expect(page.locator("#banner")).to_contain_text("No connection to the twin")
        expect(figure).to_have_css("text-decoration-line", "line-through")

        station.latest = tick(700, core=151)
        running.enter_context(serve(station, spec))
        expect(figure).to_have_text("151.0")
        expect(figure).to_have_css("text-decoration-line", "none")
