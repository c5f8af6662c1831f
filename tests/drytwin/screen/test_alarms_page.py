"""Alarms in Chromium: the cause first, groups, the sound, the shelf, and long texts on small screens."""

import pytest
from playwright.sync_api import expect

from tests.browser import confirm, go, layout_faults, opened, press, region
from tests.states import START
from tests.stations import tick
from tests.support import eventually

pytestmark = pytest.mark.scenario

LONG = "No answer from the programmable controller of line 7: the connection was refused, and then it timed out twice"
ADVICE = "Check its power, its cable and the switch in the cabinet beside the feeder. The twin reconnects by itself."
# On a busy computer the page may lose the twin for a moment, which has its own sound.
COUNT_TONES = """
window.tones = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (...when) {
  if (!document.body.classList.contains("stale")) tones.push(this.frequency.value);
  start.apply(this, when);
};
"""


def alarm(name, priority="high", **changes):
    plain = {"id": name, "priority": priority, "cause": f"{name} is wrong", "action": f"Mend {name}.", "since": START}
    return plain | {"active": True, "acknowledged": False, "caused_by": None, "shelved_until": None} | changes


GROUP = [
    alarm("plc", cause=LONG, action=ADVICE),
    alarm("core", caused_by="plc"),
    alarm("mode", "medium", caused_by="plc"),
]


def test_the_banner_names_the_cause_and_one_press_acknowledges_its_group(page, station):
    station.latest = tick(601, core=160, model_only=True, alarms=[*GROUP, alarm("mqtt", "low")])
    banner = page.locator("#banner")
    expect(banner).to_contain_text(f"{LONG}{ADVICE}Consequences: 2Other alarms: 1")
    expect(page.locator(".verdict strong")).to_have_text("✕ Model only")
    expect(banner).not_to_contain_text("core")
    press(banner, "Acknowledge all 3")
    eventually(lambda: station.calls == [("acknowledge_group", ["plc", "core", "mode"], "local operator")])
    go(page, "Alarms")
    causes = region(page, "Alarms").locator("td:nth-child(3)")
    expect(causes).to_have_text([LONG, "↳ core is wrong", "↳ mode is wrong", "mqtt is wrong"])


def test_an_alarm_is_shelved_for_a_time_and_leaves_the_banner(page, station):
    station.latest = tick(601, alarms=[alarm("sensor")])
    go(page, "Alarms")
    press(page, "Shelve…")
    page.get_by_role("dialog").get_by_label("Time").select_option("3600")
    confirm(page, "Shelve")
    eventually(lambda: station.calls == [("shelve", "sensor", 3600, "local operator")])
    station.latest = tick(602, alarms=[alarm("sensor", acknowledged=True, shelved_until=START + 602 + 1800)])
    expect(page.locator("#banner .line")).to_have_text("No alarmsShelved: 1")
    expect(region(page, "Alarms")).to_contain_text("It comes back in 30 min")
    press(page, "Unshelve")
    eventually(lambda: station.calls[1:] == [("shelve", "sensor", 0, "local operator")])


def test_an_alarm_sounds_by_its_priority_until_it_is_acknowledged_or_muted(page, station):
    def tones_for(second, *alarms):
        station.latest = tick(second, core=second - 450, alarms=list(alarms))
        expect(region(page, "Core temperature")).to_contain_text(f"{second - 450}.0")
        return page.evaluate("tones.splice(0)")

    page.evaluate(f"() => {{ {COUNT_TONES} }}")
    go(page, "Overview")  # a browser plays nothing before the first touch
    expect(page.locator("#sound")).to_have_text("SoundOn")
    quiet = [alarm("a", "low"), alarm("b", acknowledged=True), alarm("c", active=False)]
    assert tones_for(601, *quiet, alarm("d", shelved_until=START + 999)) == []
    medium, high = tones_for(602, alarm("a", "medium")), tones_for(603, alarm("a"))
    assert max(high) > max(medium)
    page.locator("#sound").click()
    expect(page.locator("#sound")).to_have_text("SoundOff")
    tones_for(604)
    assert tones_for(605, alarm("new")) == []


@pytest.mark.parametrize("size", [(390, 844), (1024, 768)])
def test_nothing_is_cut_on_a_phone_or_a_tablet(browser, client, station, size):
    station.latest = tick(601, core=160, alarms=[*GROUP, alarm("s", shelved_until=START + 999)])
    with opened(browser, str(client.base_url), size) as page:
        for text in (LONG, ADVICE):
            expect(page.locator("#banner").get_by_text(text)).to_be_in_viewport(ratio=1)
        for title in ("Overview", "Trends", "Control", "Alarms", "Devices", "Batches"):
            go(page, title)
            expect(page).to_have_title(f"{title} · Line 1")
            assert layout_faults(page) == [], title
