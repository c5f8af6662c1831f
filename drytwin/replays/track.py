"""One run's rows, its scores and its proposals, gathered in bounded memory."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from drivers.reading import GOOD
from drytwin.plantfile import Plant
from drytwin.replays.scoring import Score, Scoring
from drytwin.replays.seams import Seams, tail
from drytwin.replays.ticks import Moment, blocks
from drytwin.state import NO_SAMPLE
from drytwin.tick.estimate_row import EstimateRow
from twin.estimator.estimates import Estimates
from twin.spec import Array

_MOST_SKETCHED = 20_000
_MOST_PROPOSALS = 1000
_LEAST_WITHIN_2_SD = 0.7
_SEAM_WARNING_SD = 1.0


class Track:
    """`follow` gives a row per tick, in the order of `columns`. `sketch` keeps an even share of them for a plot."""

    def __init__(self, plant: Plant, name: str, signals: Iterable[str], proposing: bool) -> None:
        estimator, present = plant.estimator(), set(signals)
        process = estimator.process
        self.name, self.rows, self.estimated = name, 0, 0
        self._outputs = [each.name for each in process.outputs]
        self._constants = [c.name for c in estimator.prior.constants if c.drift_sd and c.name not in self._outputs]
        self._drifting = list(map(Estimates(estimator, {}).constant_names.index, self._constants))
        self._inputs = [each.name for each in process.inputs if each.name in present]
        self._scoring = Scoring(plant, estimator, present)
        self.measures = {s.name: s.output for s in (*estimator.sensors, *self._scoring.sensors) if s.name in present}
        self._actuators = list(plant.actuators) if proposing else []
        self.columns = [
            "time",
            *(name + end for name in self._outputs + self._constants for end in ("", "_sd")),
            *self._inputs,
            *(f"measured_{name}" for name in self.measures),
            *(f"proposed_{name}" for name in self._actuators),
        ]
        self.proposals: list[dict[str, object]] = []  # the first thousand
        self.proposal_count = 0
        self._warnings: dict[str, None] = {}
        self.unusable: Counter[tuple[str, str]] = Counter()  # readings, by signal and cause
        self.sketch: list[Array] = []
        self.seams = Seams()
        self._stride, self._proposal_id = 1, ""
        self._before, self._last, self._run_up_rows = tail(), tail(), 0

    @property
    def scores(self) -> dict[str, Score]:
        return {name: score for name, score in self._scoring.scores.items() if score.count}

    @property
    def warnings(self) -> dict[str, None]:
        return self._warnings | dict.fromkeys([*self._narrow_bands(), *self._wide_seams()])

    def run_up(self, moment: Moment) -> None:
        """A tick before the first row. A lab result that arrives later may have been sampled now."""
        self._scoring.add(moment)
        self._scoring.forget_scores()
        self._before.append((moment.time, moment.estimates))
        self._run_up_rows += 1
        self._proposal_id = moment.proposal["id"] if moment.proposal else ""

    def follow(self, moments: Iterable[Moment]) -> Iterator[Array]:
        for block in blocks(moments):
            for moment in block:
                self._note(moment)
            others = np.array([self._readings(moment) + self._proposed(moment) for moment in block], float)
            times, outputs, constants, *_ = zip(*block, strict=True)
            estimates = _cells(outputs, slice(None)), _cells(constants, self._drifting)
            for row in np.column_stack([times, *estimates, others]):
                if self.rows % self._stride == 0:
                    self.sketch.append(row.copy())
                    self._thin()
                self.rows += 1
                yield row
            self._last.extend(zip(times, outputs, strict=True))

    def extend(self, later: "Track") -> None:
        """With the stretch that follows it."""
        if self.rows:
            self.seams.add(self._outputs, self._last, later._before, later._run_up_rows)
        stride = max(self._stride, later._stride)
        self.sketch = self.sketch[:: stride // self._stride] + later.sketch[:: stride // later._stride]
        self.rows, self.estimated, self._stride = self.rows + later.rows, self.estimated + later.estimated, stride
        self._thin()
        self.proposals = (self.proposals + later.proposals)[:_MOST_PROPOSALS]
        self.proposal_count += later.proposal_count
        self._warnings |= later._warnings
        self.unusable += later.unusable
        self._last = later._last
        for name, score in later.scores.items():
            self._scoring.scores[name].extend(score)

    def _thin(self) -> None:
        if len(self.sketch) > _MOST_SKETCHED:
            self.sketch, self._stride = self.sketch[::2], 2 * self._stride

    def _wide_seams(self) -> Iterator[str]:
        if names := [name for name, jump in self.seams.rms_sd.items() if jump > _SEAM_WARNING_SD]:
            yield (
                f"Where the stretches of this log meet, {', '.join(names)} may jump by over one standard deviation. "
                "Use --stretches 1 to replay it in one piece."
            )

    def _narrow_bands(self) -> Iterator[str]:
        for name, score in self.scores.items():
            if (share := score.figures()["within_2_sd"]) < _LEAST_WITHIN_2_SD:
                yield (
                    f"{name} lies within 2 sd of its estimate only {share:.0%} of the time. "
                    "The band is too narrow there: calibrate on logs that cover these settings."
                )

    def _note(self, moment: Moment) -> None:
        self._scoring.add(moment)
        if moment.estimates:
            self.estimated += 1
            self._warnings |= dict.fromkeys(moment.state["warnings"])
        for cause in moment.faults:
            self._warnings[f"{cause}. Check the log's units and columns."] = None

    def _readings(self, moment: Moment) -> list[float | None]:
        readings = moment.state["readings"]
        values = {name: reading["value"] for name, reading in readings.items()}
        values |= {sample["signal"]: sample["value"] for sample in moment.state["samples"]}
        for name, reading in readings.items():
            if reading["quality"] not in (GOOD, NO_SAMPLE, "no value"):
                self.unusable[name, reading["quality"]] += 1
        return [values.get(name) for name in (*self._inputs, *self.measures)]

    def _proposed(self, moment: Moment) -> list[float | None]:
        """A proposal stands in the row where it was made."""
        proposal, changes = moment.proposal, {}
        if proposal and proposal["id"] != self._proposal_id:
            self._proposal_id, self.proposal_count = proposal["id"], self.proposal_count + 1
            changes = {change["signal"]: change["proposed"] for change in proposal["changes"]}
            if len(self.proposals) < _MOST_PROPOSALS:
                told = {key: value for key, value in proposal.items() if key not in ("id", "expires")}
                self.proposals.append({"time": moment.time, **told})
        return [changes.get(name) for name in self._actuators]


def _cells(rows: tuple[EstimateRow, ...], which: slice | list[int]) -> Array:
    """Each value, followed by its standard deviation."""
    pairs = np.stack([[row.means for row in rows], [row.sds for row in rows]], axis=-1)[:, which]
    pairs[~np.isfinite(pairs).all(axis=-1)] = np.nan
    return pairs.reshape(len(rows), -1)
