"""Logs whose true constants are known: a rod by its exact series, and the simulated plants."""

import csv
from functools import cache

import numpy as np
import yaml
from scipy.signal import lfilter

from drytwin.plantfile import load_plant
from simulators.plants import build
from twin.exact import step_response

RADIUS, CAPACITY, CONDUCTIVITY, HEAT_TRANSFER = 0.01, 1.5e6, 0.3, 60.0
TIMES = np.arange(0, 1801, 5.0)
BATH_STEPS = {1: 60, 601: -50, 1201: 30}  # kelvin, within the row that ends at the next multiple of five seconds
SIGNALS = {
    "core_temperature": {"use": "score"},
    "surface_temperature": {"use": "score"},
}


@cache
def exact_rod(initial=20.0):
    """The bath steps midway between two rows, and starts at the rod's temperature."""
    found = {"time": TIMES} | {name: np.full(len(TIMES), initial) for name in ("air_temperature", *SIGNALS)}
    for when, rise in BATH_STEPS.items():
        after = when < TIMES
        fourier = CONDUCTIVITY / CAPACITY * (TIMES[after] - when - 1.5) / RADIUS**2
        found["air_temperature"][after] += rise
        for name, position in zip(SIGNALS, (0, 1), strict=True):
            found[name][after] += rise * step_response(1, HEAT_TRANSFER * RADIUS / CONDUCTIVITY, fourier, position)
    return found


def rod_readings(seed=0, white=0.2, slow=0.0, memory_s=100.0, initial=20.0):
    """With white noise, and noise that forgets in `memory_s`."""
    random, columns, kept = np.random.default_rng(seed), dict(exact_rod(initial)), np.exp(-5 / memory_s)
    for name in SIGNALS:
        shocks = slow * random.standard_normal(len(TIMES))
        shocks[1:] *= np.sqrt(1 - kept**2)
        columns[name] = columns[name] + lfilter([1], [1, -kept], shocks) + white * random.standard_normal(len(TIMES))
    return columns


def rod_file(path, conductivity=CONDUCTIVITY, heat_transfer=HEAT_TRANSFER, **keys):
    material = {"density_kg_m3": 1000, "heat_capacity_j_kg_k": CAPACITY / 1000, "conductivity_w_m_k": conductivity}
    body = {
        "shape": "cylinder",
        "layers": [{"thickness_m": RADIUS, "material": material}],
        "nodes": 25,
        "max_step_s": 2.5,
    }
    plant = {"name": "rod", "body": body, "surface": {"heat_transfer_w_m2_k": heat_transfer}, "signals": SIGNALS}
    path.write_text(yaml.safe_dump(plant | keys, sort_keys=False), encoding="utf-8")
    return path


def write_log(path, columns):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows(
            ["" if np.isnan(v) else f"{v:.7g}" for v in row] for row in zip(*columns.values(), strict=True)
        )
    return path


def simulated_readings(name, seed, seconds, probes=(), run=0, period_s=None, **settings):
    """A shipped plant's simulated twin under eight steps of its setpoints. `probes` add columns `true_NAME`."""
    plant, random = load_plant(name), np.random.default_rng([seed, run])
    setpoints, period = plant.local_setpoints(), period_s or plant.period_s
    product = build(plant.simulation.model_copy(update=settings), setpoints, seed)
    count, rows = int(seconds / period), []
    for row in range(count):
        if (row + 1) % (count // 8) == 0:
            setpoints = {
                key: each.recipe + random.uniform(-0.12, 0.12) * min(each.max - each.min, each.recipe)
                for key, each in plant.actuators.items()
            }
        truth = product.truth()
        rows.append({"time": row * period} | product.sensors() | {f"true_{probe}": truth[probe] for probe in probes})
        product.advance(period, setpoints)
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}
