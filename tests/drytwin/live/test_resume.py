"""A twin that is killed goes on where it was."""

import shutil
from copy import deepcopy

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.reading import Reading
from drytwin.live.resume import keep, resume
from drytwin.record import FILE_NAME, Record
from drytwin.replays import replay
from drytwin.tick import Twin
from tests.bench import Bench

pytestmark = pytest.mark.scenario

HOUR = 360  # ticks


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    """20 hours into a walnut batch, between two checkpoints, with nothing saved at the end."""
    path, bench = tmp_path_factory.mktemp("walnuts") / FILE_NAME, Bench("walnut-dryer", plan_every_s=1e9)
    bench.operator.epoch, live = bench.epoch, []
    bench.operator.start_batch("lot 7", "ann")
    with Record(path) as record:
        for tick in range(20 * HOUR + 77):
            if tick == 3 * HOUR:
                bench.twin.enter_sample("lab_moisture", 0.5, bench.epoch - 3600, "ann")
                bench.operator.change_goal(None, {"moisture": 0.087}, {}, "ann")
            bench.events = []
            record.append(bench.run(1), bench.events)
            keep(bench.twin, record, bench.state)
            live.append(bench.estimate("moisture") + bench.estimate("core_temperature"))
    return path, bench, live


def resumed(killed, tmp_path, plant=None):
    path, bench, _ = killed
    twin = Twin(plant or bench.plant)
    with Record(shutil.copy(path, tmp_path / FILE_NAME)) as record:
        resume(twin, record, anew=False)
    return twin


def test_state_batch_goal_and_uncertainty_come_back_exactly(killed, tmp_path):
    twin, state = resumed(killed, tmp_path), killed[1].state
    assert twin.tracker.outputs() == state["estimates"]
    assert (twin.sequence, twin.operator.batch, twin.operator.goal.targets) == (
        state["sequence"],
        state["batch"],
        {"moisture": 0.087},
    )


def test_the_gap_is_accounted_for(killed, tmp_path):
    twin, bench = resumed(killed, tmp_path), killed[1]
    product = deepcopy(bench.product)
    before = product.truth()["moisture"]
    product.advance(3 * 3600, bench.held)
    inputs = {name: Reading(value, 0) for name, value in product.sensors().items() if name.startswith(("air", "vib"))}
    after = twin.tick(bench.epoch + 3 * 3600, 3 * 3600, inputs, {}).state["estimates"]
    dried = bench.estimate("moisture")[0] - after["moisture"]["value"]
    assert dried == pytest.approx(before - product.truth()["moisture"], rel=0.3)
    assert after["core_temperature"]["sd"] > 2 * bench.estimate("core_temperature")[1]


def test_a_batch_survives_a_change_of_the_plant_file(killed, tmp_path):
    bench = killed[1]
    twin = resumed(killed, tmp_path, bench.plant.changed({"body.nodes": 14}))
    assert twin.tracker.outputs()["moisture"]["value"] == pytest.approx(bench.estimate("moisture")[0], abs=0.005)


def test_another_plants_record_is_refused(killed, tmp_path):
    with pytest.raises(InputError, match="record of 'walnut-dryer'"):
        resumed(killed, tmp_path, killed[1].plant.changed({"name": "line-2"}))


def test_replaying_the_record_gives_the_live_estimates(killed):
    path, bench, live = killed
    columns = replay(bench.plant, path).columns()
    names = ("moisture", "moisture_sd", "core_temperature", "core_temperature_sd")
    assert np.array_equal(np.column_stack([columns[name] for name in names]), live)
