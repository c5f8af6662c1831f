"""Several lines on one page, from a real Mosquitto."""

import json

import pytest
from paho.mqtt.publish import multiple
from playwright.sync_api import expect

from drytwin.live.lines import Lines
from tests.browser import go, layout_faults, opened, region
from tests.services import Mosquitto
from tests.states import START
from tests.stations import DESCRIPTION, MARKUP, tick

pytestmark = pytest.mark.scenario

BELT = {"id": "belt", "priority": "high", "cause": "The belt has stopped", "action": "Clear it.", "since": START}
BELT |= {"active": True, "acknowledged": True}
COLD = BELT | {"id": "limit", "cause": "Too cold", "acknowledged": False, "caused_by": "belt"}


def test_each_line_shows_its_verdict_and_top_alarm_or_that_it_is_gone(browser, client, station, tmp_path, monkeypatch):
    def publish(*messages):
        multiple([(f"drytwin/{leaf}", text, 1, True) for leaf, text in messages], "127.0.0.1", broker.port)

    now = 0
    good = json.dumps(tick(1, verdict="within", chance=0.97))
    with Mosquitto(tmp_path) as broker, Lines(broker.spec, clock=lambda: now) as lines:
        publish(
            ("soy-micronizer/state", good),
            (f"{MARKUP}/state", json.dumps(tick(1, core=120, alarms=[BELT, COLD]))),  # as an earlier release sends it
            ("north%2F2/state", good),
            ("north%2F2/status", "offline"),
            ("garbled/state", "[1, 2"),
        )
        monkeypatch.setitem(DESCRIPTION, "has_broker", True)
        monkeypatch.setattr(station, "lines", lines.reports, raising=False)
        with opened(browser, str(client.base_url), (390, 844)) as page:
            go(page, "Lines")
            own = region(page, "soy-micronizer")
            expect(own).to_contain_text("✓ Product within limitsChance of being within limits: 97 %No alarms")
            expect(region(page, MARKUP)).to_contain_text("⚠ Out of limitsCore temperature low■HighThe belt has stopped")
            expect(region(page, "north/2")).to_contain_text("✕ Product unknown✕This twin is offline")
            expect(region(page, "garbled")).to_contain_text("Nothing is heard")
            assert layout_faults(page) == [] and page.locator("img").count() == 0

            now = 11
            expect(own).to_contain_text("✕ Product unknown✕Nothing is heard from this twin")
            publish(("soy-micronizer/state", good), ("garbled/state", ""))
            expect(own).to_contain_text("within limits")
            expect(region(page, "garbled")).to_have_count(0)
            broker.kill()
            expect(page.locator(".lines")).to_contain_text("The MQTT broker cannot be reached")
            expect(own).to_contain_text("Product unknown")
