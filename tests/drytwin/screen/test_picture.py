"""The picture of any conveyor, and what the demo and the tiles say, in Chromium."""

import math

import pytest
from playwright.sync_api import expect

from drytwin.live.description import describe
from drytwin.plantfile import load_plant
from tests.browser import go, layout_faults, opened, press, region
from tests.states import START
from tests.stations import DESCRIPTION, tick

pytestmark = pytest.mark.scenario

CUT = {"title": "Cut", "axis": "", "position_m": [0, 0.003], "temperature": [90, 99], "moisture": None}
CUT |= {"boundaries_m": []}
PLAIN = {"emitter": None, "air_flow": None, "power": None, "air": None, "exhaust": None}
ZONES = [
    PLAIN | {"start": 0, "end": 0.3, "emitter": "gas", "power": "power"},
    PLAIN | {"start": 0.3, "end": 0.6, "air_flow": "up", "exhaust": "core_temperature"},
    PLAIN | {"start": 0.6, "end": 0.95, "air_flow": "down"},
    PLAIN | {"start": 0.95, "end": 1},
]


def picture(temperatures, kind="belt", **more):
    machine = CUT | {"title": "Along", "position_m": list(range(len(temperatures))), "temperature": temperatures}
    return {"picture": {"kind": kind, "shape": "sphere", "machine": machine | more, "cut": CUT}}


def centres(page, selector):
    return page.locator(selector).evaluate_all("all => all.map(e => e.getBBox()).map(box => box.x + box.width / 2)")


def test_a_conveyor_shows_its_zones_their_air_and_its_empty_stretch(browser, client, station, monkeypatch):
    monkeypatch.setitem(DESCRIPTION, "zones", ZONES)
    station.latest = tick(601, readings={"power": {"value": 30, "quality": "good"}})
    station.shown = picture([20, 40, 60] + [math.nan] * 5 + [120, 140, 150])
    with opened(browser, str(client.base_url)) as page:
        zones = page.locator(".picture .zone")
        expect(zones).to_have_count(4)
        kinds = [
            {kind for kind in ("flame", "ray", "flow", "open") if zone.locator(f".{kind}").count()}
            for zone in zones.all()
        ]
        assert kinds == [{"flame", "ray"}, {"flow"}, {"flow"}, {"open"}]
        turns = [zones.nth(at).locator(".flow").first.get_attribute("transform").split()[-1] for at in (1, 2)]
        assert turns == ["rotate(-90)", "rotate(90)"]
        expect(page.locator(".picture")).to_contain_text("Exhaust≈ 150.0 °C")
        expect(page.locator(".instruments")).to_have_text("")  # its one reading stands in the picture
        pieces = centres(page, ".picture .piece")
        shares = [(each - pieces[0]) / (pieces[-1] - pieces[0]) for each in pieces]
        assert not [share for share in shares if 0.27 < share < 0.73] and len(shares) > 6

        station.shown = picture([50, 60], bed_temperature=[[20, 20, 150], [20, 20, 150]])
        expect(page.locator(".picture .level").first).to_be_visible()
        fills = page.locator(".picture .level").evaluate_all(
            "all => all.map(e => [e.y.baseVal.value, e.getAttribute('fill')])"
        )
        top, middle, bottom = (fill for _, fill in sorted({tuple(each) for each in fills}))
        assert top != middle == bottom
        for width in (1920, 1024, 390):
            page.set_viewport_size({"width": width, "height": 800})
            go(page, "Overview")
            assert layout_faults(page) == []


def test_an_unknown_kind_of_machine_is_a_plain_conveyor_and_a_bare_exit_is_no_product(page, station):
    station.shown = picture([20, 150], kind="spiral")
    expect(page.locator(".picture .piece").first).to_be_visible()
    station.shown["picture"]["cut"] = CUT | {"temperature": [math.nan] * 2}
    station.latest = tick(601, core=None, verdict=None, chance=None)
    expect(page.locator(".picture")).to_contain_text("No product")
    expect(page.locator(".verdict strong")).to_have_text("✕ No product")
    station.shown = {}
    expect(page.locator(".picture")).to_be_hidden()


def test_the_demo_introduces_itself_and_words_its_figures_and_events(browser, client, station, monkeypatch):
    units = {"inhibitor": "mg/g", "residence_time": "s", "diffusivity": "m2/s"}
    labels = {name: {"text": name, "unit": unit, "calibrated": True} for name, unit in units.items()}
    monkeypatch.setitem(DESCRIPTION, "labels", DESCRIPTION["labels"] | labels)
    monkeypatch.setitem(DESCRIPTION, "disturbances", ["wetter-feed"])
    station.latest = tick(
        601,
        estimates={"inhibitor": {"value": 3.88e-9, "sd": 0}},
        constants={"diffusivity": {"value": 3.88e-9, "sd": 0}},
        readings={"residence_time": {"value": 3600, "quality": "good"}},
        sample_advice={"signal": "lab_moisture", "text": "A sample would help now."},
    )
    with opened(browser, str(client.base_url)) as page:
        about = region(page, "About this demo")
        expect(about).to_contain_text("Press “Wetter feed”")
        press(about, "Close")
        expect(page.locator(".hint")).to_have_text("A sample would help now. Enter a lab result")
        press(page, "Wetter feed")
        expect(page.locator("#notice")).to_contain_text("“Wetter feed” was switched on in the simulated plant.")
        expect(about).to_have_count(0)
        go(page, "Devices")
        for text in ("Inhibitor0.00 mg/g", "Residence_time1 h", "Diffusivity3.88×10⁻⁹ m²/s"):
            expect(page.locator("main")).to_contain_text(text)


def test_the_description_has_a_files_own_zones_and_sensors(shared):
    dryer = describe(load_plant(shared / "machines" / "belt-dryer.yaml"))
    assert [zone["exhaust"] for zone in dryer["zones"]] == [f"exhaust_temperature_{zone}" for zone in (1, 2, 3, 4)]
    assert all(zone["air_flow"] and zone["air"] and not zone["emitter"] for zone in dryer["zones"])
    assert {"energy_per_water", "gas_power", "electric_power"} <= set(dryer["overview"])
    assert describe(load_plant("soy-micronizer"))["pyrometers"] == pytest.approx(
        {f"surface_temperature_{zone}": zone / 3 for zone in (1, 2, 3)}
    )


def test_the_headline_is_what_the_plant_controls_unless_the_file_names_another():
    walnuts = load_plant("walnut-dryer")
    assert [describe(each)["headline"] for each in (load_plant("soy-micronizer"), walnuts)] == [
        "core_temperature",
        "moisture",
    ]
    assert describe(walnuts.changed({"headline": "core_temperature"}))["headline"] == "core_temperature"


@pytest.mark.parametrize("size", [(1920, 1080), (1024, 768)])
def test_a_long_proposal_leaves_the_introduction_whole(browser, client, station, monkeypatch, size):
    monkeypatch.setitem(DESCRIPTION, "disturbances", ["wetter-feed"])
    offer = {
        "id": "p",
        "expires": START + 650,
        "changes": [],
        "predicted": {},
        "feasible": True,
        "reason": "Hot. " * 300,
    }
    station.latest = tick(601, proposals=[offer], verdict="uncertain", chance=0.6)
    with opened(browser, str(client.base_url), size) as page:
        expect(page.get_by_role("button", name="Accept")).to_be_in_viewport(ratio=0.99)
        expect(region(page, "About this demo")).to_be_in_viewport(ratio=0.99)


def test_an_estimate_beyond_its_limit_is_not_amber_while_the_twin_cannot_tell(page, station):
    unsure = {"core": 156, "verdict": "uncertain", "chance": 0.3, "sample_advice": {"text": "A sample would help now."}}
    station.latest = tick(601, **unsure)
    expect(region(page, "Core temperature")).to_contain_text("May be high")
    expect(page.locator(".verdict")).to_contain_text("30 % · A lab sample would help")
    hot = {"id": "limit:core_temperature:above", "priority": "high", "cause": "Hot", "since": START, "active": True}
    station.latest = tick(602, alarms=[hot], **unsure)
    expect(region(page, "Core temperature")).to_contain_text("▲ Too high")
    expect(page.locator("body")).not_to_contain_text("sample would help")
