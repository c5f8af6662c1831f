"""A batch or shift report: its figures, from the record alone."""

from dataclasses import asdict, dataclass
from typing import Any

from drytwin.record import History
from drytwin.reports.alarms import Episode, episodes
from drytwin.reports.lab import LabResult, lab_results, read_samples
from drytwin.reports.period import Period, period_events, period_states
from drytwin.reports.product import Interval, Product
from drytwin.reports.ratios import PER_TONNE, RATIOS
from drytwin.reports.summary import Totals, steps
from drytwin.state import Event
from drytwin.station import Description

_LEAST_WATER_KG = 1e-3


@dataclass(frozen=True)
class Report:
    description: Description
    history: History
    period: Period
    totals: Totals
    product: Product
    alarms: list[Episode]
    lab: list[LabResult]
    events: list[Event]
    simulated: bool  # the demo, or emulated devices

    def of_kind(self, *kinds: str) -> list[Event]:
        return [event for event in self.events if event["kind"] in kinds]

    @property
    def water_kg(self) -> float | None:
        return self.totals.evaporated_kg if self.description["continuous"] else self.product.lost_kg()

    def kwh_per_t(self, power: str = "power") -> float | None:
        """Of the totals, so the energy that was used during stops is included."""
        kwh, kg = self.totals.kwh(power), self.product.kg()
        return 1000 * kwh / kg if kwh is not None and kg else None

    def kwh_per_kg_water(self, power: str = "power") -> float | None:
        kwh, kg = self.totals.kwh(power), self.water_kg
        return kwh / kg if kwh is not None and kg and kg > _LEAST_WATER_KG else None


def compile_report(description: Description, history: History, period: Period) -> Report:
    events = period_events(history, period)
    restarts = {event["epoch"] for event in events if (event["kind"], event["new"]) == ("twin", "started")}
    totals, product = Totals(), Product(description)
    read: list[Event] = []
    for step in steps(period_states(history, period), period.start, description["period_s"], restarts):
        totals.add(step)
        product.add(step)
        read += read_samples(step.state, description["lab_signals"])
    product.close(period.start, period.end, batch_ended=bool(period.batch and period.batch["ended"]))
    alarms, lab = episodes(totals.first, events, period.start), lab_results(description, history, period, read)
    simulated = totals.emulated or history.is_simulated()
    return Report(description, history, period, totals, product, alarms, lab, events, simulated)


def as_figures(report: Report) -> dict[str, Any]:
    """In the product's units, with times in seconds since 1970. docs/reports.md explains each key."""
    totals, product, kg = report.totals, report.product, report.product.kg()
    estimates = {
        name: {"mean": course.mean, "min": course.min, "max": course.max, "last": course.last}
        for name, course in totals.courses.items()
    }
    for name, power in RATIOS.items():  # a mean over time would weigh a stop like a full belt
        ratio = report.kwh_per_t(power) if name in PER_TONNE else report.kwh_per_kg_water(power)
        if name in estimates and ratio is not None:
            estimates[name]["mean"] = ratio
    fuels = {fuel: f"{fuel}_power" for fuel in ("gas", "electric") if f"{fuel}_power" in totals.courses}
    return {
        "plant": report.description["name"],
        "simulated": report.simulated,
        "start": report.period.start,
        "end": report.period.end,
        "batch": report.period.batch,
        "recorded_s": totals.recorded_s,
        "out_of_limits_s": totals.out_of_limits_s,
        "tonnes": None if kg is None else kg / 1000,
        "processed_kg": kg,
        "off_spec_kg": product.kg("off-spec"),
        "uncertain_kg": product.kg("uncertain"),
        "off_spec": list(map(_interval, product.intervals["off-spec"])),
        "uncertain": list(map(_interval, product.intervals["uncertain"])),
        "model_only": list(map(_interval, product.intervals["model only"])),
        "water_removed_kg": report.water_kg,
        **_energy(report, "power"),
        "idle_kwh": totals.idle_kwh,
        "fuels": {fuel: _energy(report, power) for fuel, power in fuels.items()},
        "mode_s": dict(totals.mode_s),
        "limits": {name: asdict(found) for name, found in totals.excursions.items()},
        "estimates": estimates,
        "lab_results": list(map(asdict, report.lab)),
        "notes": report.of_kind("note"),
        "alarms": [{key: value for key, value in vars(each).items() if key != "wording"} for each in report.alarms],
        "setpoint_changes": report.of_kind("write"),
        "events": [event for event in report.events if event["kind"] not in ("write", "alarm", "clear", "acknowledge")],
    }


def _energy(report: Report, power: str) -> dict[str, float | None]:
    return {
        "energy_kwh": report.totals.kwh(power),
        "energy_kwh_per_t": report.kwh_per_t(power),
        "energy_kwh_per_kg_water": report.kwh_per_kg_water(power),
    }


def _interval(interval: Interval) -> dict[str, Any]:
    reasons = [{"why": why, "name": name, "worst": worst} for (why, name), worst in interval.reasons.items()]
    return vars(interval) | {"reasons": reasons}
