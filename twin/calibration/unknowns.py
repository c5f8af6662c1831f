"""The plant's constants as a fit sees them: which are free, and what was believed of them before."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from twin.calibration.instrumented import Instrumented
from twin.constants import Constant
from twin.spec import Array, Mask

_OPEN_FACTOR = 1.5  # the sd of a logarithm that was asked for by name: ten times off is no surprise
_OPEN_OFFSET = 10  # times the usual sd
_USUAL_SD = 0.1  # of a constant for which neither the model nor the file gives one
_FARTHEST = math.log(1e4)


@dataclass(frozen=True)
class Unknowns:
    """Every constant that is free, or uncertain though fixed. Their values are deviations from the plant file's."""

    columns: list[int]
    constants: list[Constant]
    free: Mask
    named: Mask  # by the user, so the plant file's doubt does not bind them
    scales: Array  # of a change that is worth noticing
    believed: Array  # the covariance that the plant file gives

    @classmethod
    def of(cls, model: Instrumented, names: Collection[str]) -> "Unknowns":
        """Without `names`, all that are uncertain are free."""
        prior = model.prior
        columns = [i for i, c in enumerate(prior.constants) if c.used and (c.name in names or (c.sd and not c.per_run))]
        constants = [prior.constants[column] for column in columns]
        usual = [c.sd or _USUAL_SD for c in model.process.constants] + [sensor.sd for sensor in model.sensors]
        named = np.array([c.name in names for c in constants], bool)
        scales = np.array([max(usual[i], min(prior.sds[i], 0.5)) for i in columns])
        root = prior.root[:, columns]
        return cls(columns, constants, named if names else ~named, named, scales, root.T @ root)

    @property
    def factors(self) -> Mask:
        return np.array([constant.scale == "factor" for constant in self.constants], bool)

    @property
    def limits(self) -> tuple[Array, Array]:
        reach = np.where(self.factors, _FARTHEST, np.inf)
        shares = np.array([c.middle if c.scale == "share" else np.inf for c in self.constants])
        return -np.minimum(reach, 0.999 * shares), reach

    @property
    def covariance(self) -> Array:
        """What the fit starts from."""
        opened = np.where(self.factors, _OPEN_FACTOR, _OPEN_OFFSET * self.scales)
        return np.asarray(self.believed * np.outer(~self.named, ~self.named) + np.diag(self.named * opened**2))

    @property
    def whitening(self) -> Array:
        """From deviations to independent surprises, one for each free constant."""
        covariance = self.covariance[np.ix_(self.free, self.free)]
        sds = np.sqrt(covariance.diagonal())
        variances, directions = np.linalg.eigh(covariance / np.outer(sds, sds))
        whitening = np.zeros((len(sds), len(self.free)))
        whitening[:, self.free] = directions / np.sqrt(variances.clip(1e-6)) @ directions.T / sds
        return whitening

    def fixing(self, which: Mask) -> "Unknowns":
        return replace(self, free=self.free & ~which, named=self.named & ~which)
