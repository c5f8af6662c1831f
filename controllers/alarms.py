"""Alarm states after ISA-18.2: delays, acknowledgement, shelving, and consequences grouped under their cause."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

Priority = Literal["high", "medium", "low"]
RANK = {"high": 0, "medium": 1, "low": 2}


@dataclass(frozen=True)
class Condition:
    """It must hold for `delay_s` to raise its alarm, and be gone as long to clear it.

    `explains` lists the alarms that can be its consequences, by id or by kind, which is an id up to its first colon.
    """

    priority: Priority
    cause: str
    action: str
    delay_s: float = 0.0
    explains: tuple[str, ...] = ()


@dataclass(frozen=True)
class AlarmStatus:
    id: str
    priority: Priority
    cause: str
    action: str
    since: float
    active: bool = True
    acknowledged: bool = False
    caused_by: str | None = None  # the root cause's id


class AlarmBoard:
    """An alarm is listed until it has cleared and been acknowledged, and for as long as it is shelved."""

    def __init__(self) -> None:
        self.alarms: dict[str, AlarmStatus] = {}
        self.shelved_s: dict[str, float] = {}  # the time that each has left on the shelf
        self._pending_s: dict[str, float] = {}  # how long each has been about to change
        self._conditions: dict[str, Condition] = {}  # as last seen
        self._listing: tuple[object, list[AlarmStatus]] = [], []  # with what it was made from, which seldom changes

    @property
    def calm(self) -> bool:
        """No alarm is active, or about to be."""
        return not (self._pending_s or any(alarm.active for alarm in self.alarms.values()))

    def is_active(self, alarm_id: str) -> bool:
        return alarm_id in self.alarms and self.alarms[alarm_id].active

    def listed(self) -> list[AlarmStatus]:
        """Each cause and then its consequences, the most urgent group first. A cause has its group's top priority."""
        basis = [(each, self._conditions.get(key), key in self.shelved_s) for key, each in self.alarms.items()]
        if basis != self._listing[0]:
            self._listing = basis, self._grouped()
        return list(self._listing[1])

    def _grouped(self) -> list[AlarmStatus]:
        roots = self._roots()
        groups: dict[str, list[AlarmStatus]] = {}
        for alarm in sorted(self.alarms.values(), key=self._urgency):
            groups.setdefault(roots[alarm.id], []).append(alarm)
        causes = []
        for root, members in groups.items():
            cause = self.alarms[root]
            priorities = (each.priority for each in members if each.active == cause.active)
            causes.append(replace(cause, priority=min(priorities, key=RANK.__getitem__)))
        return [
            each
            for cause in sorted(causes, key=self._urgency)
            for each in (cause, *(replace(a, caused_by=cause.id) for a in groups[cause.id] if a.id != cause.id))
        ]

    def update(self, conditions: Mapping[str, Condition], seconds: float, epoch: float) -> list[AlarmStatus]:
        """Returns those that were raised or cleared, causes first."""
        self._conditions |= conditions
        for alarm_id, left_s in list(self.shelved_s.items()):
            self.shelve(alarm_id, left_s - seconds)
        turning = [each for each in {**self.alarms, **conditions} if self.is_active(each) != (each in conditions)]
        self._pending_s = {each: self._pending_s.get(each, -seconds) + seconds for each in turning}
        changed = [each for each in turning if self._pending_s[each] >= self._delay_s(each)]
        for alarm_id in changed:
            del self._pending_s[alarm_id]
            if found := conditions.get(alarm_id):
                shelved = alarm_id in self.shelved_s
                self.alarms[alarm_id] = AlarmStatus(alarm_id, found.priority, "", "", epoch, acknowledged=shelved)
            else:
                self.alarms[alarm_id] = replace(self.alarms[alarm_id], active=False)
        for alarm_id, found in conditions.items():  # the advice follows the mode
            alarm, wanted = self.alarms.get(alarm_id), (found.priority, found.cause, found.action)
            if alarm and alarm.active and (alarm.priority, alarm.cause, alarm.action) != wanted:
                self.alarms[alarm_id] = replace(alarm, priority=found.priority, cause=found.cause, action=found.action)
        roots = self._roots() if changed else {}
        events = [
            replace(self.alarms[each], caused_by=None if roots[each] == each else roots[each]) for each in changed
        ]
        for alarm_id in changed:
            self._keep(self.alarms[alarm_id])
        return sorted(events, key=lambda alarm: alarm.caused_by is not None)

    def acknowledge(self, alarm_id: str) -> None:
        self._keep(replace(self.alarms[alarm_id], acknowledged=True))

    def shelve(self, alarm_id: str, seconds: float) -> None:
        """Silence an alarm for `seconds`. At zero it comes back, and has to be acknowledged again if it is active."""
        alarm = self.alarms[alarm_id]
        if seconds > 0:
            self.shelved_s[alarm_id] = seconds
            self._keep(replace(alarm, acknowledged=True))
        elif self.shelved_s.pop(alarm_id, None) is not None:
            self._keep(replace(alarm, acknowledged=not alarm.active))

    def _keep(self, alarm: AlarmStatus) -> None:
        self.alarms[alarm.id] = alarm
        if alarm.acknowledged and not alarm.active and alarm.id not in self.shelved_s:
            del self.alarms[alarm.id]

    def _delay_s(self, alarm_id: str) -> float:
        return self._conditions[alarm_id].delay_s if alarm_id in self._conditions else 0.0

    def _urgency(self, alarm: AlarmStatus) -> tuple[bool, bool, int, float]:
        return alarm.id in self.shelved_s, not alarm.active, RANK[alarm.priority], -alarm.since

    def _explains(self, cause: AlarmStatus, other: AlarmStatus) -> bool:
        """A shelved alarm stands alone, so that shelving it hides no other. A cleared one explains no active one."""
        if cause is other or {cause.id, other.id} & self.shelved_s.keys() or (other.active and not cause.active):
            return False
        known = self._conditions.get(cause.id)
        return known is not None and not {other.id, other.id.partition(":")[0]}.isdisjoint(known.explains)

    def _roots(self) -> dict[str, str]:
        """Each alarm's root cause, which may be itself. Of two possible causes the more urgent, or the older, wins."""
        alarms = list(self.alarms.values())
        roots: dict[str, str] = {}

        def precedence(alarm: AlarmStatus) -> tuple[bool, bool, int, float]:
            explained = any(self._explains(other, alarm) for other in alarms)
            return not alarm.active, explained, RANK[alarm.priority], alarm.since

        def claim(alarm: AlarmStatus, root: str) -> None:
            if alarm.id not in roots:
                roots[alarm.id] = root
                for other in alarms:
                    if self._explains(alarm, other):
                        claim(other, root)

        for alarm in sorted(alarms, key=precedence):
            claim(alarm, alarm.id)
        return roots
