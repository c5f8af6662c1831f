"""The page in Ukrainian and °F, while the API and the record keep English and °C."""

import re

import pytest
from playwright.sync_api import expect

from drytwin.text.messages import Amount, Name, say, wording
from tests.browser import confirm, go, layout_faults, lines, opened, press, region
from tests.states import START, event
from tests.stations import NotingStation, client_of, tick, write_record
from tests.support import eventually

pytestmark = pytest.mark.scenario

HOT = say("{Name} is above {limit}", name=Name("core_temperature"), limit=Amount(155, "degC"))
ALARM = {"id": "hot", "priority": "high", "cause": HOT, "since": START, "active": True, "acknowledged": False}
ALARM |= {"action": say("New settings are on their way. Set this product aside.")}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    events = [
        event(START + 1, "alarm", subject="old", old=None, new="high", why="Moisture is above 9.0% wet basis"),
        event(START + 2, "alarm", subject="belt", old=None, new="high", why="The belt has stopped"),
        event(START + 3, "alarm", subject="hot", old=None, new="high", why=HOT, wording=wording([HOT])),
        event(START + 4, "batch", subject="b", old=None, new="started", why="The belt has stopped"),
    ]
    station = NotingStation(write_record(tmp_path_factory.mktemp("record"), map(tick, range(590, 601)), events))
    with client_of(station, language="uk", temperature_unit="degF") as client:
        yield station, client


def test_the_api_keeps_english_and_celsius(client, station):
    station.latest, station.refusal = tick(601, core=160, alarms=[ALARM]), say("No batch is running.")
    for headers, cause, refusal in [
        ({"accept-language": "uk"}, "Core temperature is above 155.0 °C", "No batch is running."),
        ({"prefer": "display"}, "Температура ядра вище 311,0 °F", "Жодна партія не триває."),
    ]:
        state = client.get("/api/state", headers=headers).json()
        assert (state["alarms"][0]["cause"], state["estimates"]["core_temperature"]["value"]) == (cause, 160)
        assert client.get("/api/events?kind=alarm", headers=headers).json()[-1]["why"] == cause
        assert client.post("/api/batch/end", headers=headers).json() == {"detail": refusal}


def test_the_page_shows_and_takes_local_numbers_in_fahrenheit(page, station):
    station.latest = tick(601, estimates={"core_temperature": {"value": 160, "sd": 1}}, alarms=[ALARM])
    expect(page.locator("#banner")).to_contain_text("Температура ядра вище 311,0 °FНові уставки вже застосовуються.")
    expect(region(page, "Температура ядра")).to_contain_text(re.compile(r"320,0°F±\s3,6\s°F.*мін\. 293\s°F"))
    expect(page.locator("header")).to_contain_text("15.11.2023")
    expect(page.locator("footer")).to_contain_text("Переклад зроблено мовною моделлю")
    eventually(lambda: 302 in lines(page).get("≈ Температура ядра", ()))
    assert page.locator("html").get_attribute("lang") == "uk" and "°C" not in page.locator("body").inner_text()

    go(page, "Керування")
    page.get_by_label("Температура ядра макс.").fill("316,400")
    press(page, "Змінити…")
    confirm(page, "Змінити")
    eventually(lambda: station.calls)
    assert station.calls == [
        ("change_goal", None, {}, {"core_temperature": {"min": 145, "max": 158}}, "local operator")
    ]


def test_old_events_still_show_and_a_users_text_is_not_translated(browser, client):
    with opened(browser, f"{client.base_url}#alarms", (390, 844)) as page:
        texts = region(page, "Журнал").locator("td:nth-child(3)")
        expect(texts).to_have_text(
            ["Температура ядра вище 311,0 °F", "Стрічка зупинилася", "Moisture is above 9.0% wet basis"]
        )
        press(page, "Інші дії")
        expect(texts).to_have_text(["Партію розпочато: The belt has stopped"])
        assert layout_faults(page) == []
