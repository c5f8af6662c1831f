"""One closed-loop run."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from drivers.errors import InputError
from drytwin.plantfile import Plant
from drytwin.trial.pilots import Pilot
from drytwin.trial.scenario import Scenario, ends_itself
from twin.spec import Array


@dataclass(frozen=True)
class Course:
    columns: dict[str, Array]  # `time`, the truth and the setpoints, every period
    finished: bool  # a batch came to its end
    trips: list[str]


def run(plant: Plant, scenario: Scenario, pilot: Pilot, start: Mapping[str, float]) -> Course:
    setpoints, simulated = dict(start), scenario.start(start)
    first, targets = simulated.truth(), plant.control.targets if ends_itself(plant) else {}
    if unknown := [name for name in targets if name not in first]:
        raise InputError(f"The simulated plant has no true {unknown[0]}, so that target cannot be scored.")
    rows, finished = [], False
    for step in range(int(scenario.duration_s / plant.period_s + 1e-9) + 1):
        scenario.act(simulated)
        time, truth = step * plant.period_s, simulated.truth()
        setpoints |= pilot.step(time, simulated.sensors(), setpoints)
        rows.append([time, *truth.values(), *setpoints.values()])
        reached = all((first[name] - target) * (truth[name] - target) <= 0 for name, target in targets.items())
        if finished := bool(targets) and (reached if (told := pilot.finished()) is None else told):
            break
        simulated.advance(plant.period_s, setpoints)
    return Course(dict(zip(["time", *first, *setpoints], np.array(rows).T, strict=True)), finished, pilot.trips)
