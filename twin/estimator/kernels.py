"""The filter's work in each tick, compiled: a few passes over the modes in place of a hundred small NumPy calls.

They are plain loops, because numba compiles those several times sooner than array expressions. `edges` are the
ends of the augmented state's parts, as in `Rows`.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.compiled import compiled, in_place, inner
from twin.sensors import GATE, GROSS_ERROR, GROSS_PATIENCE, PATIENCE, PERSISTENT, SMOOTHING
from twin.spec import Array

STEP = 0.01  # the finite difference, in standard deviations
_CORRELATED = 3.0  # the model's own error repeats from reading to reading, so it counts for more than noise
_TRAILING_SD = 20.0  # sensor standard deviations by which the linearisation point may trail the mean
_NEARLY, _VAST = 1e-12, 1e100

Table = NDArray[Any]
Edges = NDArray[np.intp]
CONSTANT = np.dtype([("centre", "f8"), ("logarithmic", "?")])
INPUT = np.dtype([("low", "f8"), ("high", "f8"), ("via", "i8")])
SENSOR = np.dtype([("output", "i8"), ("bias", "i8"), ("centre", "f8"), ("sd", "f8"), ("lag_s", "f8")])
OUTPUT = np.dtype([("low", "f8"), ("high", "f8"), ("end", "f8"), ("span", "f8")])
# The rows of `compare`: the innovation, its noise variance, its normalised value, and what `Belief` keeps of them.
FOUND, NOISE, NORMALISED, GATED, POSTPONED, COMPARED = 0, 1, 2, slice(3, 6), slice(6, 8), 8


@inner
def _clip(value: float, low: float, high: float) -> float:
    """NaN stays NaN."""
    return low if value < low else high if value > high else value


@inner
def _add(target: Array, factor: float, source: Array) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@inner
def _sum(target: Array, base: Array, factor: float, source: Array) -> None:
    for i in range(len(target)):
        target[i] = base[i] + factor * source[i]


@inner
def _dot(one: Array, other: Array) -> float:
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


@inner
def _cholesky(matrix: Array) -> None:
    """In place, into the lower triangle. A direction without variance gives a column of zeros."""
    for j in range(len(matrix)):
        pivot = matrix[j, j] - _dot(matrix[j, :j], matrix[j, :j])
        matrix[j, j] = math.sqrt(pivot) if pivot > 1e-14 else 0.0
        for i in range(j + 1, len(matrix)):
            matrix[i, j] = (matrix[i, j] - _dot(matrix[i, :j], matrix[j, :j])) / matrix[j, j] if matrix[j, j] else 0.0


@in_place
def arguments(members: Array, given: Array, constants: Table, inputs: Table, corrections: Array, values: Array) -> None:
    """From rows that begin with the constants' deviations and the inputs' errors, to what the process takes.

    `values[moment, member]` get the inputs that are `given[moment]`.
    """
    for member in range(len(members)):
        for i in range(len(constants)):
            centre, deviation = constants[i]["centre"], members[member, i]
            corrections[member, i] = centre * math.exp(deviation) if constants[i]["logarithmic"] else centre + deviation
        for i in range(len(inputs)):
            error, via = members[member, len(constants) + i], inputs[i]["via"]
            if via >= 0:
                corrections[member, via] *= math.exp(error)
            for moment in range(len(given)):
                found = given[moment, i] + error * (via < 0)
                values[moment, member, i] = _clip(found, inputs[i]["low"], inputs[i]["high"])


@compiled
def trail(mean: Array, trailing: Array, share: float, edges: Edges, sensors: Table) -> Array:
    """The linearisation point moves by `share` toward the mean, and further if a sensor's value has left it behind."""
    pull = 0.0
    for i in range(len(sensors)):
        distance = abs(mean[edges[3] + i] - trailing[edges[3] + i]) / (_TRAILING_SD * sensors[i]["sd"])
        pull = distance if distance > pull else pull
    share, point = min(share + min(pull, 1.0) ** 4, 1.0), np.empty(len(mean))
    for i in range(len(mean)):
        point[i] = trailing[i] + share * (mean[i] - trailing[i])
    return point


@compiled
def perturb(mean: Array, point: Array, modes: Array, edges: Edges) -> tuple[Array, Array]:
    """The parameters and states of the members: the linearisation point, a step along each mode, and the mean."""
    first, last, count = edges[1], edges[2], len(modes) + 2
    parameters, states = np.empty((count, first)), np.empty((count, last - first))
    for member in range(count):
        base, stepped = mean if member == count - 1 else point, 0 < member < count - 1
        mode = modes[member - 1] if stepped else base
        _sum(parameters[member], base[:first], STEP * stepped, mode[:first])
        _sum(states[member], base[first:last], STEP * stepped, mode[first:last])
    return parameters, states


@in_place
def follow(new: Array, old: Array, seconds: float, edges: Edges, sensors: Table) -> None:
    """What the sensors show in the `new` row, after their lags."""
    _follow(new, old, seconds, edges, sensors)


@inner
def _follow(new: Array, old: Array, seconds: float, edges: Edges, sensors: Table) -> None:
    for i in range(len(sensors)):
        seen, lag_s = new[edges[2] + sensors[i]["output"]], sensors[i]["lag_s"]
        behind = lag_s / (lag_s + max(seconds, 1e-9)) * (old[edges[3] + i] - seen)
        new[edges[3] + i] = seen if math.isnan(behind) else seen + behind


@compiled
def difference(
    point: Array,
    modes: Array,
    mean: Array,
    states: Array,
    outputs: Array,
    seconds: tuple[float, float],
    edges: Edges,
    sensors: Table,
) -> Array:
    """The rows of `perturb` after the model's step. The mean has had the second of `seconds`."""
    rows = np.empty((len(states), len(mean)))
    for member in range(len(rows)):
        stepped = 0 < member < len(rows) - 1
        old, new = modes[member - 1] if stepped else mean if member else point, rows[member]
        for i in range(edges[1]):
            new[i] = old[i]
        for part, found in ((new[edges[1] : edges[2]], states), (new[edges[2] : edges[3]], outputs)):
            own, base = found[member], found[0]
            for i in range(len(part)):
                part[i] = (own[i] - base[i]) * (1 / STEP) if stepped else own[i]
        _follow(new, old, seconds[1] if member == len(rows) - 1 else seconds[0], edges, sensors)
        _sum(new[edges[4] :], old[edges[4] :], 0.0, old[edges[4] :])
    return rows


@in_place
def compare(
    mean: Array,
    modes: Array,
    readings: Array,
    model_sd: Array,
    gated: Array,
    postponed: Array,
    edges: Edges,
    sensors: Table,
    table: Array,
    effects: Array,
) -> tuple[bool, float]:
    """Fills `table[row, sensor]`, and `effects[sensor, mode]` with each mode's effect on a reading.

    Returns whether a reading calls for covariance inflation, and how near one comes to that.
    """
    inflate, largest = False, 0.0
    for i in range(len(sensors)):
        lagged, bias = edges[3] + i, sensors[i]["bias"]
        found = readings[i] - mean[lagged] - mean[bias] - sensors[i]["centre"]
        for mode in range(len(modes)):
            effects[i, mode] = modes[mode, lagged] + modes[mode, bias]
        noise = sensors[i]["sd"] ** 2 + (_CORRELATED * model_sd[sensors[i]["output"]]) ** 2
        normalised = found / math.sqrt(_dot(effects[i], effects[i]) + noise)
        rejections, patience, average = gated[0, i], gated[1, i], gated[2, i]
        if _persistent(rejections, patience, average):  # that inflation is done
            average = 0.0
        size = abs(normalised)
        if math.isfinite(size):
            if rejections == 0:
                patience = GROSS_PATIENCE if size > GROSS_ERROR else PATIENCE
            rejections = rejections + 1 if size > GATE else 0.0
            average += SMOOTHING * (_clip(normalised, -GATE, GATE) - average)
            inflate |= _persistent(rejections, patience, average)
            largest = max(largest, size / GATE, abs(average) / PERSISTENT)
        weight = sensors[i]["sd"] ** 2 / noise if math.isfinite(found) else 0.0
        table[FOUND, i], table[NOISE, i], table[NORMALISED, i] = found, noise, normalised
        table[3, i], table[4, i], table[5, i] = rejections, patience, average
        table[6, i], table[7, i] = postponed[0, i] + (weight * found if weight else 0.0), postponed[1, i] + weight
    return inflate, largest


@inner
def _persistent(rejections: float, patience: float, average: float) -> bool:
    return (abs(average) > PERSISTENT) & ((rejections == 0) | (rejections >= patience))


@compiled
def subspace(found: Array, effects: Array, noise: Array, gated: Array) -> tuple[Array, Array, Array, Array]:
    """An orthonormal basis of the modes that the accepted readings see, and z, R and H in that basis."""
    count, total = 0, len(found)
    taken = np.empty(total, np.intp)
    for i in range(total):
        if math.isfinite(found[i]) and (gated[0, i] == 0 or gated[0, i] >= gated[1, i]):
            taken[count], count = i, count + 1
    basis, z = np.zeros((count, effects.shape[1])), np.empty(count)
    r, h = np.zeros((count, count)), np.zeros((count, count))
    for i in range(count):
        effect, z[i] = effects[taken[i]], found[taken[i]]
        variance = _dot(effect, effect)
        r[i, i] = max(noise[taken[i]], (z[i] / GATE) ** 2 - variance)  # none pulls further than one at the gate
        _add(basis[i], 1.0, effect)
        for j in range(i):  # modified Gram-Schmidt
            h[i, j] = _dot(basis[i], basis[j])
            _add(basis[i], -h[i, j], basis[j])
        left = _dot(basis[i], basis[i])
        h[i, i] = math.sqrt(left) if left > 1e-14 * variance else 0.0
        for mode in range(basis.shape[1]):
            basis[i, mode] = basis[i, mode] / h[i, i] if h[i, i] else 0.0
    return basis, z, r, h


@in_place
def roots(covariance: Array, kept: Array, removed: Array) -> None:
    """Fills lower square roots of a `covariance` that was the identity before an update, and of what it has lost."""
    for i in range(len(covariance)):
        for j in range(i + 1):
            kept[i, j], removed[i, j] = covariance[i, j], (i == j) - covariance[i, j]
    _cholesky(kept)
    _cholesky(removed)


@in_place
def read_out(
    mean: Array,
    point: Array,
    modes: Array,
    first: int,
    errors: Array,
    model_sd: Array,
    outputs: Table,
    values: Array,
    sds: Array,
) -> None:
    """Fills `values` within their physical ranges, and `sds`. The outputs begin at the state's `first` column."""
    for i in range(len(outputs)):
        variance = 0.0
        for mode in range(len(modes)):
            variance += _clip(modes[mode, first + i], -_VAST, _VAST) ** 2
        values[i], sd = _clip(mean[first + i], outputs[i]["low"], outputs[i]["high"]), math.sqrt(variance)
        span = outputs[i]["span"]
        if span:
            # A reaction's error is normal in the logarithm of its dose. Two deviations cover the wider side.
            remaining = _clip((values[i] - outputs[i]["end"]) / span, _NEARLY, 1 - _NEARLY)
            linearised = _clip((point[first + i] - outputs[i]["end"]) / span, _NEARLY, 1 - _NEARLY)
            spread = math.exp(_clip(2 * sd / abs(span * linearised * math.log(linearised)), 0.0, 5.0))
            sd = abs(span) * max(remaining ** (1 / spread) - remaining, remaining - remaining**spread) / 2
        sds[i] = math.sqrt(sd**2 + errors[i] ** 2 + model_sd[i] ** 2)
