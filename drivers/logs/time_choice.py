"""Which of a table's times its rows go by."""

from drivers.errors import InputError
from drivers.logs.counted_time import counted_timing
from drivers.logs.kinds import Kind, column_kind
from drivers.logs.layout import Layout
from drivers.logs.names import matches
from drivers.logs.numbers import read_number
from drivers.logs.options import LogOptions
from drivers.logs.timing import Sample, Timing, column_at, stamps_in
from drivers.logs.written_time import names_clock, packed_dates, packed_parts, written_timing


def find_timing(layout: Layout, sample: Sample, options: LogOptions) -> Timing:
    kinds = [column_kind(sample, index) for index in range(layout.width)]
    if given := options.time_column:
        names = [given] if matches(given, layout.headers) else given.split("+")
        chosen = [column_at(layout, name.strip(), "--time-column") for name in names]
        if len(chosen) > 1:
            parts = {"date": chosen[0], "clock": chosen[1]}
            return Timing(chosen[1], dated=True, parts=parts, packed=packed_parts(sample, parts, kinds))
        if chosen[0] in packed_dates(layout, sample, kinds) and not options.time_unit:
            return Timing(chosen[0], dated=True, parts={"date": chosen[0]}, packed=frozenset({"date"}))
        if kinds[chosen[0]] is Kind.NUMBER:
            return Timing(chosen[0], numeric=True)
        if stamps := stamps_in(sample, chosen[0]):
            return Timing(chosen[0], dated=stamps[0].date is not None)
        raise InputError(f"column '{layout.label(chosen[0])}' holds no times: it begins with '{sample[0][chosen[0]]}'.")
    written = written_timing(layout, sample, kinds)
    counted = counted_timing(layout, sample, kinds)
    if written and not (counted and _is_finer(sample, counted, written)):
        _check_clock(layout, sample, written)
        return written
    if counted:
        return counted
    raise InputError(
        f"this is not a time series: no column holds times (the first is '{layout.label(0)}'). If one does, name it "
        "with --time-column; for a sample counter, add its period, such as --time-unit 10s."
    )


def _distinct(sample: Sample, timing: Timing) -> int:
    return len({tuple(row[index] for index in timing.columns) for row in sample})


def _is_finer(sample: Sample, counted: Timing, written: Timing) -> bool:
    """Whether elapsed time tells apart rows that share a day or a minute, or the written time never changes."""
    fine, coarse = _distinct(sample, counted), _distinct(sample, written)
    if coarse == 1 or _days_only(sample, written):
        return fine > coarse
    first = read_number(sample[0][counted.main])
    minutes = written.parts.keys() <= {"date", "clock"} and not any(
        s.seconds % 60 for s in stamps_in(sample, written.main)
    )
    return minutes and fine == len(sample) > 1.5 * coarse and first is not None and first[0] < 1e7


def _days_only(sample: Sample, timing: Timing) -> bool:
    alone = timing.dated and len(timing.columns) == 1
    return alone and not any(stamp.seconds for stamp in stamps_in(sample, timing.main))


def _check_clock(layout: Layout, sample: Sample, timing: Timing) -> None:
    """Dates alone would put a whole day's rows at midnight."""
    after = timing.main + 1
    if _days_only(sample, timing) and names_clock(layout, after) and sample[0][after]:
        raise InputError(
            f"'{sample[0][after]}' in column '{layout.label(after)}' is no time of day. Write it as hh:mm:ss, "
            f"or use the dates alone with --time-column {after}."
        )
