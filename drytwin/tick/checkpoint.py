"""The filter's state as bytes: a line of JSON, then NumPy arrays. Format 1 is migrated when it is read."""

import hashlib
import io
import json
import zipfile
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic_core import to_json

from drytwin.plantfile import Plant
from twin.estimator import Estimator
from twin.estimator.belief import Belief, Rows
from twin.estimator.learning import Learnt
from twin.model import ModelSpec
from twin.spec import Array

FORMAT = 2
# The fingerprint of format 1 covers these keys of the model even where the plant file leaves them out.
_DEFAULTS_OF_FORMAT_1 = """
    activation_energy_j_mol air_kw_per_k ambient_c area_m2 attenuation_per_m base_kw bed bed_attenuation_per_m
    bed_depth_m belt body bottom calibrated conductivity_per_moisture_w_m_k constants correlations diffusivity_at_c
    diffusivity_m2_s drift_s drift_sd drum electric_kw emissivity emitter_distance_m end equilibrium_moisture
    evaporation factor fan_kw flux_w_m2 free_convection_length_m grading heat_transfer_w_m2_k held hold_s
    hold_temperature_c infrared initial inner_evaporation insulated_bottom isotherm latent_heat_j_kg length_m levels
    liquid mass_transfer_at_c mass_transfer_m_s material max_step_s moisture moisture_sensitivity name nodes offset
    parcels_per_zone period_s porosity probes product rated_distance_m reactions reference_moisture sd source sources
    speed_exponent start surface temperature temperature_c thermodiffusion_per_k tray unit valid_moisture
    valid_temperature_c vapour_conductivity_w_m_k vibration_gain vibration_kw wall_temperature_c
    water_heat_capacity_j_kg_k width_m zones
"""
_LATER_NAMESAKES = {("body", "length_m"), ("surface", "speed_exponent"), ("bottom", "speed_exponent")}


@dataclass(frozen=True)
class Saved:
    belief: Belief
    head: dict[str, Any]
    learnt: Learnt | None


class CheckpointFormat:
    """A checkpoint belongs to one model with one set of sensors, which its fingerprint stands for."""

    def __init__(self, plant: Plant, estimator: Estimator) -> None:
        self._plant, self._estimator = plant, estimator
        noise = [spec.sd if (spec := plant.signals.get(each.name)) else None for each in estimator.process.inputs]
        self._instruments = f"{estimator.sensors}{noise}"
        own = type(plant).model_fields.keys() - Plant.model_fields.keys()  # the keys of a machine from outside
        self._keys = {*ModelSpec.model_fields, *own, "period_s"} - {"model_error"}
        self._stated = plant.model_dump(mode="json", include=self._keys, exclude_defaults=True)
        self._uncertain = np.flatnonzero(estimator.spread)
        names = [estimator.prior.constants[at].name for at in self._uncertain]
        self._fingerprint = _digest(json.dumps([self._stated, self._instruments, names], sort_keys=True))

    def dump(self, saved: Saved) -> bytes:
        head = saved.head | {"format": FORMAT, "model": self._fingerprint, "edges": self._estimator.rows.edges.tolist()}
        arrays = {name: value for name, value in vars(saved.belief).items() if value is not None}
        arrays |= saved.learnt._asdict() if saved.learnt else {}
        buffer = io.BytesIO()
        np.savez(buffer, **arrays, uncertain=self._uncertain)
        return json.dumps(head).encode() + b"\n" + buffer.getvalue()

    def load(self, checkpoint: bytes) -> Saved | None:
        """None if it is damaged, or of another model."""
        line, _, rest = checkpoint.partition(b"\n")
        try:
            head = json.loads(line)
            with np.load(io.BytesIO(rest)) as file:
                arrays = {name: file[name] if file[name].ndim else file[name].item() for name in file}
            if head["format"] == 1 and head["model"] == self._fingerprint_1(len(arrays["mean"])):
                head["edges"], arrays = self._from_format_1(arrays)
            elif (head["format"], head["model"]) != (FORMAT, self._fingerprint):
                return None
            arrays.setdefault("considered", self._estimator.considered(self._estimator.prior.root))
            belief = Belief(**{name: arrays.pop(name) for name in Belief.__dataclass_fields__ if name in arrays})
            uncertain, count = arrays["uncertain"], self._estimator.rows.constants.stop
            learnt = [self._moved(arrays[name], uncertain, count) for name in Learnt._fields if name in arrays]
            return Saved(self._laid_out(belief, head["edges"], uncertain), head, Learnt(*learnt) if learnt else None)
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            return None

    def _laid_out(self, belief: Belief, edges: list[int], uncertain: Any) -> Belief:
        """A later release may have more outputs, and more constants that this plant does not use."""
        estimator, rows = self._estimator, self._estimator.rows
        if edges == rows.edges.tolist():
            return belief

        def moved(old: Array, size: int = rows.size) -> Array:
            new = self._moved(old, uncertain, size)
            if size == rows.size:  # raises ValueError if the states differ
                new[..., rows.input_errors.start : rows.states.stop] = old[..., edges[0] : edges[2]]
                new[..., rows.lagged.start :] = old[..., edges[3] :]
            return new

        vectors = {name: moved(vars(belief)[name]) for name in ("mean", "linearisation_point", "sqrt_covariance")}
        vectors |= {name: moved(vars(belief)[name], rows.constants.stop) for name in ("deferred", "pending_s")}
        belief = belief.changed(**vectors, considered=estimator.considered(estimator.prior.root), ambiguity=None)
        return estimator.project(belief, 0.0, belief.inputs)  # gives the outputs

    def _moved(self, old: Array, uncertain: Any, size: int) -> Array:
        new = np.zeros((*old.shape[:-1], size))
        new[..., self._uncertain] = old[..., uncertain]
        return new

    def _fingerprint_1(self, size: int) -> str:
        whole = self._plant.model_dump(mode="json", include=self._keys)
        return _digest(f"{to_json(_as_in_format_1(whole, self._stated)).decode()}{self._instruments}{size}")

    def _from_format_1(self, old: dict[str, Any]) -> tuple[list[int], dict[str, Any]]:
        estimator, constants, sensors = self._estimator, len(old["waiting"]), len(old["strikes"])
        sizes = [constants, len(old["inputs"]), len(estimator.process.weights), 0, sensors, len(estimator.labs)]
        sizes[3] = len(old["mean"]) - Rows(*sizes).size
        rows = Rows(*sizes)
        return rows.edges.tolist(), {
            **{name: old[name] for name in ("mean", "inputs", "ages")},
            "linearisation_point": old["anchor"],
            "sqrt_covariance": old["root"],
            "deferred": np.zeros((0, constants)),
            "model_sd": estimator.process.doubt(old["mean"][rows.states]),
            "unmeasured": old["root"][:, rows.input_errors].any(axis=0),
            "pending_s": old["waiting"],
            "truncated": old["forgotten"],
            "gate": np.array([old["strikes"], old["patience"], old["leaning"]]),
            "samples": np.zeros(sensors),
            "uncertain": np.flatnonzero(np.abs(old["root"][:, rows.constants]).max(axis=0, initial=0) > 1e-12),
        }


def _as_in_format_1(whole: Any, stated: Any, section: str = "") -> Any:
    """Without the keys that came later, unless the plant file uses them."""
    if isinstance(whole, dict):
        stated = stated or {}
        kept = {*stated, *(key for key in _DEFAULTS_OF_FORMAT_1.split() if (section, key) not in _LATER_NAMESAKES)}
        return {key: _as_in_format_1(each, stated.get(key), key) for key, each in whole.items() if key in kept}
    if isinstance(whole, list):
        return [_as_in_format_1(*pair) for pair in zip(whole, stated or [None] * len(whole), strict=True)]
    return whole


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
