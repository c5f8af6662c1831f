"""A reduced-rank square-root Kalman filter over a model's states, its constants and its unmeasured inputs.

The covariance is P = S.T @ S. Each row of S, a mode, goes through the model as a finite difference (Verlaan and
Heemink 1997, doi 10.1007/BF02427924). docs/estimator.md has the equation of each step under the same name.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from twin.constants import Prior, Tuning
from twin.estimator import kernels
from twin.estimator.belief import HISTORY_SLOTS, Belief, Rows, variances
from twin.estimator.kernels import STEP
from twin.estimator.noise import ProcessNoise
from twin.estimator.update import kalman_update
from twin.process import Process, columns, with_defaults
from twin.sensors import GATE, PATIENCE, PERSISTENT, LateSample, Sensor
from twin.spec import Array, Mask
from twin.timeline import pieces

_MOST_BEHIND, _BEHIND_SHARE = 8, 1 / 14  # periods, and of a residence time, by which the modes may trail the mean
_SURPRISING = 0.9  # of the gate, or of a persistent innovation: such a reading does not wait for them
_HISTORY_PERIODS = 30  # between two slots of the history
_TRAILING_PERIODS = 1000  # the time constant with which the linearisation point follows the mean
_FARTHEST = 6.0  # standard deviations that a constant may move from its centre
_STRONGEST = 0.6  # by which an efficiency may exceed its centre
_UNTAUGHT = 0.97  # of a consider parameter's variance, which samples have left

Compared = tuple[Array, Array, Array]  # innovations, each mode's effect on them, and their noise variances


class Estimator:
    """`inputs` and `readings` follow the process's inputs and the sensors, in their units, with NaN for none."""

    def __init__(
        self, process: Process, sensors: Sequence[Sensor], tunings: Mapping[str, Tuning], period_s: float
    ) -> None:
        np.empty(250_000)  # once glibc has freed a block this large, it stops unmapping each step's arrays
        self.process, self.sensors, self.period_s = (process := with_defaults(process)), tuple(sensors), period_s
        self.seen = np.array([columns(process.outputs)[sensor.output] for sensor in sensors], int)
        biases = [sensor.bias(process.outputs[output].unit) for sensor, output in zip(sensors, self.seen, strict=True)]
        self.prior = prior = Prior([*process.constants, *biases], tunings)
        constants, inputs = prior.constants, process.inputs
        self.labs = [index for index, sensor in enumerate(sensors) if sensor.lab]
        sizes = len(constants), len(inputs), len(process.weights), len(process.outputs), len(sensors), len(self.labs)
        self.rows = rows = Rows(*sizes)
        self.biases = np.arange(len(process.constants), len(constants))
        self.noise = noise = ProcessNoise(process, prior, tunings, rows, period_s)
        self.spread, self.jumps = noise.spread, np.array([c.drift_sd * (not c.held) for c in constants])
        shares = np.array([c.scale == "share" for c in constants])
        reach = _FARTHEST * np.array([max(c.sd, c.drift_sd, 0.1 * (c.scale != "offset")) for c in constants])
        if process.continuous:  # `DriftMonitor` may move an offset by any amount, and reports that itself
            reach[self.biases] = np.inf
        self.bounds = np.where(shares, -prior.centres, -reach), np.where(shares, _STRONGEST, reach)
        self._defaults = np.array([np.nan if each.default is None else each.default for each in inputs])

        self._held = np.array([c.held and c.sd > 0 for c in constants])
        self._constants = np.array(list(zip(prior.centres, prior.logarithmic, strict=True)), kernels.CONSTANT)
        self._inputs = np.array([(i.low, i.high, -1 if i.via is None else i.via) for i in inputs], kernels.INPUT)
        places = zip(self.seen, self.biases, prior.centres[self.biases], sensors, strict=True)
        self._sensors = np.array([(*place, s.sd, s.lag_s) for *place, s in places], kernels.SENSOR)
        self._none_postponed = np.zeros((2, len(sensors)))
        self._compared: tuple[Belief, bytes, tuple[Array, Array, bool, float]] | None = None

    @property
    def memory_s(self) -> float:
        """How late a lab result may be, in seconds."""
        return (HISTORY_SLOTS - 1) * _HISTORY_PERIODS * self.period_s

    def start(
        self, inputs: Array, readings: Array, empty: bool | None = None, learnt: tuple[Array, Array] | None = None
    ) -> Belief:
        """The prior, before the update with `readings`. They tell an empty belt from a running one, if need be.

        `learnt` replaces the plant file's prior: the constants' deviations, and their modes.
        """
        rows, known = self.rows, np.where(np.isnan(inputs), self._defaults, inputs)
        unmeasured, sensors = np.isnan(inputs) & ~np.isnan(known), len(self.sensors)
        deviations, modes = learnt or (np.zeros(rows.constants.stop), self.prior.root)
        modes = np.vstack(
            [self._padded(modes), self._independent(rows.input_errors, self.noise.input_sds * unmeasured)]
        )
        mean, modes = self.started(self._padded(deviations[None])[0], modes, known, bool(empty))
        for each in (mean[None], modes):
            each[:, rows.history][:, : len(self.labs)] = each[:, rows.lagged][:, self.labs]
        belief = Belief(
            mean=mean,
            linearisation_point=mean,
            sqrt_covariance=modes,
            deferred=np.zeros((0, rows.constants.stop)),
            model_sd=self.process.doubt(mean[rows.states]),
            inputs=known,
            unmeasured=np.isnan(inputs),
            pending_s=np.zeros(rows.constants.stop),
            ages=np.append(0, np.full(HISTORY_SLOTS - 1, np.inf)),
            truncated=np.zeros(rows.size - rows.history.start),
            gate=np.zeros((3, sensors)),
            considered=self.considered(learnt[1]) if learnt else self._held,
            samples=np.array([bool(learnt) and sensor.lab for sensor in self.sensors], float),
        )
        if empty is None and self.process.continuous and (abs(self.innovations(belief, readings)[3]) > GATE - 1).any():
            return self.start(inputs, readings, True, learnt)
        return belief

    def started(
        self, centre: Array, modes: Array, inputs: Array, empty: bool = False, after_s: float = 0.0
    ) -> tuple[Array, Array]:
        """These parameters and their modes, completed with the states and outputs `after_s` the process's `start`."""
        rows, members = self.rows, np.vstack([centre, centre + STEP * modes])
        constants, given = self.arguments(members, inputs)
        states = self.process.start(constants, given, empty)
        if after_s:
            self.process.advance(states, constants, given, after_s)
        members[:, rows.states] = states
        members[:, rows.outputs] = outputs = self.process.observe(states, constants, given)
        members[:, rows.lagged] = outputs[:, self.seen]
        return members[0], (members[1:] - members[0]) / STEP

    def steady_modes(self, belief: Belief, modes: Array) -> Array:
        """These changes of the parameters, with what they would have done to the state had they always been so."""
        phase_s = self.process.phase_s(belief.mean[self.rows.states], belief.inputs)
        return np.nan_to_num(self.started(belief.mean, modes, belief.inputs, after_s=phase_s)[1])

    def predict(self, belief: Belief, seconds: float, inputs: Array) -> Belief:
        """The time update: `seconds` later, when the inputs have become `inputs`."""
        unmeasured, before, known = np.isnan(inputs), belief.inputs, inputs
        if (change := unmeasured.tobytes() != belief.unmeasured.tobytes()) or any(unmeasured.tolist()):
            known = np.where(unmeasured, before, inputs)
            before = np.where(np.isnan(before), known, before)
            belief = (self._caught_up(belief) if change else belief).changed(unmeasured=unmeasured)
        for length, held in pieces(before, known, seconds, self.period_s):
            if not change and self._may_wait(belief, length):
                belief = self._advance_mean(belief, length, held, known)
            else:
                belief = self._propagate(self.noise.add(belief, length, change), length, held, known)
        return belief

    def project(self, belief: Belief, seconds: float, inputs: Array) -> Belief:
        """One long step into the future. What is unmeasured stays so."""
        return self._propagate(self.noise.add(belief, seconds, False), seconds, inputs, inputs)

    def update(self, belief: Belief, readings: Array, samples: Sequence[LateSample] = ()) -> Belief:
        """The measurement update: with all sensors that are present and pass the gate, then with each lab result."""
        table, effects, inflate, largest = self._compare(belief, readings)
        gate = table[kernels.GATED]
        if belief.behind_s or belief.postponed is not None:
            if inflate or samples or largest > _SURPRISING:
                return self.update(self._take_postponed(self._caught_up(belief)), readings, samples)
            belief = belief.changed(gate=gate, inflated=False, postponed=table[kernels.POSTPONED])
            return belief if belief.behind_s else self._take_postponed(belief)
        innovations, noise = table[kernels.FOUND], table[kernels.NOISE]
        belief = belief.changed(gate=gate, inflated=inflate)
        if inflate:
            belief = self._inflate_covariance(belief, np.isfinite(innovations))
            effects = self.innovations(belief, readings)[1]
        belief = self._correct(belief, (innovations, effects, noise), gate, belief.considered)
        for sample in samples:
            belief = self._take_sample(belief, sample)
        return belief

    def innovations(self, belief: Belief, readings: Array) -> tuple[Array, Array, Array, Array]:
        """Per sensor: the innovation, each mode's effect on it, the noise variance and the normalised innovation."""
        table, effects, *_ = self._compare(belief, readings)
        return table[kernels.FOUND], effects, table[kernels.NOISE], table[kernels.NORMALISED]

    def _compare(self, belief: Belief, readings: Array) -> tuple[Array, Array, bool, float]:
        """As `kernels.compare`. The monitors ask just before the update does, so the last answer is kept."""
        last, asked = self._compared, readings.tobytes()
        if last and last[0] is belief and last[1] == asked:
            return last[2]
        modes, count = belief.sqrt_covariance, len(self.sensors)
        found = np.empty((kernels.COMPARED, count)), np.empty((count, len(modes)))
        kept = belief.gate, self._none_postponed if belief.postponed is None else belief.postponed
        where = self.rows.edges, self._sensors
        answer = *found, *kernels.compare(belief.mean, modes, readings, belief.model_sd, *kept, *where, *found)
        self._compared = belief, asked, answer
        return answer

    def misfit(self, belief: Belief, readings: Array) -> float:
        """The sum of the squared normalised innovations, before the update."""
        return float(np.nansum(self.innovations(belief, readings)[3] ** 2))

    def arguments(self, members: Array, inputs: Array) -> tuple[Array, Array]:
        """The constants and inputs that the process takes, for each row of augmented states."""
        constants, given = self._arguments(members, inputs[None])
        return constants, given[0]

    def _arguments(self, members: Array, moments: Array) -> tuple[Array, Array]:
        """With the inputs of several moments, as `[moment, member, input]`."""
        found = np.empty((len(members), len(self._constants))), np.empty((len(moments), len(members), moments.shape[1]))
        kernels.arguments(members, moments, self._constants, self._inputs, *found)
        return found

    def constant_modes(self, belief: Belief) -> Array:
        """A square root of the constants' covariance."""
        return np.concatenate([belief.sqrt_covariance[:, self.rows.constants], belief.deferred])

    def considered(self, modes: Array) -> Mask:
        """The consider parameters, given these modes of the constants.

        A sample ties those that it has taught to the other constants, so from then on they must move with them.
        """
        return np.asarray(self._held & (variances(modes) > _UNTAUGHT * self.prior.sds**2))

    def _may_wait(self, belief: Belief, seconds: float) -> bool:
        """Whether the modes may stay behind. On a machine that changes slowly, they would cost much and add little."""
        if not (self.process.continuous and seconds) or len(belief.gaps) or any(belief.rejections.tolist()):
            return False
        residence_s = self.process.residence_s(belief.inputs)
        longest_s = min(_MOST_BEHIND * self.period_s, _BEHIND_SHARE * residence_s)
        return residence_s < np.inf and belief.behind_s + seconds + max(seconds, self.period_s) / 2 < longest_s

    def _advance_mean(self, belief: Belief, seconds: float, held: Array, last: Array) -> Belief:
        rows, process, member = self.rows, self.process, belief.mean[None].copy()
        states, (constants, inputs) = member[:, rows.states], self._arguments(member, np.array([held, last]))
        process.advance(states, constants, inputs[0], seconds)
        member[:, rows.outputs] = process.observe(states, constants, inputs[1])
        kernels.follow(member[0], belief.mean, float(seconds), rows.edges, self._sensors)
        return belief.changed(
            mean=member[0],
            linearisation_point=self._trailing(belief, seconds),
            model_sd=process.doubt(states[0]),
            inputs=last,
            ages=belief.ages + seconds,
            behind_s=belief.behind_s + seconds,
            behind_inputs=held * seconds + (0 if belief.behind_inputs is None else belief.behind_inputs),
        )

    def _caught_up(self, belief: Belief) -> Belief:
        return self.project(belief, 0.0, belief.inputs) if belief.behind_s else belief

    def _trailing(self, belief: Belief, seconds: float) -> Array:
        """Slopes are taken at a point that trails the mean. At the mean they would jitter with the sensors' noise, and
        seem to reveal constants that no sensor can. It can move only while both stand for the same moment.
        """
        if belief.behind_s:
            return belief.linearisation_point
        share = max(seconds, belief.caught_up_s) / (_TRAILING_PERIODS * self.period_s)
        return kernels.trail(belief.mean, belief.linearisation_point, share, self.rows.edges, self._sensors)

    def _propagate(self, belief: Belief, seconds: float, held: Array, last: Array) -> Belief:
        """The mean by `seconds`, and the modes to the same moment."""
        rows, process, mean, modes = self.rows, self.process, belief.mean, belief.sqrt_covariance
        point, whole_s = self._trailing(belief, seconds), float(belief.behind_s + seconds)
        parameters, states = kernels.perturb(mean, point, modes, rows.edges)
        meanwhile = held if belief.behind_inputs is None else (belief.behind_inputs + held * seconds) / whole_s
        constants, inputs = self._arguments(parameters, np.array([held, last, meanwhile]))
        if belief.behind_inputs is None:
            process.advance(states, constants, inputs[0], seconds)
        else:
            process.advance_roughly(states[:-1], constants[:-1], inputs[2, :-1], whole_s)
            if seconds:
                process.advance(states[-1:], constants[-1:], inputs[0, -1:], seconds)
        if len(gaps := belief.gaps):
            gaps = gaps + seconds / process.residence_s(held)
            process.set_gaps(states, [(start, end) for start, end in gaps.tolist()])
        outputs = np.ascontiguousarray(process.observe(states, constants, inputs[1]), float)
        steps = whole_s, float(seconds)
        found = kernels.difference(point, modes, mean, states, outputs, steps, rows.edges, self._sensors)
        ages, truncated, labs = belief.ages + seconds, belief.truncated, len(self.labs)
        if labs and ages[0] >= _HISTORY_PERIODS * self.period_s:
            found[:, rows.history] = np.hstack([found[:, rows.lagged][:, self.labs], found[:, rows.history][:, :-labs]])
            ages, truncated = np.append(0, ages[:-1]), np.append(np.zeros(labs), truncated[:-labs])
        return belief.changed(
            linearisation_point=found[0],
            sqrt_covariance=found[1:-1],
            mean=found[-1],
            model_sd=process.doubt(states[-1]),
            inputs=last,
            ages=ages,
            truncated=truncated,
            gaps=gaps,
            behind_s=0.0,
            behind_inputs=None,
            caught_up_s=whole_s if belief.behind_s else 0.0,
        )

    def _take_postponed(self, belief: Belief) -> Belief:
        """The innovations count as one, their weighted mean. Each weighs less the less the model knew at its time."""
        if belief.postponed is None:
            return belief
        (sums, weights), effects = belief.postponed, self._compare(belief, belief.postponed[0])[1]
        weights = np.where(weights > 0, weights, np.nan)
        compared, ungated = (sums / weights, effects, self._sensors["sd"] ** 2 / weights), np.zeros_like(belief.gate)
        return self._correct(belief.changed(postponed=None), compared, ungated, belief.considered)

    def _inflate_covariance(self, belief: Belief, heard: Mask) -> Belief:
        """Adds a mode for each sudden event that could explain a sensor. The next readings decide among them."""
        rows, process, added, (rejections, patience, average) = self.rows, self.process, [], belief.gate
        persistent = heard & (np.abs(average) > PERSISTENT) & ~((rejections > 0) & (rejections < patience))
        jumps = self.jumps * (np.linalg.norm(self.constant_modes(belief), axis=0) < 2 * self.spread)
        for output in np.unique(self.seen[persistent]):
            found = process.upsets(jumps, *self.arguments(belief.mean[None], belief.inputs), output, self.seen[heard])
            added.append(np.zeros((len(found[0]), rows.size)))
            added[-1][:, rows.constants], added[-1][:, rows.states] = found
        modes = np.vstack(added)
        members = np.vstack([belief.mean, belief.mean + STEP * modes])
        outputs = process.observe(members[:, rows.states].copy(), *self.arguments(members, belief.inputs))
        modes[:, rows.outputs] = (outputs[1:] - outputs[0]) / STEP
        modes[:, rows.lagged] = np.nan_to_num(modes[:, rows.outputs][:, self.seen])
        return belief.changed(sqrt_covariance=np.vstack([belief.sqrt_covariance, modes]))

    def _correct(self, belief: Belief, compared: Compared, gate: Array, considered: Mask) -> Belief:
        """Kalman's update in the few combinations of modes that are seen, and Schmidt's for consider parameters."""
        basis, z, r, h = kernels.subspace(*compared, gate)
        if not basis.size:
            return belief
        identity, (kept, removed) = np.eye(len(z)), np.zeros((2, len(z), len(z)))
        shift, covariance = kalman_update(np.zeros(len(z)), identity, z, r, h)
        kernels.roots(covariance, kept, removed)
        seen, constants, deferred = basis @ belief.sqrt_covariance, self.rows.constants, belief.deferred
        mean, modes = belief.mean + shift @ seen, ((kept - identity) @ basis).T @ seen
        modes += belief.sqrt_covariance
        bounded = np.minimum(np.maximum(mean[constants], self.bounds[0]), self.bounds[1])
        mean[constants] = np.where(considered, belief.mean[constants], bounded)
        if any(considered.tolist()):
            deferred = np.concatenate([deferred, removed.T @ seen[:, constants] * considered])
        return belief.changed(mean=mean, sqrt_covariance=modes, deferred=deferred)

    def _take_sample(self, belief: Belief, sample: LateSample) -> Belief:
        """A sample measures the product itself, so it corrects the consider parameters too.

        A result outside the gate may be mistyped, so it takes a second one to be accepted.
        """
        sensor = next(index for index in self.labs if self.sensors[index].name == sample.sensor)
        modes = np.vstack([belief.sqrt_covariance, self._padded(belief.deferred)])
        whole = belief.changed(sqrt_covariance=modes, deferred=belief.deferred[:0])
        if (found := self._delayed_innovation(whole, sensor, sample)) is None:
            return belief
        if belief.ambiguity is not None:
            rival = self.steady_modes(belief, belief.ambiguity)  # the parcels have moved on since it was found
            untied = belief.considered & (rival[0, self.rows.constants] == 0)  # the sensor's offset is tied from now on
            wider = whole.changed(sqrt_covariance=np.vstack([modes, rival]), ambiguity=None, considered=untied)
            widened = self._delayed_innovation(wider, sensor, sample) or found
            if (widened[1][0, len(modes) :] ** 2 > 4 * widened[2]).all():  # this result can tell the causes apart
                whole, found = wider, widened
        (innovation, effects, noise), gate = found, belief.gate.copy()
        gate[0, sensor] = (gate[0, sensor] + 1) * (innovation[0] ** 2 > GATE**2 * ((effects**2).sum() + noise[0]))
        if 0 < gate[0, sensor] < PATIENCE:
            return belief.changed(gate=gate)
        whole = whole.changed(gate=gate, samples=belief.samples + (np.arange(len(self.sensors)) == sensor))
        taught = self._correct(whole, found, np.zeros((3, 1)), np.zeros_like(belief.considered))
        return taught.changed(considered=whole.considered & self.considered(self.constant_modes(taught)))

    def _delayed_innovation(self, belief: Belief, sensor: int, sample: LateSample) -> Compared | None:
        """A lab result against the history, between the two slots around the time of its sample."""
        slots = np.arange(self.labs.index(sensor), len(belief.truncated), len(self.labs))
        ages = np.append(0, belief.ages)
        older = max(int(np.searchsorted(ages, sample.age_s)), 1)
        if older == len(ages) or np.isinf(ages[older]):
            return None
        share = (sample.age_s - ages[older - 1]) / max(ages[older] - ages[older - 1], 1e-9)
        pair, shares, bias = slice(older - 1, older + 1), np.array([1 - share, share, 1]), self.biases[sensor]
        where = [*np.append(self.rows.lagged.start + sensor, self.rows.history.start + slots)[pair], bias]
        innovation = sample.value - belief.mean[where] @ shares - self.prior.centres[bias]
        noise = self.innovations(belief, np.zeros(len(self.sensors)))[2][sensor]
        noise += np.append(0, belief.truncated[slots])[pair] @ shares[:2]
        effects = belief.sqrt_covariance[:, where] @ shares
        return (np.array([innovation]), effects[None], np.array([noise])) if np.isfinite(innovation) else None

    def _padded(self, modes: Array) -> Array:
        """From modes of the constants to modes of the augmented state."""
        padded = np.zeros((len(modes), self.rows.size))
        padded[:, self.rows.constants] = modes
        return padded

    def _independent(self, where: slice, sds: Array) -> Array:
        """Modes for independent noise on some parts of the state."""
        [noisy] = sds.nonzero()
        added = np.zeros((len(noisy), self.rows.size))
        added[np.arange(len(noisy)), where.start + noisy] = sds[noisy]
        return added
