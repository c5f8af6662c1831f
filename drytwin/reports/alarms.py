"""Each alarm from its raising to its end, put together from the events."""

from collections.abc import Iterable
from dataclasses import dataclass

from drytwin.state import Alarm, Event


@dataclass
class Episode:
    priority: str
    cause: str
    raised: float
    cleared: float | None = None
    acknowledged: float | None = None
    acknowledged_by: str | None = None
    acknowledged_earlier: bool = False


def episodes(standing: Iterable[Alarm], events: Iterable[Event], start: float) -> list[Episode]:
    """`standing` are the alarms of the period's first tick, some of which were raised before `start`."""
    latest = {
        alarm["id"]: Episode(
            alarm["priority"], alarm["cause"], alarm["since"], acknowledged_earlier=alarm["acknowledged"]
        )
        for alarm in standing
        if alarm["active"] and alarm["since"] < start
    }
    found = list(latest.values())
    for event in events:
        episode = latest.get(event["subject"])
        if event["kind"] == "alarm":
            latest[event["subject"]] = Episode(str(event["new"]), event["why"], event["epoch"])
            found.append(latest[event["subject"]])
        elif episode and event["kind"] == "clear":
            episode.cleared = event["epoch"]
        elif episode and event["kind"] == "acknowledge":
            episode.acknowledged, episode.acknowledged_by = event["epoch"], event["who"]
    return found
