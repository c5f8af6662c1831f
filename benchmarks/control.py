"""The twin against the recipe, a tuned PI loop, and the best that the true plant allows. All simulated.

python benchmarks/control.py [PART]... [--seeds 10] [--json]      PARTS below names them; a plant file is one too
python benchmarks/control.py --tune PLANT                         shows what a longer search would gain for the PI loops
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from controllers.pi import PI, PITuning
from drytwin.output import json_text
from drytwin.parallel import each
from drytwin.plantfile import Plant, load_plant
from drytwin.trial import Trial, trial
from drytwin.trial.scenario import seeded
from drytwin.trial.trial import CONTROLLERS, attempt, in_parallel
from drytwin.trial.tuning import Effort, tune
from simulators.plants.conveyor import SimulatedConveyor
from twin.spec import Array

FIRST_SEED = 301  # neither the PI search nor the planner's weights have seen these
MOMENTS = 18  # of a run, at which the best steady settings are sought
ROUNDS = ("as shipped", "commissioned")

Report = dict[str, object]


def column(tried: Trial, name: str) -> Array:
    return np.array([attempt.figures[name] for attempt in tried.attempts])


def spread(values: Array) -> dict[str, float]:
    return {"mean": float(values.mean()), "least": float(values.min()), "most": float(values.max())}


def hold(name: str, seeds: Sequence[int], commissioned: bool) -> Report:
    plant = load_plant(name)
    target = next(iter(plant.control.targets))
    tried = {name: trial(plant, name, seeds, commissioned=commissioned) for name in CONTROLLERS}
    shown = [f"{target}_{figure}" for figure in ("sd", "rms", "mean")]
    shown += ["off_spec_fraction", "max_temperature_max", "throughput_kg_h", "energy_kwh_per_t", "trips"]
    shown += ["unalarmed_s"]
    twin, pi, recipe = (tried[name].figures for name in ("twin", "pi", "recipe"))
    return {
        **{name: {key: one.figures[key] for key in shown} for name, one in tried.items()},
        "pi_loop": tried["pi"].notes[0],
        "sd_below_pi": 1 - twin[shown[0]] / pi[shown[0]],
        "sd_below_pi_by_seed": spread(1 - column(tried["twin"], shown[0]) / column(tried["pi"], shown[0])),
        "throughput_over_pi": twin["throughput_kg_h"] / pi["throughput_kg_h"],
        "distance_over_recipe": twin[shown[1]] / recipe[shown[1]],
        "distance_over_recipe_by_seed": spread(column(tried["twin"], shown[1]) / column(tried["recipe"], shown[1])),
    }


def economy(objective: str, seeds: Sequence[int], commissioned: bool) -> Report:
    plant = load_plant("soy-micronizer")
    key, sign = ("energy_kwh_per_t", 1) if objective == "least-energy" else ("throughput_kg_h", -1)
    twin = trial(plant, "twin", seeds, objective=objective, commissioned=commissioned)
    recipe, pi = (trial(plant, name, seeds, commissioned=commissioned) for name in ("recipe", "pi"))
    best = best_steady_runs(objective, tuple(seeds))
    behind = sign * (column(twin, key) / best - 1)
    return {
        key: {"twin": twin.figures[key], "best": best.mean(), "recipe": recipe.figures[key], "pi": pi.figures[key]},
        "off_spec_fraction": {one.controller: one.figures["off_spec_fraction"] for one in (twin, recipe, pi)},
        "behind_best": spread(behind),
        "gain_over_recipe": spread(sign * (1 - column(twin, key) / column(recipe, key))),
        "gain_over_pi": spread(sign * (1 - column(twin, key) / column(pi, key))),
        "trips": twin.figures["trips"],
        # Undercooking saves energy too, so it must not count.
        "met": bool(behind.mean() <= 0.05) and twin.figures["off_spec_fraction"] <= pi.figures["off_spec_fraction"],
    }


@cache
def best_steady_runs(objective: str, seeds: tuple[int, ...]) -> Array:
    return np.array(list(each(partial(best_steady_run, load_plant("soy-micronizer"), objective), seeds, "Best")))


def best_steady_run(plant: Plant, objective: str, seed: int) -> float:
    """As if the best steady settings for each moment's true conditions took effect at once, with no margin."""
    scenario, steadies = seeded(plant, seed), []
    simulated = scenario.start({})
    if not isinstance(simulated, SimulatedConveyor):
        raise TypeError("only a belt or drum has steady settings")
    valleys = [np.array(start) for start in ([0.1, 0.1, 0.8, 0.05, 0.9], [0.9, 0.9, 0.9, 0.4, 0.9])]
    for share in (np.arange(MOMENTS) + 0.5) / MOMENTS:
        simulated.time = scenario.settling_s + share * (scenario.duration_s - scenario.settling_s)
        scenario.act(simulated, simulated.time)
        found = [best_steady(plant, simulated, objective, start) for start in valleys]
        steadies.append(min(found, key=lambda one: one[0])[2])
        valleys = list({tuple(one[1].round(1)): one[1] for one in found}.values())
    power, throughput = (np.mean([truth[name] for truth in steadies]) for name in ("power", "throughput"))
    return float(1000 * power / throughput if objective == "least-energy" else throughput)


def best_steady(
    plant: Plant, simulated: SimulatedConveyor, objective: str, start: Array
) -> tuple[float, Array, dict[str, float]]:
    """By SciPy's SLSQP on the simulator itself, so it shares nothing with the planner."""
    travels, limits = plant.actuators, plant.control.limits

    @cache
    def truth(shares: tuple[float, ...]) -> dict[str, float]:
        return simulated.steady(
            {n: t.min + s * (t.max - t.min) for (n, t), s in zip(travels.items(), shares, strict=True)}
        )

    def cost(shares: Array) -> float:
        found = truth(tuple(shares))
        return math.log(found["specific_energy"] if objective == "least-energy" else 1 / found["throughput"])

    def even(name: str, value: float) -> float:
        return math.log(-math.log1p(-min(max(value, 1e-9), 1 - 1e-12))) if name == "urease_inactivation" else value / 10

    def room(shares: Array) -> list[float]:
        sides = ((name, *side) for name, limit in limits.items() for side in ((1, limit.min), (-1, limit.max)))
        return [way * (even(n, truth(tuple(shares))[n]) - even(n, end)) for n, way, end in sides if end is not None]

    options = {"ftol": 1e-4, "eps": 1e-4, "maxiter": 40}
    bounds, constraints = [(0, 1)] * len(start), {"type": "ineq", "fun": room}
    shares = minimize(cost, start, method="SLSQP", bounds=bounds, constraints=constraints, options=options).x
    return cost(shares) + 10 * max(-min(room(shares)), 0), shares, truth(tuple(shares))


def walnuts(seeds: Sequence[int], commissioned: bool) -> Report:
    plant = load_plant("walnut-dryer")
    tried = {name: trial(plant, name, seeds, commissioned=commissioned) for name in ("twin", "pi", "recipe")}
    best_s, best_hottest = np.array(list(each(partial(best_schedule, plant), seeds, "Best"))).T
    twin, shown = tried["twin"], ("batch_time_s", "max_temperature_max", "off_spec_fraction", "energy_kwh", "trips")
    behind = column(twin, "batch_time_s") / best_s - 1
    return {
        **{name: {key: one.figures[key] for key in shown} for name, one in tried.items()},
        "best": {"batch_time_s": best_s.mean(), "max_temperature_max": best_hottest.max()},
        "behind_best": spread(behind),
        "called_done_behind_best": spread(column(twin, "called_done_s") / best_s - 1),
        "points_off_when_called_done": spread(points_off(plant, column(twin, "moisture_final"))),
        "met": bool(twin.figures["max_temperature_max"] <= 28 and behind.max() <= 0.05 and not twin.figures["trips"]),
    }


def best_schedule(plant: Plant, seed: int) -> tuple[float, float]:
    """The fastest of several fan and vibration settings, with air that keeps the true hottest kernel on its limit.

    It reads the true kernel, has no move limits and may overshoot, all to its advantage.
    """
    scenario, limit, target = seeded(plant, seed), plant.control.limits["max_temperature"].max, plant.control.targets
    air = plant.actuators["air_temperature"]
    free, found = {"air_temperature": air.model_copy(update={"max_move": air.max - air.min})}, [(math.inf, math.nan)]
    for speed, vibration in ((2, 100), (2, 50), (2, 0), (1.5, 100)):
        setpoints = {"air_temperature": air.max, "air_speed": speed, "vibration": vibration}
        simulated, hottest = scenario.start(setpoints), 0.0
        pi = PI(PITuning(0.3, 200, 0, ({"air_temperature": 1},)), free, setpoints, plant.period_s)
        while (truth := simulated.truth())["moisture"] > target["moisture"] and simulated.time < min(found)[0]:
            scenario.act(simulated, simulated.time)
            hottest = max(hottest, truth["max_temperature"])
            simulated.advance(plant.period_s, pi.step(plant.period_s, truth["max_temperature"], limit or math.inf))
        found += [(simulated.time, hottest)] * (truth["moisture"] <= target["moisture"])
    return min(found)


def points_off(plant: Plant, moistures: Array) -> Array:
    """Percentage points on the wet basis."""
    target = plant.control.targets["moisture"]
    return np.asarray(100 * (moistures / (1 + moistures) - target / (1 + target)))


def moisture(name: str, key: str, seeds: Sequence[int], commissioned: bool) -> Report:
    plant, report = load_plant(name), Report()
    for controller in ("recipe", "pi", "twin"):
        tried = trial(plant, controller, seeds, commissioned=commissioned)
        off, figures = points_off(plant, column(tried, key)), tried.figures
        shown = ["off_spec_fraction", "max_temperature_max", "energy_kwh_per_t", "trips"]
        shown += ["moisture_sd", "moisture_min", "moisture_max"] if plant.drum else ["batch_time_s"]
        report[controller] = {"points_off": spread(off), **{figure: figures[figure] for figure in shown}}
    cool = figures["max_temperature_max"] <= (plant.control.limits["max_temperature"].max or math.inf)
    return report | {"met": bool(np.abs(off).max() <= 0.5 and cool)}


# Each part, and whether it is also run after commissioning.
PARTS: dict[str, tuple[Callable[[Sequence[int], bool], Report], bool]] = {
    "hold": (partial(hold, "soy-micronizer"), True),
    **{name: (partial(hold, name), False) for name in ("gas-micronizer", "belt-dryer", "tower-dryer")},
    "energy": (partial(economy, "least-energy"), True),
    "throughput": (partial(economy, "most-throughput"), True),
    "walnuts": (walnuts, False),
    "rapeseed": (partial(moisture, "rapeseed-drum", "moisture_mean"), False),
    "tray": (partial(moisture, "tray-evaporator", "moisture_final"), False),
}


def search_gain(plant: Plant, seeds: Sequence[int]) -> Report:
    """The loops of a trial's own search beside those of a much longer one, on seeds that neither has seen."""
    report, efforts = Report(), {"trial's search": Effort(), "long search": Effort(range(1001, 1009), 0.5, 2100, 1.0)}
    for title, effort in efforts.items():
        for kind, loop in vars(tune(plant, effort=effort)).items():
            scenarios = [seeded(plant, seed) for seed in seeds]
            attempts = in_parallel(partial(attempt, loop, "pi", False), scenarios, title, None)
            figures = Trial(plant, "pi", False, attempts).figures
            shown = [key for key in (f"{loop.serves}_sd", "batch_time_s", "off_spec_fraction") if key in figures]
            report[f"{title}, {kind}"] = {"loop": loop.describe(), **{key: figures[key] for key in shown}}
    return report


def lines(value: object, indent: str = "") -> str:
    if not isinstance(value, dict):
        return f"{value:.4g}" if isinstance(value, float) else str(value)
    if not indent:
        return "".join(f"\n  {key}: {lines(item, '  ')}" for key, item in value.items())
    return "(" + ", ".join(f"{key} {lines(item, indent)}" for key, item in value.items()) + ")"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--only", choices=ROUNDS)
    parser.add_argument("--tune", metavar="PLANT")
    parser.add_argument("--json", action="store_true")
    given = parser.parse_args()
    if unknown := [part for part in given.parts if part not in PARTS and not Path(part).is_file()]:
        parser.error(f"there is no part {unknown[0]}")
    if given.tune:
        print(lines(search_gain(load_plant(given.tune), range(FIRST_SEED, FIRST_SEED + given.seeds))))
        return
    seeds, reports = range(FIRST_SEED, FIRST_SEED + given.seeds), {}
    for part in given.parts or PARTS:
        measure, twice = PARTS.get(part, (partial(hold, part), False))
        for title in [given.only] if given.only else ROUNDS[: 1 + twice]:
            reports[f"{part}, {title}"] = report = measure(seeds, title == "commissioned")
            if not given.json:
                print(f"{part}, {title}, simulated, {len(seeds)} seeds:{lines(report)}", flush=True)
    if given.json:
        print(json_text(reports))


if __name__ == "__main__":
    main()
