"""A drying curve of a thin layer, beside pydrying.

Both solve heat and moisture in a slice with evaporation by its isotherm. The air is dry, since pydrying takes the air's
vapour at the air's temperature, and only without any are the two equations the same. The reference is pydrying's own
equations on a fine grid at a tight tolerance. Each side takes its fastest setting that is within the allowed error.
"""

from functools import partial
from itertools import product

import numpy as np
from pydrying import dry
from scipy.integrate import solve_ivp

from benchmarks.side_by_side.measure import Row, Side, best_ms
from drytwin.plantfile import Plant
from twin.spec import Array

HALF_M, DENSITY, HEAT_CAPACITY, CONDUCTIVITY, DIFFUSIVITY, START = 0.003, 150.0, 1500.0, 0.5, 5e-10, 5.0
K, C, N = 1.3e-3, 50.0, 0.8  # Henderson's
AIR_C, HEAT_TRANSFER = 60.0, 20.0
TIMES = np.arange(1, 25) * 900.0
ALLOWED = 0.002  # the largest error of the moisture ratio


def compare() -> Row:
    layer = _layer(161)
    ends, pattern = (0, TIMES[-1]), np.kron(np.ones((2, 2)), sum(np.eye(161, k=k) for k in range(-2, 3)))
    options = {"rtol": 1e-7, "atol": 1e-9, "jac_sparsity": pattern, "args": (layer,)}
    fine = solve_ivp(dry.thin_layer_sysdiff, ends, layer.y0, "BDF", TIMES, **options)
    reference = layer.mesh.vf @ fine.y[:161] / START

    def fastest(settings: dict[str, partial[Array]]) -> Side:
        errors = {name: float(np.abs(solve() - reference).max()) for name, solve in settings.items()}
        good = [name for name, error in errors.items() if error <= ALLOWED] or [min(errors, key=errors.__getitem__)]
        sides = (Side(name, best_ms(settings[name], rounds=3), {"worst error": errors[name]}) for name in good)
        return min(sides, key=lambda side: side.milliseconds)

    grids = product((5, 7, 9, 13), (10, 14, 20, 30, 45))
    ours = fastest({f"{nodes} nodes, {steps} steps to each time": _product(nodes, steps) for nodes, steps in grids})
    peer = fastest({f"pydrying, {nodes} nodes": partial(_peer, _layer(nodes)) for nodes in (6, 8, 11, 16, 21, 31)})
    conditions = {"both within 0.002": max(side.accuracy["worst error"] for side in (ours, peer)) <= ALLOWED}
    return Row("A thin-layer drying curve", ours, peer, 100, conditions)


def _product(nodes: int, steps: int) -> partial[Array]:
    """One body for each time, so that the solver takes the whole curve in one call."""
    material = {"density_kg_m3": DENSITY, "heat_capacity_j_kg_k": HEAT_CAPACITY, "conductivity_w_m_k": CONDUCTIVITY}
    material |= {"diffusivity_m2_s": DIFFUSIVITY, "latent_heat_j_kg": 2.5e6}
    material |= {"isotherm": {"law": "henderson", "k": K, "c": C, "n": N}}
    body = {"shape": "slab", "layers": [{"thickness_m": HALF_M, "material": material}], "initial": {"moisture": START}}
    body |= {"nodes": nodes, "max_step_s": TIMES[-1] / steps}
    water = HEAT_TRANSFER * 2.165022853019004e-6 * 461.5  # pydrying's analogy, in m/s
    surface = {"heat_transfer_w_m2_k": HEAT_TRANSFER, "evaporation": "vapour", "mass_transfer_m_s": water}
    process = Plant.model_validate({"name": "slice", "body": body, "surface": surface}).build()
    constants, inputs = np.array([[each.middle for each in process.constants]]), np.array([[AIR_C, 0.0]])
    particle, column = process.particle, [each.name for each in process.outputs].index("moisture_ratio")

    def curve() -> Array:
        bodies = process.start(constants, inputs).repeat(len(TIMES), axis=0)
        faces = particle.faces(constants, inputs[:, 0], inputs[:, 1])
        particle.advance(bodies[None], constants, faces, np.zeros((1, len(TIMES))), TIMES[None])
        return process.observe(bodies, constants.repeat(len(TIMES), axis=0), inputs)[:, column]

    return partial(curve)


def _layer(nodes: int) -> dry.thin_layer:
    def activity(temperature: float, moisture: float) -> float:
        return 1 - np.exp(-K * (temperature + C) * (100 * max(moisture, 1e-6)) ** N)

    properties = {"rhos": DENSITY, "Cps": HEAT_CAPACITY, "Lambda": CONDUCTIVITY, "Diff": DIFFUSIVITY, "aw": activity}
    material = dry.material(**properties, Xinit=START, Tinit=20.0)
    run = {"L": HALF_M, "m": 0, "n": nodes, "h": HEAT_TRANSFER, "tmax": TIMES[-1], "t_eval": TIMES.tolist()}
    layer = dry.thin_layer(material=material, air={"T": AIR_C, "RH": 0.0}, **run)
    layer.mesh.prem[0] = 1  # pydrying 1.0.4 has 0 here for a slab, so that its centre would never dry
    return layer


def _peer(layer: dry.thin_layer) -> Array:
    layer.solve()
    return layer.mesh.vf @ layer.res.X / START
