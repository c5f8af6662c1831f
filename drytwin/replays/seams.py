"""How much it matters that a long log was replayed in stretches."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from drytwin.tick.estimate_row import EstimateRow

Tail = deque[tuple[float, EstimateRow]]  # the last rows before a seam, each with its time

_COMPARED_ROWS = 900  # the second half of a usual run-up


def tail() -> Tail:
    return deque(maxlen=_COMPARED_ROWS)


@dataclass
class Seams:
    """Where one stretch ends, the next has run up over the same rows. These are their differences, by estimate.

    One row would flatter them, since they differ most while new feed passes.
    """

    count: int = 0
    worst: dict[str, float] = field(default_factory=dict)  # on any row, in the estimate's unit
    worst_sd: dict[str, float] = field(default_factory=dict)  # the same in its standard deviations
    rms: dict[str, float] = field(default_factory=dict)  # over the rows of the worst seam
    rms_sd: dict[str, float] = field(default_factory=dict)

    def add(self, names: Sequence[str], ending: Tail, running_up: Tail, run_up_rows: int) -> None:
        """The first half of a run-up is left out, in which the twin is still learning."""
        self.count += 1
        earlier, settled = dict(ending), list(running_up)[-max(run_up_rows // 2, 1) :]
        if not (pairs := [(earlier[time], row) for time, row in settled if time in earlier]):
            return
        errors = np.abs([one.means - other.means for one, other in pairs])
        sds = np.array([one.sds for one, _ in pairs])
        shares = np.divide(errors, sds, out=np.zeros_like(errors), where=sds > 0)
        for table, worst, rms in ((errors, self.worst, self.rms), (shares, self.worst_sd, self.rms_sd)):
            for name, column, known in zip(names, table.T, np.isfinite(errors).T, strict=True):
                if len(own := column[known]):
                    worst[name] = max(float(own.max()), worst.get(name, 0))
                    rms[name] = max(float(np.sqrt(np.mean(own**2))), rms.get(name, 0))
