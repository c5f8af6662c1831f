"""The live twin as the screen's `Station`."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from drytwin.live import forecast
from drytwin.live.description import describe
from drytwin.live.line import Line
from drytwin.live.lines import Lines
from drytwin.live.pace import Pace
from drytwin.reports.ratios import RATIOS
from drytwin.state import Bounds, Mode, Outcome, State
from drytwin.station import Entry, Forecast, LineReports, Refused, View
from drytwin.text.messages import say
from drytwin.tick.operator_state import TWIN, OperatorState

if TYPE_CHECKING:
    from drytwin.live.demo import Stage

_TICK_PATIENCE_S = 3.0
_FORECAST_LIFE_S = 2.0


class Console:
    def __init__(self, line: Line, pace: Pace, stage: "Stage | None" = None, lines: Lines | None = None) -> None:
        self._lines = lines
        self._line, self._twin, self._pace, self._stage = line, line.twin, pace, stage
        self.description = describe(line.twin.plant, stage.disturbances if stage else ())
        self.record_path: Path = line.record.path
        self._forecast: Forecast | None = None
        self._forecast_of: State | None = None
        self._forecast_until = 0.0

    def state(self) -> State | None:
        return self._line.state

    def view(self) -> View:
        state, belief, stage = self._line.state, self._twin.tracker.belief, self._stage
        if state and belief and state is not self._forecast_of and time.monotonic() >= self._forecast_until:
            self._forecast, self._forecast_of = self.what_if({}), state
            self._forecast_until = time.monotonic() + _FORECAST_LIFE_S
        wishes = [outlet.wish for outlet in self._twin.operator.guard.outlets.values()]
        return View(
            picture=forecast.picture(self._twin.tracker.estimates, belief) if belief else None,
            forecast=self._forecast if belief else None,
            speed=self._pace.speed,
            truth=self._truth(stage) if stage else None,
            disturbances=sorted(stage.active) if stage else [],
            on_the_way={wish.name: wish.value for wish in wishes if wish and wish.who != TWIN},
        )

    def lines(self) -> LineReports:
        if self._lines is None:
            raise Refused(say("This plant file names no MQTT broker, so the twin hears of no other lines."))
        return self._lines.reports()

    def what_if(self, setpoints: Mapping[str, float]) -> Forecast:
        twin = self._twin
        with self._line.lock:
            belief, epoch, goal, at_best = (
                twin.tracker.belief,
                twin.operator.epoch,
                twin.operator.goal,
                twin.supervisor.at_best,
            )
        if belief is None:
            raise Refused(say("The twin has no estimate yet."))
        twin.operator.require_in_range(setpoints)
        found = forecast.forecast(twin.plant, twin.tracker.estimates, belief, epoch, goal, setpoints, at_best)
        return forecast.without_idle_ratios(found, self._twin.flow)

    def accept(self, proposal_id: str, who: str) -> None:
        with self._action() as operator:
            operator.accept(proposal_id, who)

    def reject(self, proposal_id: str, who: str) -> None:
        with self._action() as operator:
            operator.reject(proposal_id, who)

    def apply(self, setpoints: Mapping[str, float], who: str) -> None:
        with self._action() as operator:
            operator.apply(setpoints, who)

    def request_mode(self, mode: Mode, who: str) -> None:
        with self._action() as operator:
            operator.request_mode(mode, who)
            self._twin.planning.hurry()

    def change_goal(
        self, objective: str | None, targets: Mapping[str, float], limits: Mapping[str, Bounds], who: str
    ) -> None:
        with self._action() as operator:
            operator.change_goal(objective, targets, limits, who)
            self._twin.planning.hurry()

    def choose_recipe(self, name: str, who: str) -> None:
        with self._action() as operator:
            operator.choose_recipe(name, who)

    def acknowledge(self, alarm_id: str, who: str) -> None:
        with self._action() as operator:
            operator.acknowledge(alarm_id, who)

    def acknowledge_group(self, alarm_ids: Sequence[str], who: str) -> None:
        """Those that have left the list meanwhile are skipped."""
        with self._action() as operator:
            for alarm_id in alarm_ids:
                if alarm_id in operator.board.alarms:
                    operator.acknowledge(alarm_id, who)

    def shelve(self, alarm_id: str, seconds: float, who: str) -> None:
        with self._action() as operator:
            operator.shelve(alarm_id, seconds, who)

    def start_batch(self, name: str, who: str) -> None:
        with self._action() as operator:
            operator.start_batch(name, who)
            if self._stage and operator.restart_model:
                self._stage.reload()
                self._line.fieldbus.refresh(_TICK_PATIENCE_S)

    def end_batch(self, who: str) -> None:
        with self._action() as operator:
            operator.end_batch(who)

    def enter_sample(self, signal: str, value: float, taken: float, who: str) -> Outcome:
        with self._action():
            event = self._twin.enter_sample(signal, value, taken, who)
        return event["outcome"]

    def note(self, entries: Sequence[Entry], who: str) -> None:
        with self._action() as operator:
            operator.events += [entry.event(operator.epoch, who) for entry in entries]

    def learnt_plant_file(self) -> str:
        from drytwin.calibration.learnt_file import learnt_plant, learnt_text

        return learnt_text(learnt_plant(self._twin.plant, self._twin.tracker))

    def disturb(self, name: str, active: bool, who: str) -> None:
        if self._stage is None or name not in self._stage.disturbances:
            raise Refused(say("Only the demo has disturbances, and this is none of them."))
        with self._action() as operator:
            self._stage.disturb(name, active)
            operator.note("twin", who, name, None, "on" if active else "off", say("a disturbance of the demo"))
            for signal, value in self._stage.samples(name).items() if active else ():
                self._twin.enter_sample(signal, value, operator.epoch, who)

    def _truth(self, stage: "Stage") -> dict[str, float]:
        truth = stage.truth()
        idle = self._twin.flow.is_trickle(truth.get("throughput"))
        return {name: value for name, value in truth.items() if not (idle and name in RATIOS)}

    @contextmanager
    def _action(self) -> Iterator[OperatorState]:
        """It ends once a tick has recorded the action."""
        line = self._line
        with line.lock:
            if (before := line.state) is None:
                raise Refused(say("The twin is still starting."))
            yield self._twin.operator
            self._pace.hurry()
            line.lock.wait_for(lambda: line.state is not before, _TICK_PATIENCE_S)
        self._forecast_until = 0.0
