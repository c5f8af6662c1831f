"""The figures on which a lot is released. Each tick of `tick` is one second, 0.1 kg and 0.01 kWh."""

import io
import re
from datetime import UTC

import numpy as np
import pytest

from drivers.reading import Reading
from drytwin.live.description import describe
from drytwin.plantfile import load_plant
from drytwin.record import FILE_NAME, History, Record
from drytwin.reports.export import export
from drytwin.reports.page import as_html
from drytwin.reports.period import choose_period
from drytwin.reports.report import as_figures, compile_report
from drytwin.tick import Twin
from tests.drytwin.reports.test_export import rows
from tests.states import START, event
from tests.stations import DESCRIPTION, GOAL, MARKUP, tick, write_record

pytestmark = pytest.mark.scenario

BATCH = {"id": "b1", "name": "Lot 7", "started": START + 10}
DRYER = DESCRIPTION | {"continuous": False}


def compiled(folder, ticks, events=(), description=DESCRIPTION, **choice):
    history = History(write_record(folder, ticks, events))
    return compile_report(description, history, choose_period(history, zone=UTC, **choice))


def with_values(second, sd=0.01, changes=None, **values):
    state = tick(second, **(changes or {}))
    state["estimates"] |= {name: {"value": value, "sd": sd} for name, value in values.items()}
    return state


def batch_events(start=10, end=50, batch_id="b1"):
    own = {"subject": batch_id, "old": None, "who": "ann", "why": "Lot 7"}
    return [event(START + start, "batch", new="started", **own), event(START + end, "batch", new="ended", **own)]


def spans(intervals):
    return [(each["start"] - START, each["end"] - START, round(each["kg"], 9)) for each in intervals]


def whys(intervals):
    return [(reason["why"], reason["name"], reason["worst"]) for each in intervals for reason in each["reasons"]]


def text_of(page):
    return " ".join(re.sub(r"<style>.*</style>|<[^>]*>", " ", page, flags=re.S).replace("&nbsp;", " ").split())


def test_off_spec_and_uncertain_masses_have_their_times(tmp_path):
    def at(second):
        core = 160 if 20 < second <= 30 else 158 if 40 < second <= 45 else 140 if 100 < second <= 110 else 150
        near = 150 < second <= 170
        return with_values(second, 3 if near else 0.01, {"model_only": 210 < second <= 250}, core_temperature=core)

    report = compiled(tmp_path, map(at, range(301)))
    found = as_figures(report)
    assert [found[key] for key in ("processed_kg", "off_spec_kg", "uncertain_kg")] == pytest.approx([30, 2.5, 6])
    assert spans(found["off_spec"]) == [(20, 45, 1.5), (100, 110, 1)]
    assert whys(found["off_spec"]) == [("above", "core_temperature", 160), ("below", "core_temperature", 140)]
    assert spans(found["uncertain"]) == [(150, 170, 2), (210, 250, 4)]
    assert spans(found["model_only"]) == [(210, 250, 4)]
    assert (
        "22:13:40 2023-11-14 22:14:05 25 s 1.5 kg Core temperature was above its limit, at up to 160.0 °C."
        in text_of(as_html(report))
    )


def test_an_earlier_release_s_ticks_show_that_no_sensor_worked(tmp_path):
    description = DESCRIPTION | {"measures": {"pyrometer": "core_temperature"}}
    ticks = [tick(s, readings={"pyrometer": {"value": 1.0, "quality": "good" if s <= 5 else "lost"}}) for s in range(9)]
    assert spans(as_figures(compiled(tmp_path, ticks, description=description))["model_only"]) == [(5, 8, 0.3)]


def test_what_was_in_the_machine_during_a_gap_is_uncertain_and_the_gap_has_no_mass(tmp_path):
    ticks = [tick(s, residence_s=20.0, step_s=90.0 if s == 100 else 1.0) for s in (*range(11), *range(100, 200))]
    report = compiled(tmp_path, ticks, [event(START + 100, "twin", old=None, new="started")])
    (gap,) = as_figures(report)["uncertain"]
    assert (spans([gap]), gap["unrecorded_s"]) == ([(10, 120, 2)], 90)
    assert "Not recorded 1 min 30 s" in text_of(as_html(report)) and "at least 2.0 kg" in text_of(as_html(report))


def test_product_that_was_too_hot_inside_leaves_after_a_stop(tmp_path):
    goal = GOAL | {"limits": {"max_temperature": {"min": None, "max": 160}, "power": {"min": None, "max": 1}}}

    def at(second):
        stopped = 10 < second <= 100
        changes = {"goal": goal, "residence_s": None if stopped else 32.0}
        return with_values(
            second, 0.01, changes, max_temperature=200 if 20 < second <= 40 else 150, throughput=360 * (not stopped)
        )

    description = DESCRIPTION | {"upstream": {"max_temperature": 1.0}, "of_machine": ["power"]}
    found = as_figures(compiled(tmp_path, map(at, range(200)), description=description))
    assert (spans(found["off_spec"]), spans(found["uncertain"])) == ([(20, 40, 0)], [(40, 132, 3.2)])


def test_energy_figures_agree_through_a_stop(tmp_path):
    def at(second):
        flow = 360 if second <= 100 else 0.5 if second <= 110 else 0
        values = {"throughput": flow, "gas_power": 27.0, "electric_power": 9.0, "feed_moisture": 0.5}
        return with_values(
            second, core_temperature=150 if flow else 154, specific_energy=36000 / flow if flow else None, **values
        )

    report = compiled(tmp_path, map(at, range(151)), description=DESCRIPTION | {"overview": ["specific_energy"]})
    found, kg = as_figures(report), 10 + 10 * 0.5 / 3600
    # Of 1.5 kg of feed, 1 kg is dry matter, which loses 0.25 kg.
    assert (found["energy_kwh"], found["water_removed_kg"]) == pytest.approx((1.5, kg / 6))
    assert found["energy_kwh_per_t"] == found["estimates"]["specific_energy"]["mean"] == pytest.approx(1500 / kg)
    assert (found["estimates"]["specific_energy"]["max"], found["idle_kwh"]) == pytest.approx((100, 0.5))
    assert found["fuels"]["gas"] == pytest.approx(
        {"energy_kwh": 1.125, "energy_kwh_per_t": 1125 / kg, "energy_kwh_per_kg_water": 6.75 / kg}
    )
    assert found["estimates"]["core_temperature"]["mean"] == 150
    assert "Electricity 0.38 kWh 37.5 kWh/t 0.225 kWh/kg Total 1.50 kWh 150 kWh/t" in text_of(as_html(report))
    assert "72000" not in text_of(as_html(report))


@pytest.mark.parametrize(
    ("last_moisture", "hottest", "expected"),
    [
        (0.1, 150, []),
        (0.1, 157, [("above", "core_temperature", 157)]),
        (0.12, 150, [("target missed", "moisture", 0.12)]),
        (0.2, 150, [("above", "moisture", 0.2), ("target missed", "moisture", 0.2)]),
    ],
)
def test_a_load_is_judged_whole_and_its_dryness_at_the_end(tmp_path, last_moisture, hottest, expected):
    limits = GOAL["limits"] | {"moisture": {"min": None, "max": 0.15}}
    goal = GOAL | {"objective": "shortest-batch", "targets": {"moisture": 0.11}, "limits": limits}

    def at(second):
        moisture, changes = (
            0.5 if second < 50 else last_moisture,
            {"goal": goal, "batch": BATCH if second > 10 else None},
        )
        core = hottest if second == 30 else 150
        return with_values(second, 0.001, changes, moisture=moisture, mass=200 * (1 + moisture), core_temperature=core)

    found = as_figures(compiled(tmp_path, map(at, range(60)), batch_events(), DRYER, batch="b1"))
    assert (found["processed_kg"], found["off_spec_kg"], found["uncertain_kg"]) == (300, 300 * bool(expected), 0)
    assert found["water_removed_kg"] == pytest.approx(200 * (0.5 - last_moisture))
    assert whys(found["off_spec"]) == expected


def test_every_lab_result_is_listed_once_however_late_it_came(tmp_path):
    def sample(second, value, **keys):
        return event(START + second, "sample", subject="lab_moisture", old=None, new=value, who="ann", **keys)

    goal = GOAL | {"limits": {"moisture": {"min": None, "max": 0.3}}}
    in_ticks = {
        21: [{"signal": "lab_moisture", "value": 0.21, "age_s": 6.0}],
        30: [{"signal": "lab_moisture", "value": 0.22, "age_s": 5.0}],
    }
    events = [
        *batch_events(),
        sample(20, 0.21, why="taken 2023-11-14T22:13:35.000+00:00"),  # as an earlier release wrote it
        sample(90_000, 0.35, taken=START + 40, outcome="too old"),
        sample(90_000, 0.24, taken=START + 55, outcome="too old"),
    ]
    ticks = [tick(second, goal=goal, samples=in_ticks.get(second, [])) for second in range(60)]
    found = as_figures(compiled(tmp_path, ticks, events, batch="b1"))["lab_results"]
    assert [(r["taken"] - START, r["value"], r["who"], r["outcome"], r["beyond_limit"]) for r in found] == [
        (15, 0.21, "ann", "used", False),
        (25, 0.22, "twin", "used", False),
        (40, 0.35, "ann", "too old", True),
    ]
    assert found[2]["estimate"] == {"value": 0.25, "sd": 0.01}
    unloaded = compile_report(DRYER, history := History(tmp_path / FILE_NAME), choose_period(history, "b1"))
    assert [result.value for result in unloaded.lab] == [0.21, 0.22, 0.35, 0.24]


def test_a_batch_keeps_its_own_details_notes_and_sign_off(tmp_path):
    def added(second, kind, batch="b1", **keys):
        return event(START + second, kind, **({"old": None, "new": None, "who": "ann", "batch": batch} | keys))

    events = [
        *batch_events(),
        *batch_events(50, 58, "b2"),
        added(11, "detail", subject="supplier", new=MARKUP),
        added(50, "detail", "b2", subject="lot", new="Another lot"),
        added(70, "sign-off", subject="b1", new="released", who="Olena", why="Lab agrees"),
        added(80, "note", subject="b1", why="Two bags {torn}"),
    ]
    report = compiled(tmp_path, map(tick, range(60)), events, batch="b1")
    page = as_html(report)
    for text in ("Sign-off Released Olena, 2023-11-14 22:14:30", "Two bags {torn} This came after the sign-off."):
        assert text in text_of(page)
    assert MARKUP not in page and "Another lot" not in page
    export(report.history, report.period, out := io.StringIO(), events=True)
    assert [row["kind"] for row in rows(out.getvalue())] == ["batch", "batch", "detail", "sign-off", "note"]


def test_a_batch_s_export_begins_with_its_name_and_ends_with_the_setpoints(tmp_path):
    ticks = [tick(second, batch=BATCH if second > 10 else None) for second in range(60)]
    report = compiled(tmp_path, ticks, batch_events(), batch="b1")
    export(report.history, report.period, out := io.StringIO())
    table = rows(out.getvalue())
    assert ([row["batch"] for row in table], table[0]["belt_speed_setpoint"]) == (["Lot 7"] * 40, "60.0")
    assert all(name.endswith("_setpoint") for name in list(table[0])[-5:])


@pytest.mark.parametrize("source", ["demo", "emulated devices", "plant"])
def test_a_simulated_run_says_so(tmp_path, source):
    with Record(tmp_path / FILE_NAME) as record:
        record.remember("simulated", source == "demo")
    report = compiled(tmp_path, [tick(0), tick(1, emulated=source == "emulated devices")])
    assert as_figures(report)["simulated"] == ("Simulated" in as_html(report)) == (source != "plant")


def test_a_report_in_ukrainian_and_fahrenheit_keeps_what_people_typed(tmp_path):
    description = DESCRIPTION | {"language": "uk", "temperature_unit": "degF"}
    note = event(START + 20, "note", subject="b1", old=None, new=None, why="Released", batch="b1")
    ticks = [tick(second, 160 if second == 30 else 150) for second in range(60)]
    upset = event(START + 25, "twin", subject="stopped-belt", old=None, new="off", why="a disturbance of the demo")
    text = text_of(as_html(compiled(tmp_path, ticks, [*batch_events(), note, upset], description, batch="b1")))
    assert "320,0 °F" in text and "4,000 кг" in text and "14.11.2023 22:13:40" in text
    assert set(re.findall(r"[A-Za-z]{3,}", text)) == {"Lot", "Line", "soy", "micronizer", "ann", "Released"}


def test_the_report_of_a_belt_dryer_agrees_with_its_log(shared, tmp_path):
    """The log is of a solver outside the project. Its air is heated from 15 °C, at 1.2 kg/m³ and 1006 J/kg/K."""
    plant = load_plant(shared / "machines" / "belt-dryer.yaml")
    log = np.genfromtxt(shared / "machines" / "belt-dryer-run-1.csv", delimiter=",", names=True, max_rows=60)
    twin, step_s, ticks = Twin(plant), float(log["time"][1]), []
    for row in log:
        signals = {name: Reading(float(row[name]), 0) for name in plant.signals if name in log.dtype.names}
        ticks.append(twin.tick(START + float(row["time"]), step_s, signals, signals).state)
    report = compiled(tmp_path, ticks, description=describe(plant))
    found, hours = as_figures(report), log["time"][-1] / 3600
    assert found["processed_kg"] == pytest.approx(log["feed_rate"].mean() * hours, rel=0.03)
    heated = [(n, zone) for n, zone in enumerate(plant.belt.zones, 1) if zone.heater == "gas"]
    per_m = (zone.length_m * (log[f"air_speed_{n}"] * (log[f"air_temperature_{n}"] - 15)).mean() for n, zone in heated)
    gas, electric = (found["fuels"][fuel] for fuel in ("gas", "electric"))
    assert gas["energy_kwh"] == pytest.approx(1.2 * 1.006 * plant.belt.width_m * sum(per_m) * hours, rel=0.01)
    for key in gas:
        assert gas[key] + electric[key] == pytest.approx(found[key])
    assert found["energy_kwh_per_kg_water"] > 0.63  # the latent heat
    assert "Electricity" in as_html(report)
