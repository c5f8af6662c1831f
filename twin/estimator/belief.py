"""All that the filter knows at one moment. It is never changed in place, so any thread may read it."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from twin.spec import Array, Mask

HISTORY_SLOTS = 120


@dataclass(frozen=True)
class Belief:
    mean: Array  # of the augmented state, in the order of `Rows`
    linearisation_point: Array
    sqrt_covariance: Array  # S, with a row per mode; the covariance is S.T @ S
    deferred: Array  # modes of the constants alone, which join S with the next process noise
    model_sd: Array  # per output, what the model's state cannot know
    inputs: Array  # the last that were known
    unmeasured: Mask  # the inputs that the last time update lacked
    pending_s: Array  # per constant, the seconds of process noise that were not yet due when noise was last added
    ages: Array  # of the history's slots in seconds, newest first
    truncated: Array  # the history's variance that rank reduction has removed from S
    # Three rows with a column per sensor: consecutive readings outside the gate, how many of them it takes to be
    # accepted, and the moving average of the normalised innovations.
    gate: Array
    samples: Array  # per sensor, how many lab results have been accepted; those before this start count as one
    considered: Mask  # the constants that only a sample may change
    since_noise_s: float = 0.0
    # The modes and the linearisation point may be some seconds behind the mean. Meanwhile the inputs' integral is kept,
    # and the readings wait: two rows with the weighted sum of each sensor's innovations, and the weights' sum.
    behind_s: float = 0.0
    behind_inputs: Array | None = None
    postponed: Array | None = None
    caught_up_s: float = 0.0  # the length of the step with which the modes last caught up
    inflated: bool = False  # the last update inflated the covariance
    # The bare stretches of a continuous machine, from and to, as shares of the way. One that still grows is from -inf.
    gaps: Array = field(default_factory=lambda: np.zeros((0, 2)))
    # A mode for the sensor whose drift cannot be told from a change in the machine. Only a lab result reduces it.
    ambiguity: Array | None = None

    @property
    def rejections(self) -> Array:
        return self.gate[0, :]

    def changed(self, **changes: Any) -> "Belief":
        """`dataclasses.replace` in a tenth of its time."""
        copy = object.__new__(Belief)
        object.__setattr__(copy, "__dict__", self.__dict__ | changes)
        return copy


def variances(modes: Array) -> Array:
    """Of each column."""
    return np.asarray(np.einsum("ij,ij->j", modes, modes))


class Rows:
    """Where each part lies in the augmented state. `lagged` is what each sensor shows after its lag."""

    def __init__(self, constants: int, inputs: int, states: int, outputs: int, sensors: int, labs: int) -> None:
        ends = np.cumsum([0, constants, inputs, states, outputs, sensors, labs * HISTORY_SLOTS], dtype=np.intp)
        self.constants, self.input_errors, self.states, self.outputs, self.lagged, self.history = (
            slice(start, end) for start, end in pairwise(ends.tolist())
        )
        self.edges, self.size = ends[1:], int(ends[-1])
