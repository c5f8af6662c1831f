"""What all the written times of a file show: the order of its dates, and which way its clock runs."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field

from drivers.errors import InputError
from drivers.logs.options import DATE_ORDERS
from drivers.logs.stamps import Stamp, day_number
from drivers.logs.zones import iso

DAY = 86400
MAX_ZONES = 4  # more are the ends of spans such as 08:00-09:00


@dataclass
class Calendar:
    rises: int = 0
    falls: int = 0
    longest_step: float = 0  # within a day
    first: Stamp | None = None
    latest: float = 0  # of the clock
    short_clock: bool = True  # never more than two fields
    fractions: bool = False
    midnights: Counter[Hashable] = field(default_factory=Counter)  # leaps forward by over half a day, by series
    misfits: dict[str, tuple[int, str]] = field(default_factory=dict)  # a date that only other orders can read
    crossings: dict[str, float] = field(default_factory=dict)  # by order, the shortest step to another date
    unclear: tuple[int, str] | None = None
    zones: set[str] = field(default_factory=set)
    previous: dict[Hashable, Stamp] = field(default_factory=dict)

    @property
    def descending(self) -> bool:
        return self.falls > self.rises

    def add(self, series: Hashable, stamp: Stamp, line: int) -> None:
        before, self.previous[series] = self.previous.get(series), stamp
        self.first = self.first or stamp
        if stamp.zone and stamp.zone not in self.zones:
            self.zones.add(stamp.zone)
            if len(self.zones) > MAX_ZONES:
                raise InputError(
                    f"line {line}: the times end in ever new zones, such as '{stamp.zone}'. "
                    "Give each row one time, not a span."
                )
        if stamp.date is None:
            self.latest = max(self.latest, stamp.seconds)
            self.short_clock &= stamp.fields == 2
            self.fractions |= stamp.seconds % 60 != 0
        if before and before.date == stamp.date:
            step = stamp.seconds - before.seconds
            onward = -step if stamp.date is None and abs(step) > 0.9 * DAY else step  # over midnight
            self.rises += onward > 0
            self.falls += onward < 0
            self.midnights[series] += step > DAY / 2
            self.longest_step = max(self.longest_step, abs(step))
        elif stamp.date:
            self._new_date(stamp.date, stamp, before, line)

    def _new_date(self, date: str, stamp: Stamp, before: Stamp | None, line: int) -> None:
        days = {order: day for order in DATE_ORDERS if (day := day_number(date, order)) is not None}
        if len(set(days.values())) > 1:
            self.unclear = self.unclear or (line, date)
        for order in DATE_ORDERS if days else ():
            if order not in days:
                self.misfits.setdefault(order, (line, date))
            elif before and before.date and (earlier := day_number(before.date, order)) is not None:
                step = abs((days[order] - earlier) * DAY + stamp.seconds - before.seconds)
                if days[order] != earlier:
                    self.crossings[order] = min(step, self.crossings.get(order, step))

    def date_order(self, given: str | None) -> tuple[str, str | None]:
        """The order, and how it was settled if the dates alone leave it open."""
        possible = [order for order in DATE_ORDERS if order not in self.misfits]
        if not possible:
            dates = " and ".join(f"'{date}' (line {line})" for line, date in sorted(set(self.misfits.values())))
            raise InputError(f"no one order of day and month fits both {dates}. Export the log again.")
        if given in self.misfits:
            line, date = self.misfits[given]
            raise InputError(f"line {line}: '{date}' is no date in the order {given}. Use --date-order {possible[0]}.")
        if given or len(possible) == 1 or not self.unclear:
            return given or possible[0], None
        line, date = self.unclear
        reach = min(max(2 * self.longest_step, 3600), DAY / 2)
        smooth = [order for order in possible if self.crossings.get(order, DAY) <= reach]
        if len(smooth) == 1:
            return smooth[0], f"Dates are read as {smooth[0]}: only in that order does sampling go on across midnight."
        near = [order for order in possible if self.crossings.get(order, 0) < 300 * DAY]
        if len(near) == 1 and 0 < self.crossings.get(near[0], 0) < 8 * DAY:
            return near[0], f"Dates are read as {near[0]}: in any other order each is a year from the next."
        days = {order: iso((day_number(date, order) or 0) * DAY, None)[:10] for order in possible}
        choices = " or ".join(f"--date-order {order} (for {day})" for order, day in days.items())
        raise InputError(f"line {line}: nothing in the file settles the order of the date '{date}'. Add {choices}.")
