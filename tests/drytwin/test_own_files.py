"""The CSV files of `export`, `replay` and `simulate` as logs."""

import io
from datetime import UTC

import pytest

from drivers.errors import InputError
from drivers.logs import LogOptions, open_log, runs
from drytwin import load_plant, replay, simulate
from drytwin.record import History
from drytwin.reports.export import export
from drytwin.reports.period import choose_period
from tests.states import SETPOINTS, START, state
from tests.stations import write_record

ESTIMATE, PYROMETER = 321.0, 140.0
LAB = {3: 1.5, 4: 1.5, 8: 6.25}  # equal results by their tick, with their ages
READ = dict.fromkeys(SETPOINTS, 60.0) | {"belt_speed": 0.035, "surface_temperature_3": PYROMETER}
OF_A_LOGGER = {
    "signals.air_temperature.column": 3,
    "signals.surface_temperature_3.column": "Pyro 3 [°F]",
    "signals.surface_temperature_3.log_unit": "degF",
    "signals.lab_moisture.log_unit": "%wb",
    "signals.core_temperature": {"use": "score", "column": "core_temperature"},
}


@pytest.fixture(scope="module")
def soy():
    return load_plant("soy-micronizer")


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    names = ("core_temperature", "surface_temperature_1", "surface_temperature_3", "feed_moisture")
    estimates = {name: {"value": 0.2 if "moisture" in name else ESTIMATE, "sd": 0.1} for name in names}
    readings = {name: {"value": value, "quality": "good"} for name, value in READ.items()}
    readings["lab_moisture"] = {"value": None, "quality": "no sample"}
    ticks = [
        state(
            n,
            estimates=estimates,
            readings=readings,
            samples=[{"signal": "lab_moisture", "value": 0.08, "age_s": LAB[n]}] if n in LAB else [],
            batch={"id": "b", "name": str(7 + n // 5), "started": START},
        )
        for n in range(10)
    ]
    return History(write_record(tmp_path_factory.mktemp("record"), ticks))


@pytest.fixture(params=[False, True], ids=["points", "commas"])
def exported(history, tmp_path, request):
    text = io.StringIO(newline="")
    export(history, choose_period(history, zone=UTC), text, decimal_comma=request.param)
    (tmp_path / "ticks.csv").write_bytes(text.getvalue().encode())
    return tmp_path / "ticks.csv"


def run_of(plant, path, mapping=None):
    (run,) = runs([open_log(path, LogOptions())], plant.wanted(mapping))
    return run


def lab_times(run):
    return [time - START for time, values in run.rows() if values.get("lab_moisture") == 0.08]


@pytest.mark.parametrize("keys", [{}, OF_A_LOGGER])
def test_an_export_gives_its_readings_and_never_its_estimates(soy, exported, keys):
    run = run_of(soy.changed(keys), exported)
    assert next(run.rows()) == (START, READ)
    assert any("'surface_temperature_1' is the twin's estimate" in note for note in run.notes())


def test_an_export_is_known_with_its_header_reworded(soy, exported):
    header, rest = exported.read_text().split("\n", 1)
    exported.write_text(f"{header.replace('_', ' ').title()}\n{rest}")
    run = run_of(soy, exported)
    assert (next(run.rows()), lab_times(run)) == ((START, READ), [1.5, 1.75, 2.5])


def test_an_estimate_is_read_when_it_is_named(soy, exported):
    run = run_of(soy, exported, {"surface_temperature_3": "surface_temperature_3"})
    assert next(run.rows()).values["surface_temperature_3"] == ESTIMATE


@pytest.mark.parametrize(("lag_s", "arrivals"), [(0, [1.5, 1.75, 2.5]), (1.5, [3, 3.25, 4])])
def test_an_exported_lab_result_comes_its_lag_after_it_was_sampled(soy, exported, lag_s, arrivals):
    assert lab_times(run_of(soy.changed({"signals.lab_moisture.lag_s": lag_s}), exported)) == arrivals


def test_a_schedule_takes_an_exports_readings_and_its_estimate_of_the_feed(soy, exported):
    run = simulate(soy, schedule=exported, duration=1)
    assert (run["air_temperature"][0], run["feed_moisture"][0]) == pytest.approx((60, 0.2))


@pytest.mark.parametrize("measured", [{}, {"surface_temperature_3": PYROMETER, "lab_moisture": 0.08}])
def test_a_replays_output_gives_the_readings_that_went_into_it(soy, tmp_path, measured):
    given = {name: READ[name] for name in SETPOINTS} | measured
    log, out = tmp_path / "log.csv", tmp_path / "out.csv"
    log.write_text(f"time,{','.join(given)}\n0,{','.join(map(str, given.values()))}\n")
    replay(soy, log, out=out, proposals=False)
    assert list(run_of(soy, out).rows()) == [(0, given)]


def test_a_simulations_estimates_stand_in_for_a_plant(soy, tmp_path):
    (simulated := simulate(soy, duration=1, every=1)).to_csv(tmp_path / "run.csv")
    run = run_of(soy.changed(OF_A_LOGGER), tmp_path / "run.csv")
    for name in ("air_temperature", "surface_temperature_3", "core_temperature"):
        assert next(run.rows()).values[name] == pytest.approx(simulated[name][0])
    assert run.notes() == []


def test_an_export_without_its_deviations_still_hides_its_estimates(soy, tmp_path):
    header = ",".join(f"{name}_measured" for name in SETPOINTS)
    rows = "".join(f"{time},,advise,,{ESTIMATE},60,60,60,0.03,60\n" for time in range(3))
    (log := tmp_path / "cut.csv").write_text(f"time,batch,mode,alarms,surface_temperature_1,{header}\n{rows}")
    assert set(run_of(soy, log).signals) == set(SETPOINTS)
    with pytest.raises(InputError, match="is the twin's estimate and not a reading"):
        run_of(soy.changed({"signals.surface_temperature_1.column": "surface_temperature_1"}), log)
