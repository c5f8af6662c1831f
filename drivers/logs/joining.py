"""Which logs belong together."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC

from drivers.errors import InputError
from drivers.logs.absent import missing, remarks
from drivers.logs.file import FileLog
from drivers.logs.log import Log
from drivers.logs.run import Run, Source
from drivers.logs.wanted import Wanted, tap
from drivers.logs.zones import offsets_at

Report = Callable[[InputError], None]
FOLLOWS_WITHIN_STEPS = 10  # a longer pause between two files begins a new run
FOLLOWS_WITHIN_S = 60


def runs(
    logs: Iterable[Log], wanted: Mapping[str, Wanted], join: bool | None = None, on_error: Report | None = None
) -> list[Run]:
    """Logs with different signals are joined by time; those with the same are separate runs unless one follows another.

    `join` forces one run, or one per log. With `on_error`, a log or run that is of no use is passed to it and left out.
    """
    report = on_error or _raise
    by_label: dict[str, list[Source]] = {}
    for log in logs:
        try:
            taps = tuple(one for signal, want in wanted.items() if (one := tap(log, signal, want)))
            if wanted and not taps:
                raise missing([log], wanted)
        except InputError as error:
            report(error)
            continue
        for label, part in (log.parts() if isinstance(log, FileLog) else {"": log}).items():
            by_label.setdefault(label, []).append(Source(part, taps))
    shared = by_label.pop("", []) if len(by_label) > 1 and join is not False else []
    found = []
    for label, own in by_label.items():
        sources = own + shared
        for group in [sources] if join else [[s] for s in sources] if join is False else _groups(sources, report):
            try:
                found.append(_run(group, label, wanted))
            except InputError as error:
                report(error)
    return found


def runs_of_sources(
    sources: Iterable[str],
    opener: Callable[[str], Log],
    wanted: Mapping[str, Wanted],
    join: bool | None = None,
) -> tuple[list[Run], list[InputError]]:
    """The runs that can be read, and one error for each source or run that cannot."""
    logs, errors = [], []
    for source in sources:
        try:
            logs.append(opener(source))
        except InputError as error:
            errors.append(error)
    return runs(logs, wanted, join, errors.append), errors


def _raise(error: InputError) -> None:
    raise error


def _groups(sources: Sequence[Source], report: Report) -> list[list[Source]]:
    """The richest log and its peers make the runs; the others join the runs that they overlap."""
    lead = max(sources, key=lambda source: (len(source.signals), source.log.summary.rows))
    chains = _chains([source for source in sources if _is_peer(source, lead)])
    groups = [list(chain) for chain in chains]
    rest = [source for source in sources if not _is_peer(source, lead)]
    for source in rest:
        rivals = [other for other in rest if not other.log.dated and other.signals & source.signals]
        if source.log.dated and lead.log.dated:
            homes = [index for index, chain in enumerate(chains) if _overlap(chain, source)]
            problem = "its times overlap no other log's. Check --date-order and --timezone, or add --join"
        else:
            homes = [0] if len(chains) == 1 and len(rivals) <= 1 else []
            problem = "nothing tells which of the other logs it belongs with. Give one run's logs at a time"
        if not homes:
            report(InputError(f"{source.log.name}: {problem}."))
        for index in homes:
            groups[index].append(_share(source, chains[index], chains) if len(homes) > 1 else source)
    return groups


def _is_peer(source: Source, lead: Source) -> bool:
    """Whether a log is another stretch of the lead's signals, rather than more signals for the same stretch."""
    if source.signals == lead.signals:
        return True
    shared = len(source.signals & lead.signals)
    if source.log.dated and lead.log.dated and _overlap([lead], source) and not _follows(*_by_start(source, lead)):
        return False
    sparse = 5 * source.log.summary.rows < lead.log.summary.rows and 2 * shared < len(lead.signals)
    return shared > 0 and not sparse


def _by_start(*sources: Source) -> list[Log]:
    return sorted((source.log for source in sources), key=lambda log: log.summary.start)


def _share(source: Source, own: Sequence[Source], chains: Sequence[Sequence[Source]]) -> Source:
    """A reading between two runs goes to the nearer one."""
    start, end = own[0].log.summary.start, own[-1].log.summary.end
    spans = [(chain[0].log.summary.start, chain[-1].log.summary.end) for chain in chains if chain[0].log.dated]
    before = max((last for _, last in spans if last < start), default=-math.inf)
    after = min((first for first, _ in spans if first > end), default=math.inf)
    return replace(source, start=math.nextafter((before + start) / 2, math.inf), end=(end + after) / 2)


def _chains(sources: Sequence[Source]) -> list[list[Source]]:
    chains: list[list[Source]] = []
    for source in sorted((s for s in sources if s.log.dated), key=lambda source: source.log.summary.start):
        if chain := next((chain for chain in chains if _follows(chain[-1].log, source.log)), None):
            chain.append(source)
        else:
            chains.append([source])
    return chains + [[source] for source in sources if not source.log.dated]


def _follows(earlier: Log, later: Log) -> bool:
    first, second = earlier.summary, later.summary
    step = max(first.interval or 0, second.interval or 0)
    # Exports often share a row or two at their seam.
    seam = -2 * step <= second.start - first.end <= max(FOLLOWS_WITHIN_STEPS * step, FOLLOWS_WITHIN_S)
    return seam and second.start > first.start and second.end > first.end


def _overlap(group: Sequence[Source], source: Source) -> bool:
    summary = source.log.summary
    return any(s.log.summary.start <= summary.end and summary.start <= s.log.summary.end for s in group)


def _run(sources: Sequence[Source], label: str, wanted: Mapping[str, Wanted]) -> Run:
    logs = [source.log for source in sources]
    if len({log.dated for log in logs}) > 1:
        dated, undated = (next(log.name for log in logs if log.dated is kind) for kind in (True, False))
        raise InputError(f"{dated} has dates and {undated} has none, so they cannot be joined by time.")
    unplaced = [log for log in logs if log.dated and log.summary.zone is None]
    local = [log for log in logs if unplaced and any(offsets_at(log.summary.start, log.summary.zone or UTC))]
    if local:
        raise InputError(
            f"{unplaced[0].name} names no time zone, and {local[0].name} is in {local[0].summary.zone}. "
            "Say where the first was kept with --timezone."
        )
    name = " + ".join(log.name for log in logs) + (f" [{label}]" if label else "")
    found = {tap.signal: tap.column for source in sources for tap in source.taps}
    absent = {signal: want for signal, want in wanted.items() if signal not in found}
    if any(want.required for want in absent.values()):
        raise missing(logs, absent, found.values())
    return Run(name, tuple(sources), tuple(f"{name}: {remark}" for remark in remarks(logs, absent, found.values())))
