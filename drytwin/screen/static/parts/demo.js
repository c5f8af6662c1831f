// The demo's introduction, its disturbances, and the switch for its simulated truth.

import { act, handler } from "../core/dialogs.js";
import { h } from "../core/dom.js";
import { disturbanceName, switched } from "../core/events.js";
import { _ } from "../core/language.js";
import { changed, mayAct, plant } from "../core/plant.js";
import { quantity } from "../core/quantities.js";
import { button } from "../core/widgets.js";

const SAMPLING = "operator-samples";

const isDemo = () => plant.description.disturbances.length > 0 || Boolean(plant.view.truth);
const isIntroduced = () => sessionStorage.getItem("introduced") === "yes";
const toggle = (text, on, onclick, disabled) => button(text, onclick, { "aria-pressed": String(on), disabled });

function introduce(done) {
  sessionStorage.setItem("introduced", done ? "yes" : "no");
  changed();
}

export function introduction() {
  if (!isDemo() || isIntroduced()) return null;
  const { headline, disturbances, actuators } = plant.description;
  const names = { name: quantity(headline).label, upset: disturbanceName(disturbances[0] ?? "") };
  const hasActuators = Object.keys(actuators).length > 0;
  const steps = [
    _(
      "“{name}” is an estimate, with its uncertainty. The green dot is the true value, which the twin never sees.",
      names,
    ),
    disturbances.length > 0 && _("Press “{upset}” at the bottom, and watch the estimate follow.", names),
    hasActuators
      ? _("When the twin proposes settings, accept them. In Automatic mode it acts alone.")
      : _("Open Trends to see the forecast, and how long the product has left."),
    plant.state.verdict === "uncertain" && plant.description.lab_signals.length > 0 && settling(),
  ];
  const purpose = _(
    "This is a simulated plant. From its ordinary sensors, the twin estimates what happens inside the product, where no sensor reaches.",
  );
  const items = steps.filter(Boolean).map((text) => h("li", null, text));
  return h(
    "section",
    { class: "card", "aria-label": _("About this demo") },
    h(
      "div",
      null,
      button(_("Close"), () => introduce(true)),
      h("b", null, purpose),
      h("ol", null, items),
    ),
  );
}

const settling = () => [
  _("The verdict is uncertain because the twin is new to this plant."),
  " ",
  plant.description.disturbances.includes(SAMPLING)
    ? _("Press “{button}”, and watch lab results narrow the bands.", { button: disturbanceName(SAMPLING) })
    : h("a", { href: "#batches" }, _("Enter a lab result")),
];

export function demoButtons() {
  if (!isDemo()) return null;
  const disturbance = (name) => {
    const active = !plant.view.disturbances.includes(name);
    const disturb = handler(() => act("disturbances", { name, active }, switched(name, active)));
    return toggle(disturbanceName(name), !active, disturb, !mayAct());
  };
  return [
    h("a", { href: "#overview", onclick: () => introduce(false) }, _("Demo")),
    toggle(_("Truth"), plant.showTruth, switchTruth),
    // Sampling is no upset, and the introduction points to it, so it stands where even a phone shows it.
    plant.description.disturbances.toSorted((a, b) => (b === SAMPLING) - (a === SAMPLING)).map(disturbance),
  ];
}

function switchTruth() {
  plant.showTruth = !plant.showTruth;
  changed();
}
