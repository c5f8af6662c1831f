"""Which columns say whose readings a row holds."""

from collections.abc import Mapping, Sequence
from itertools import chain, islice, pairwise
from operator import itemgetter
from statistics import median

from drivers.logs.kinds import Kind
from drivers.logs.numbers import read_number
from drivers.logs.timing import Sample, Timing
from drivers.logs.words import (
    RUN,
    SWITCH,
    TAG,
    VALUE,
    WEAK_TAG,
    says,
)

_COMPARED = 8  # columns of each kind, when no name says which is the tag


def find_tags(
    headers: Sequence[str], sample: Sample, timing: Timing, kinds: Mapping[int, Kind], generic: bool
) -> list[int]:
    """Of the columns in `kinds`. `generic` says that no reading has a name of its own."""
    texts = [i for i, kind in kinds.items() if kind is Kind.TEXT and sample[0][i] and not says(RUN, headers[i])]
    texts = [i for i in texts if not says(SWITCH, sample[0][i])]
    numbered = [i for i, kind in kinds.items() if kind is Kind.NUMBER and all(row[i].isdecimal() for row in sample)]
    named = [i for i in texts if says(TAG, headers[i])]
    named += [i for i in numbered if says(TAG, headers[i]) and (generic or _takes_turns(sample, timing, i))]
    if generic:
        named += [i for i in texts if says(WEAK_TAG, headers[i])]
    numbers = [i for i in range(len(headers)) if says(VALUE, headers[i]) or kinds.get(i) is Kind.NUMBER]
    likely = (
        i
        for i in texts[:_COMPARED]
        if (generic and len(kinds) == 1) or _takes_turns(sample, timing, i) or _untangles(sample, i, numbers)
    )
    polled = (
        i
        for i in numbered[:_COMPARED]
        if (len(sample) > 20 or says(TAG, headers[i])) and _cycles(sample, i) and _untangles(sample, i, numbers)
    )
    return named or list(islice(chain(likely, polled), 1))


def _cycles(sample: Sample, index: int) -> bool:
    cells = [row[index] for row in sample]
    turn = len(set(cells))
    return sum(a == b for a, b in zip(cells, cells[turn:], strict=False)) >= 0.9 * (len(cells) - turn)


def _untangles(sample: Sample, index: int, numbers: Sequence[int]) -> bool:
    """Whether this column changes from row to row, and readings that leap about run smoothly once sorted by it."""
    cells = [row[index] for row in sample]
    if sum(a != b for a, b in pairwise(cells)) < 0.7 * (len(cells) - 1) or not 1 < len(set(cells)) <= len(cells) / 2:
        return False
    for column in numbers[:_COMPARED]:
        read = [(row[index], number[0]) for row in sample if (number := read_number(row[column]))]
        mixed = [abs(b - a) for (_, a), (_, b) in pairwise(read)]
        apart = [abs(b - a) for (one, a), (two, b) in pairwise(sorted(read, key=itemgetter(0))) if one == two]
        if apart and median(mixed) > 5 * median(apart) and len({value for _, value in read}) > len(set(cells)):
            return True
    return False


def _takes_turns(sample: Sample, timing: Timing, index: int) -> bool:
    """Whether this column is what tells rows of the same time apart."""
    times = [tuple(row[i] for i in timing.columns) for row in sample]
    cells = [row[index] for row in sample]
    apart = len(set(zip(times, cells, strict=True))) >= 0.9 * len(sample)
    return apart and len(set(times)) <= 0.7 * len(sample) and len(set(cells)) < len(sample)
