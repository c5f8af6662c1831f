"""Shrinkage, a diffusivity that follows moisture, air speed and equivalent shapes, against independent solutions."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.special import jn_zeros

from drivers.errors import InputError
from drytwin.plantfile import Plant
from drytwin.verification.bench import NominalRun
from tests.twin.support import Ledger
from twin.body import layout as at
from twin.compiled import compiled, exp, log

SIZE, DENSITY, START, DIFFUSIVITY = 0.004, 120.0, 6.0, 1e-9
HELD = {"temperature": "held", "evaporation": "held", "equilibrium_moisture": 0}
GAB = {"law": "gab", "monolayer": 0.1, "c": 5, "k": 0.98}


def body_plant(surface, shape="slab", keys=None, others=None, **material):
    material = {"density_kg_m3": DENSITY, "heat_capacity_j_kg_k": 1500, "conductivity_w_m_k": 0.5} | material
    layers = [{"thickness_m": SIZE, "material": {"diffusivity_m2_s": DIFFUSIVITY} | material}]
    body = {"shape": shape, "layers": layers, "initial": {"moisture": START}, "max_step_s": 10} | (keys or {})
    return Plant.model_validate({"name": "piece", "body": body, "surface": surface} | (others or {}))


@pytest.mark.parametrize(("shape", "power"), [("slab", 1), ("cylinder", 2), ("sphere", 3)])
def test_a_shrinking_body_with_a_varying_diffusivity_follows_the_method_of_lines(shape, power):
    edges, share, steepness, transfer = np.linspace(0, 1, 161), 0.9, 0.3, 5e-7
    shells, width = np.diff(edges**power), edges[1]

    def rates(_, moistures):
        radius = SIZE * (1 - share * DENSITY * (START - shells @ moistures) / 1000) ** (1 / power)
        diffusivity = DIFFUSIVITY * np.exp(steepness * ((moistures[1:] + moistures[:-1]) / 2 - 4))
        out = moistures[-1] / (1 / transfer + radius * width / 2 / diffusivity[-1])
        inwards = np.concatenate([[0], diffusivity * np.diff(moistures) / (radius * width), [-out]])
        return power * np.diff(edges ** (power - 1) * inwards) / (radius * shells)

    times = np.arange(9) * 1500 / power
    expected = shells @ solve_ivp(rates, times[[0, -1]], np.full(160, START), "LSODA", times, rtol=1e-7).y
    surface = HELD | {"evaporation": "linear", "mass_transfer_m_s": transfer}
    keys = {"shrinkage": share, "diffusivity_per_moisture": steepness, "diffusivity_at_moisture": 4}
    run = NominalRun(body_plant(surface, shape, **keys), air_temperature=20)
    assert run.history("moisture", times[1], 8) == approx(expected, abs=0.003)
    assert run["volume_ratio"] == approx(1 - share * DENSITY * (START - expected[-1]) / 1000, abs=0.001)
    assert run["volume_ratio"] < 0.7


@pytest.mark.parametrize("shape", ["slab", "sphere"])
def test_water_and_energy_close_while_a_body_shrinks_under_lamps(shape):
    lamp = {"infrared": {"flux_w_m2": 800, "absorptivity": 0.8, "attenuation_per_m": 400}}
    surface = {"heat_transfer_w_m2_k": 25, "emissivity": 0.9, "evaporation": "vapour"}
    plant = body_plant(surface, shape, others=lamp, shrinkage=1, diffusivity_per_moisture=0.2, isotherm=GAB)
    run = NominalRun(plant, air_temperature=60, air_humidity=10)
    ledger = Ledger(run.process.particle, run.states[0])
    for _ in range(600):
        ledger.note(run.after(10).states[0])
    assert run["volume_ratio"] < 0.6
    assert ledger.drying == approx(ledger.water_through_faces, rel=1e-9)
    assert ledger.heat_used == approx(ledger.heat_supplied, rel=1e-4)
    unshrunk = run.process.particle.absorbed_w_m2 * 6000
    assert run.states[0, at.ABSORBED] == approx(unshrunk) if shape == "slab" else run.states[0, at.ABSORBED] < unshrunk


def slab_ratio(half, times):
    roots = (np.arange(2000) + 0.5) * np.pi
    return np.exp(-np.outer(DIFFUSIVITY * times / half**2, roots**2)) @ (2 / roots**2)


def cylinder_ratio(radius, times):
    roots = jn_zeros(0, 2000)
    return np.exp(-np.outer(DIFFUSIVITY * times / radius**2, roots**2)) @ (4 / roots**2)


@pytest.mark.parametrize(
    ("shape", "keys", "exact"),
    [
        ("cube", {}, lambda t: slab_ratio(SIZE, t) ** 3),
        ("cylinder", {"length_m": 2 * SIZE}, lambda t: cylinder_ratio(SIZE, t) * slab_ratio(SIZE, t)),
        ("cylinder", {"length_m": 8 * SIZE}, lambda t: cylinder_ratio(SIZE, t) * slab_ratio(4 * SIZE, t)),
        ("slab", {"diameter_m": 5 * SIZE}, lambda t: cylinder_ratio(2.5 * SIZE, t) * slab_ratio(SIZE, t)),
        ("slab", {"diameter_m": 20 * SIZE}, lambda t: cylinder_ratio(10 * SIZE, t) * slab_ratio(SIZE, t)),
    ],
)
def test_an_equivalent_shape_dries_as_the_product_of_exact_series(shape, keys, exact):
    run = NominalRun(body_plant(HELD, shape, keys), air_temperature=20)
    error = np.abs(run.history("moisture_ratio", 100, 150)[1:] - exact(100 * np.arange(1, 151))).max()
    assert error < 0.005  # as docs/models.md states


def test_air_speed_scales_both_coefficients_only_where_the_plant_has_it():
    def moisture(speed, gain=1.0):
        surface = {"heat_transfer_w_m2_k": 20 * gain, "evaporation": "linear", "mass_transfer_m_s": 1e-7 * gain}
        signals = {"signals": {"air_speed": {"usual": speed}} if speed else {}}
        plant = body_plant(surface | {"equilibrium_moisture": 0.1}, others=signals, activation_energy_j_mol=100)
        run = NominalRun(plant, air_temperature=60).after(3600)
        return START - run["moisture"], run["core_temperature"]

    assert moisture(1) == approx(moisture(None))
    assert moisture(3) == approx(moisture(None, 3**0.6), rel=0.003)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"body.length_m": 0.01}, "only a cylinder length_m"),
        ({"body.diameter_m": 70}, "check its unit"),
        ({"body.shape": "cube", "body.probes": {"needle": 0.001}}, "no probes"),
        ({"body.layers.0.material.density_kg_m3": 820}, "shrink to nothing"),
    ],
)
def test_a_body_that_cannot_be_is_refused(tmp_path, changes, message):
    path = tmp_path / "apple.yaml"
    body = "{shape: slab, layers: [{thickness_m: 0.003, material: apple}], initial: {moisture: 6}}"
    path.write_text(f"name: apple\nbody: {body}\nsurface: {{}}\n")
    with pytest.raises(InputError, match=message):
        Plant.load(path).changed(changes)


def test_the_compiled_exponential_and_logarithm_are_those_of_numpy():
    @compiled
    def both(values):
        found = np.empty((2, len(values)))
        for i, value in enumerate(values):
            found[0, i], found[1, i] = exp(value), log(abs(value) ** 9)
        return found

    values = np.linspace(-200, 200, 10_000)
    assert approx(np.array([np.exp(values), np.log(abs(values) ** 9)]), rel=2e-11, abs=0) == both(values)
