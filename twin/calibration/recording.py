"""A run as it was recorded, and the steps in which a model follows it."""

from dataclasses import dataclass

import numpy as np

from twin.spec import Array
from twin.timeline import pieces


@dataclass(frozen=True)
class Readings:
    times: Array  # rising; of a lab result, when the sample was taken
    values: Array


@dataclass(frozen=True)
class Recording:
    times: Array  # seconds from the start of the run
    inputs: Array  # [time, input], NaN only where the model does without
    readings: tuple[Readings, ...]  # per sensor


@dataclass(frozen=True)
class Steps:
    times: Array  # one more than there are steps
    held: Array  # the inputs during each step
    inputs: Array  # and at each time

    @classmethod
    def through(cls, recording: Recording, period_s: float) -> "Steps":
        """The very steps that the filter takes."""
        times, held, inputs = [recording.times[0]], [], [recording.inputs[0]]
        for end, before, after in zip(recording.times[1:], recording.inputs, recording.inputs[1:], strict=False):
            for seconds, during in pieces(before, after, end - times[-1], period_s):
                times.append(times[-1] + seconds)
                held.append(during)
                inputs.append(before)
            times[-1], inputs[-1] = end, after
        return cls(np.array(times), np.array(held), np.array(inputs))

    def __len__(self) -> int:
        return len(self.held)

    def between(self, start: float, end: float) -> "Steps":
        first = max(int(np.searchsorted(self.times, start, "right")) - 1, 0)
        last = int(np.searchsorted(self.times, end))
        return Steps(self.times[first : last + 1], self.held[first:last], self.inputs[first : last + 1])

    def merged(self, count: int) -> "Steps":
        """At most `count` steps, each with the mean of its inputs."""
        kept = np.unique(np.linspace(0, len(self), count + 1).round().astype(int))
        totals = np.add.reduceat(self.held * np.diff(self.times)[:, None], kept[:-1])
        return Steps(self.times[kept], totals / np.diff(self.times[kept])[:, None], self.inputs[kept])
