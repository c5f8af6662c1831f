from datetime import UTC

import matplotlib
import numpy as np
from pytest import approx

from drytwin import load_plant, simulate, sweep
from drytwin.plots import histories, save_plot


def test_moisture_is_on_the_wet_basis_with_a_band_of_two_deviations():
    columns = {"time": [0, 7200], "moisture": [0.25, 1], "moisture_sd": [0.125, 0], "air_speed": [1, 2]}
    moisture, speed = histories(load_plant("walnut-dryer"), columns, measured={"moisture": [np.nan, 3]}).axes
    estimate, measured, target = moisture.lines
    assert moisture.get_ylabel() == "% wet basis"
    assert estimate.get_xydata().tolist() == [[0, 20], [120, 50]]
    assert measured.get_xydata().tolist() == [[120, 75]]
    assert target.get_ydata()[0] == approx(10, abs=0.01)
    assert sorted(set(moisture.collections[0].get_paths()[0].vertices[:, 1])) == approx([0, 100 / 3, 50])
    assert (speed.get_xlabel(), speed.lines[0].get_drawstyle()) == ("Time, min", "steps-post")


def test_a_long_history_keeps_its_spike_and_users_text_stays_text(tmp_path):
    values, before = np.zeros(50_000), dict(matplotlib.rcParams)
    values[12_345] = 99
    plant = load_plant("milk-pallet").changed({"title": r"$\frac{$ 牛奶", "labels.core_temperature": "_core $x$"})
    figure = histories(plant, {"time": 1.7e9 + np.arange(50_000), "core_temperature": values}, zone=UTC)
    drawn = figure.axes[0].lines[0].get_ydata()
    assert (drawn.max(), len(drawn) < 4000) == (99, True)
    save_plot(figure, tmp_path / "a.svg")
    assert "core $x$" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert dict(matplotlib.rcParams) == before


def test_profiles_along_the_belt_pass_through_the_converged_values():
    run = simulate(load_plant("soy-micronizer"), {"belt_speed": 3 / 85}, duration=1)
    along, _, through, _ = run.plot_profiles().axes
    core, surface = (np.interp([0, 1, 3], *line.get_xydata().T) for line in along.lines[:2])
    assert [*core, *surface] == approx([20, 61.8, 150.5, 20, 76.7, 148.4], abs=0.7)
    assert through.lines[-1].get_xydata()[[0, -1]].ravel() == approx([0, 150.5, 3.5, 148.4], abs=0.7)


def test_a_map_puts_each_value_at_its_settings():
    grid = sweep(load_plant("soy-micronizer"), {"belt_speed": [0.04, 0.03], "emitter_power": [50, 75, 100]})
    [axes] = grid.plot("power").axes
    cells = {text.get_position(): float(text.get_text()) for text in axes.texts}
    assert cells == {(x, y): 6 + 72 * share for x in (0, 1) for y, share in enumerate((0.5, 0.75, 1))}
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["0.03", "0.04"]
    throughput = {text.get_position(): float(text.get_text()) for text in grid.plot("throughput").axes[0].texts}
    assert throughput[0, 2] == approx(3600 * 0.03 * 0.6 * 2.9 * 1.12, abs=0.1)
