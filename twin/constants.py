"""The constants of a model that are not known exactly, and what is believed of them before any reading."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from twin.spec import Array, Name, NotNegative, Positive, Spec


@dataclass(frozen=True)
class Constant:
    """A correction to a value of the plant file. Its deviation from `centre` is what a filter or a fit moves.

    A `factor` is centre × exp(deviation); a `share` (a factor that may reach zero) and an `offset` are centre +
    deviation. One that drifts is a Gauss-Markov process about its centre, with the standard deviation `drift_sd` and
    the time constant `drift_s`.
    """

    name: str
    sd: float = 0.0
    nominal: float = 1.0  # what a factor multiplies, or an offset is added to
    unit: str = ""
    scale: Literal["factor", "share", "offset"] = "factor"
    centre: float | None = None
    drift_sd: float = 0.0
    drift_s: float = math.inf
    held: bool = False  # a consider parameter: the filter carries its uncertainty, and never updates it
    used: bool = True  # false where the model has no such thing, as diffusivity in a dry body
    per_run: bool = False  # it belongs to a batch or a day, not to the plant
    calibrated: bool = False

    @property
    def middle(self) -> float:
        return self.centre if self.centre is not None else float(self.scale != "offset")

    def shown(self, correction: float) -> float:
        """The constant itself, in `unit`."""
        return self.nominal + correction if self.scale == "offset" else self.nominal * correction


class Tuning(Spec):
    """An entry under `constants`. `sd` and `drift_sd` are relative for a factor, and in its unit for an offset."""

    factor: Annotated[float, Field(gt=0, le=1e6)] | None = None
    offset: float | None = None
    sd: NotNegative | None = None
    drift_sd: NotNegative | None = None
    drift_s: Positive | None = None
    held: bool | None = None
    calibrated: bool | None = None
    correlations: dict[Name, Annotated[float, Field(ge=-1, le=1)]] = {}

    @model_validator(mode="after")
    def _one_correction(self) -> Self:
        if self.factor is not None and self.offset is not None:
            raise ValueError("give factor or offset, not both")
        return self

    def applied(self, constant: Constant) -> Constant:
        right, wrong = ("offset", "factor") if constant.scale == "offset" else ("factor", "offset")
        if getattr(self, wrong) is not None:
            raise ValueError(f"constants.{constant.name} takes `{right}`, not `{wrong}`")
        changes = self.model_dump(exclude_none=True, exclude={"factor", "offset", "correlations"})
        if self.calibrated and self.held is None:  # the fit has tied it to constants that move, so it must follow them
            changes["held"] = False
        tuned = replace(constant, **changes, centre=getattr(self, right))
        if tuned.drift_sd and math.isinf(tuned.drift_s):
            raise ValueError(f"constants.{constant.name} has drift_sd, so it needs drift_s")
        if tuned.scale != "offset" and max(tuned.sd, tuned.drift_sd) > 3:
            raise ValueError(f"constants.{constant.name}: sd and drift_sd are relative (0.2 is 20%), and at most 3")
        return tuned


class Prior:
    """A model's constants with the plant file's tunings. Arrays have one column per constant, used or not."""

    def __init__(self, constants: Sequence[Constant], tunings: Mapping[str, Tuning]) -> None:
        tuned = (tunings[c.name].applied(c) if c.name in tunings else c for c in constants)
        self.constants = tuple(c if c.used else replace(c, sd=0.0, drift_sd=0.0) for c in tuned)
        self.columns = {c.name: column for column, c in enumerate(self.constants) if c.used}
        self.centres = np.array([c.middle for c in self.constants])
        self.sds = np.array([c.sd for c in self.constants])
        self.logarithmic = np.array([c.scale == "factor" for c in self.constants])
        correlation = np.eye(len(self.constants))
        for name, tuning in tunings.items():
            for other, value in tuning.correlations.items():
                if other != name and {name, other} <= self.columns.keys():  # a simulation has no sensors' offsets
                    pair = self.columns[name], self.columns[other]
                    correlation[pair] = correlation[pair[::-1]] = value
        uncertain = np.flatnonzero(self.sds)
        variances, directions = np.linalg.eigh(correlation[np.ix_(uncertain, uncertain)])
        if (variances < -0.01).any():  # a little is rounding
            raise ValueError("the correlations under `constants` contradict each other")
        self.root = np.zeros((len(uncertain), len(self.constants)))  # root.T @ root is the deviations' covariance
        self.root[:, uncertain] = (directions * np.sqrt(variances.clip(0))).T * self.sds[uncertain]

    def corrections(self, deviations: Array) -> Array:
        """What a process takes as `constants`."""
        factors = self.centres * np.exp(deviations * self.logarithmic)
        return np.asarray(np.where(self.logarithmic, factors, self.centres + deviations))
