"""An operator's day in Chromium, against the real demo: emulated devices, twin, record and screen."""

import csv
import re
import shlex
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest
from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import expect
from pymodbus.client import ModbusTcpClient

from tests.browser import confirm, go, layout_faults, lines, opened, press, region
from tests.demo import demo
from tests.support import eventually, program

pytestmark = pytest.mark.scenario

OTHER_PLANTS = ["gas-micronizer", "belt-dryer", "tower-dryer"]
OTHER_PLANTS += ["walnut-dryer", "rapeseed-drum", "tray-evaporator", "milk-pallet"]
PATIENCE_S = 180
EMITTER_POWER = 252  # the controller's register, in tenths of a percent


@pytest.fixture(scope="module")
def micronizer(tmp_path_factory):
    with demo("soy-micronizer", tmp_path_factory.mktemp("demo"), "--speed", 3) as running:
        yield running


def emitter_powers(micronizer):
    with ModbusTcpClient("127.0.0.1", port=micronizer.ports["emitters_1"], timeout=30) as device:
        return [device.read_holding_registers(EMITTER_POWER, device_id=zone).registers[0] / 10 for zone in (1, 2, 3)]


def watch(page):
    core = region(page, "Exit core temperature")
    expect(core).to_contain_text(re.compile(r"1[45]\d\.\d°C.*±\s\d.*true\s1[45]\d\.\d"))
    expect(page.get_by_role("img", name=re.compile(r"Surface temperature.*3: 1\d\d\.\d\s°C"))).to_be_visible()
    wanted = {"≈ Exit core temperature", "Forecast as set now\u00a0*", "True (simulated)"}
    eventually(lambda: wanted <= set(lines(page)), PATIENCE_S)


def accept_a_proposal(page, micronizer):
    before = emitter_powers(micronizer)
    press(page, "Wetter feed")
    expect(page.get_by_role("button", name="Wetter feed")).to_have_attribute("aria-pressed", "true")

    def accepted():
        """A proposal that breaks a limit must be confirmed. One may also expire under the pointer; another comes."""
        if page.get_by_role("dialog").is_visible():
            expect(page.get_by_role("dialog")).to_contain_text("the forecast breaks a limit")
            confirm(page, "Accept")
        elif not answers or not answers[-1].ok:
            with suppress(PlaywrightTimeout):
                offer = region(page, "Proposal").filter(has_text="Emitter power")
                offer.get_by_role("button", name="Accept").click(timeout=2000)
        page.wait_for_timeout(500)
        return any(answer.ok for answer in answers)

    answers = []
    page.on("response", lambda answer: answer.url.endswith("/accept") and answers.append(answer))
    eventually(accepted, PATIENCE_S)
    eventually(lambda: emitter_powers(micronizer) != before, PATIENCE_S)
    assert {event["who"] for event in micronizer.get("events", kind="write")} == {"local operator"}

    def agree():
        shown = micronizer.get("state")["setpoints"]
        return emitter_powers(micronizer) == pytest.approx([shown[f"emitter_power_{zone}"] for zone in (1, 2, 3)])

    eventually(agree, PATIENCE_S)


def try_more_power(page):
    go(page, "Control")
    page.get_by_label(re.compile("Emitter power.*2")).fill("99,5")
    expect(page.locator(".chart")).to_contain_text("Forecast")
    press(page, "Predict")
    row = region(page, "Predicted effect").get_by_role(
        "row", name=re.compile(r"^Exit core temperature \D*\d+\.\d °C.*±")
    )
    expect(row).to_be_visible()
    held, tried = (float(text.split()[0]) for text in row.locator(".estimated").all_inner_texts())
    assert tried > held + 3
    go(page, "Overview")


def go_automatic(page, micronizer):
    page.locator("#mode").click()
    page.get_by_role("radio", name="Automatic").check()
    confirm(page, "Confirm")
    eventually(lambda: "twin" in [event["who"] for event in micronizer.get("events", kind="write")], PATIENCE_S)
    expect(page.locator("#mode")).to_have_text("ModeAutomatic")


def lose_the_sensors(page, micronizer):
    press(page, "Pulled cable")
    expect(page.locator("#mode")).to_contain_text("automatic is off")
    expect(page.locator(".instrument.faulty").first).to_be_visible()
    go(page, "Devices")
    expect(region(page, "Devices").get_by_role("row", name="plc")).to_contain_text("No connection")

    go(page, "Alarms")
    alarm = region(page, "Alarms").get_by_role("row", name="No answer from plc")
    press(alarm, "Acknowledge")
    # Consequences may join the group after the press, so its row need not stay acknowledged.
    eventually(
        lambda: any(each["acknowledged"] for each in micronizer.get("state")["alarms"] if each["id"] == "device:plc"),
        PATIENCE_S,
    )
    expect(region(page, "History")).to_contain_text("Acknowledged: No answer from plc")
    about_hardware = [each["id"] for each in micronizer.get("state")["alarms"] if re.match("device|signal", each["id"])]
    assert about_hardware == ["device:plc"]

    press(page, "Pulled cable")
    expect(alarm).to_have_count(0)
    expect(page.locator("#mode")).to_contain_text("automatic is off")


def enter_a_sample(page, micronizer):
    go(page, "Batches")
    page.get_by_role("combobox").select_option("lab_moisture")
    page.get_by_label("Result").fill("9,5")
    taken = micronizer.get("state")["epoch"] - 20
    page.get_by_label("Taken at").focus()
    page.get_by_label("Taken at").evaluate(
        "(input, epoch) => input.value = new Date(epoch * 1e3).toISOString().slice(0, 19)", taken
    )
    press(page, "Enter…")
    confirm(page, "Enter")
    expect(region(page, "Lab sample")).to_contain_text("9.5 % w.b.")


def stop_the_belt(page, micronizer):
    go(page, "Overview")
    figures = region(page, "Further estimates")
    expect(figures).to_contain_text("kWh/t")
    press(page, "Stopped belt")
    expect(page.locator("#banner")).to_contain_text("The belt has stoppedCheck that the heat is off")
    expect(page.locator("#banner")).not_to_contain_text("proposal")
    expect(figures).to_contain_text("Specific energy– –")
    eventually(lambda: micronizer.get("live")["view"]["forecast"]["estimates"]["specific_energy"][0]["value"] is None)
    recorded = micronizer.get("trend", name="estimates.specific_energy")["estimates.specific_energy"]["max"]
    assert max(filter(None, recorded)) < 1500  # about 240 kWh/t at full speed
    press(page, "Stopped belt")
    expect(figures).to_contain_text("kWh/t")
    go(page, "Batches")


def print_the_report(page):
    press(page, "End batch…")
    confirm(page, "End")
    expect(page.locator("header")).to_contain_text("None running")
    with page.expect_download() as download:
        region(page, "Batch reports").get_by_role("link", name="CSV").click()
    with Path(download.value.path()).open(encoding="utf-8-sig", newline="") as file:
        (sample,) = [row for row in csv.DictReader(file) if row["lab_moisture_measured"] == str(9.5 / 90.5)]
    assert float(sample["lab_moisture_age_s"]) >= 20

    with page.expect_popup() as popup:
        region(page, "Batch reports").get_by_role("link", name="Report", exact=True).click()
    report = popup.value
    for text in ("Batch report: Demo batch", "kWh/t", "No answer from plc", ", local operator", "Emitter power"):
        expect(report.locator("body")).to_contain_text(text)
    report.wait_for_load_state()
    report.evaluate("() => { window.print = () => (document.title = 'printed') }")
    press(report, "Print")
    expect(report).to_have_title("printed")
    assert report.pdf().startswith(b"%PDF")


def test_an_operators_day(browser, micronizer):
    with opened(browser, micronizer.url, (1024, 768), expected=["409"], timezone_id="UTC") as page:
        watch(page)
        accept_a_proposal(page, micronizer)
        try_more_power(page)
        go_automatic(page, micronizer)
        lose_the_sensors(page, micronizer)
        enter_a_sample(page, micronizer)
        stop_the_belt(page, micronizer)
        print_the_report(page)


def test_the_demo_opens_uncertain_and_the_samples_that_it_suggests_narrow_the_band(browser, tmp_path):
    def sd():
        return running.get("state")["estimates"]["core_temperature"]["sd"]

    with demo("soy-micronizer", tmp_path) as running, opened(browser, running.url, (1024, 768)) as page:
        expect(page.locator(".verdict")).to_contain_text(re.compile("Uncertain.*A lab sample would help"))
        expect(region(page, "About this demo")).to_contain_text("Press “Take samples”")
        before = sd()
        press(page, "Take samples")
        expect(page.locator(".verdict")).to_contain_text("Product within limits")
        assert sd() < before / 2
        assert [event["why"] for event in running.get("events", kind="alarm") if event["subject"] != "late"] == []
        assert running.get("events", kind="sample")[0]["epoch"] - running.get("events", kind="twin")[-1]["epoch"] < 5


def test_the_manuals_requests_work_and_its_routes_exist(micronizer):
    manual = (Path(__file__).parents[3] / "docs" / "http-api.md").read_text(encoding="utf-8")
    micronizer.client.post("/api/batch/end")
    for command in re.findall(r"^curl (.*)", manual.replace("http://127.0.0.1:8050", micronizer.url), re.MULTILINE):
        subprocess.run([program("curl"), "--noproxy", "*", *shlex.split(command)], check=True, capture_output=True)
    assert micronizer.get("state")["batch"]["name"] == "Lot 7"
    for method, path in re.findall(r"`(GET|POST|DELETE) (/\S*)`", manual):
        assert micronizer.client.request("OPTIONS", path).status_code == 405, f"{method} {path}"


def opening_alarms(running):
    """By the plant's clock: later, its feed wanders and may rightly raise one. `late` is this computer's own."""
    state = running.get("state")
    end = state["batch"]["started"] + max(60, 4 * state["period_s"])
    eventually(lambda: running.get("state")["epoch"] > end, PATIENCE_S)
    return [event["why"] for event in running.get("events", kind="alarm", end=end) if event["subject"] != "late"]


@pytest.mark.parametrize("plant", OTHER_PLANTS)
def test_each_demo_opens_calm_and_fits_three_sizes_in_ukrainian(browser, plant, tmp_path):
    """Its texts are the longer ones."""
    file = tmp_path / "line.yaml"
    file.write_text(f"extends: {plant}\nscreen: {{language: uk, temperature_unit: degF}}\n")
    with demo(file, tmp_path, "--speed", 10) as running, opened(browser, running.url, (1024, 768)) as page:
        expect(page.locator(".picture .coloured").first).to_be_visible()
        expect(page.locator(".chart")).to_contain_text("Прогноз")
        assert running.get("state")["warnings"] == []
        assert opening_alarms(running) == []
        expect(page.locator(".introduction li").last).to_be_in_viewport(ratio=0.99)
        for title in ("Тренди", "Керування", "Тривоги", "Пристрої", "Партії", "Огляд"):
            go(page, title)
            expect(page).to_have_title(re.compile(title))
            assert layout_faults(page) == [], title
        assert re.findall(r"°C|[A-Za-z]{4,}", page.locator("main").inner_text()) == []
        for width, height in ((1920, 1080), (390, 844)):
            page.set_viewport_size({"width": width, "height": height})
            eventually(lambda: layout_faults(page) == [])
