"""A report as a printable page, in the plant's language and unit of temperature."""

import base64
from dataclasses import dataclass
from functools import partial

from jinja2 import Environment, PackageLoader, StrictUndefined

from drytwin.reports.curves import curves
from drytwin.reports.lab import LabResult
from drytwin.reports.product import Reason
from drytwin.reports.ratios import RATIOS
from drytwin.reports.report import Report
from drytwin.reports.signed import signed_report
from drytwin.state import Event, Wording
from drytwin.station import Description
from drytwin.text.catalogue import display_of
from drytwin.text.messages import say, shown
from drytwin.text.quantities import UNKNOWN, Display, capital, duration, of_unit, quantity

MOST_CURVES = 5
MOST_WARNINGS = 20

_OUTCOMES = {
    "used": say("It corrected the estimate."),
    "outlier": say("It lay far from the estimate, so the twin did not rely on it."),
    "too old": say("It came too late to correct the estimate."),
    "not used": say("It did not correct the estimate."),
}
_DECISIONS = {"released": say("Released"), "held": say("On hold"), "rejected": say("Rejected")}
_DETAILS = {"lot": say("Lot"), "product": say("Product"), "supplier": say("Supplier")}
_KINDS = {
    "mode": say("Mode"),
    "goal": say("Goal"),
    "proposal": say("Proposal"),
    "shelve": say("Shelf"),
    "batch": say("Batch"),
    "twin": say("Twin"),
}
_ACTORS = ("twin", "guard", "panel", "local operator")  # no account can have these names


@dataclass(frozen=True)
class _Words:
    """What the template cannot word by itself. Nothing that a user typed is ever translated."""

    description: Description
    display: Display

    def gettext(self, english: str, **values: object) -> str:
        return self.display.gettext(english).format(**values)

    def text(self, english: str, wording: Wording | None = None) -> str:
        return shown(english, self.display, wording)

    def amount(self, value: float | None, unit: str) -> str:
        return of_unit(unit, self.display).text(value)

    def mass(self, kg: float | None, total_kg: float | None) -> str:
        """All masses of a report have one unit and as many decimals, so that they add up."""
        unit, size, decimals = (
            ("t", 1000, 3) if (total_kg or 0) >= 1e4 else ("kg", 1, 1 if (total_kg or 0) >= 10 else 3)
        )
        return UNKNOWN if kg is None else f"{self.fixed(kg / size, decimals)}\u00a0{self.display.gettext(unit)}"

    def fixed(self, value: float, decimals: int) -> str:
        return f"{value:z.{decimals}f}".replace(".", self.display.decimal_mark)

    def who(self, name: str) -> str:
        person, unsigned, _ = name.partition(" (local operator)")
        if unsigned:
            return f"{person} ({self.display.gettext('local operator')})"
        return self.display.gettext(name) if name in _ACTORS else name

    def reason(self, reason: Reason, worst: float | None) -> str:
        measure = quantity(self.description, reason.name or "", self.display)
        name, value = measure.label, measure.text(worst)
        sentences = {
            "above": say("{Name} was above its limit, at up to {value}.", name=name, value=value),
            "below": say("{Name} was below its limit, down to {value}.", name=name, value=value),
            "target missed": say("{Name} ended at {value}, short of its target.", name=name, value=value),
            "near limit": say("{Name} was too near its limit to be sure.", name=name)
            if name
            else say("The twin was not sure that the product was within its limits."),
            "no estimate": say("{Name} had no estimate.", name=name) if name else say("The twin had no estimate."),
            "model only": say("No sensor corrected the model."),
            "not recorded": say("Nothing was recorded for some or all of this time."),
            "inside": say("It was inside the machine while a limit was broken there, or while nothing was recorded."),
        }
        return self.text(sentences[reason.why])

    def estimate(self, result: LabResult) -> str:
        measure = quantity(self.description, result.signal, self.display)
        if not result.estimate or (value := result.estimate["value"]) is None:
            return UNKNOWN
        reach = 2 * (result.estimate["sd"] or 0)
        low, high = max(value - reach, measure.lowest), min(value + reach, measure.highest)
        return measure.limits({"min": low, "max": high})

    def subject(self, event: Event) -> str:
        kind, subject = event["kind"], event["subject"]
        if kind == "detail":
            return self.text(_DETAILS.get(subject, subject))
        if subject in self.description["labels"]:
            return quantity(self.description, subject, self.display).label
        named = kind in ("twin", "goal") and subject != self.description["name"]
        return capital(self.display.gettext(subject.replace("-", " "))) if named else self.text(_KINDS.get(kind, kind))

    def value(self, event: Event, given: float | str | None) -> str:
        if isinstance(given, str):
            typed = event["kind"] == "detail" or event["subject"] == "recipe"
            return given if typed else self.display.gettext(given.replace("-", " "))
        if given is None:
            return ""
        if event["kind"] == "shelve":
            return duration(given, self.display)
        return quantity(self.description, event["subject"], self.display).text(given)

    def why(self, event: Event) -> str:
        if event["kind"] in ("batch", "detail"):
            return event["why"] if event["kind"] == "batch" else ""
        return self.text(event["why"], event.get("wording"))


def as_html(report: Report, print_script: str | None = None) -> str:
    """One file that needs nothing else. With the address of a `print_script`, it has a button `#print` for that."""
    description, totals, period = report.description, report.totals, report.period
    display = display_of(description.get("language", "en"), description.get("temperature_unit", "degC"))
    words, measure = _Words(description, display), partial(quantity, description, display=display)
    governed = [name for _, goal in totals.goals for name in (*goal["targets"], *goal["limits"])]
    names = list(dict.fromkeys([description["headline"], *governed, *description["overview"]]))
    plotted = [name for name in names if name in (description["headline"], "moisture", *governed)][:MOST_CURVES]
    signed = signed_report(report.history.path, period.batch) if period.batch else None

    def limits(name: str) -> list[str]:
        held = (goal["limits"][name] for _, goal in totals.goals if name in goal["limits"])
        return list(dict.fromkeys(map(measure(name).limits, held)))

    def time(epoch: float) -> str:
        date = words.text(say("{year}-{month}-{day}", year="%Y", month="%m", day="%d"))
        return period.local(epoch).strftime(f"{date} %H:%M:%S")

    environment = Environment(
        loader=PackageLoader(__package__, "templates"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters |= {
        "quantity": measure,
        "duration": partial(duration, display=display),
        "mass": partial(words.mass, total_kg=report.product.kg()),
        "time": time,
        "zoned": lambda epoch: f"{time(epoch)} {period.offset(epoch)}",
    }
    return environment.get_template("report.html").render(
        vars(report),
        _=words.gettext,
        report=report,
        words=words,
        language=display.language,
        names=[name for name in names if name in totals.courses and name not in (*RATIOS, "mass")],
        limits=limits,
        outcomes=_OUTCOMES,
        decisions=_DECISIONS,
        details=_DETAILS,
        warnings=[words.text(*warning) for warning in list(totals.warnings.items())[:MOST_WARNINGS]],
        picture=base64.b64encode(curves(report, plotted, display)).decode(),
        print_script=print_script,
        signed_report=signed and signed.is_file() and f"{signed.parent.name}/{signed.name}",
    )
