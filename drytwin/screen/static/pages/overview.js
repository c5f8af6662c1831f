// The page that stays up for the shift.

import { h, show } from "../core/dom.js";
import { keyEstimates } from "../core/judgement.js";
import { _, unbroken } from "../core/language.js";
import { plant } from "../core/plant.js";
import { rem } from "../core/theme.js";
import { activity } from "../parts/activity.js";
import { countdowns } from "../parts/countdowns.js";
import { introduction } from "../parts/demo.js";
import { proposals } from "../parts/proposals.js";
import { readingList } from "../parts/readings.js";
import { tiles } from "../parts/tiles.js";
import { wantsSample } from "../parts/verdict.js";
import { drawPicture, picturedSignals } from "../picture/picture.js";
import { estimateKey, leadingEstimates } from "../trend/lanes.js";
import { trend, usualSpan } from "../trend/trend.js";

const TWO_LANES_REM = 13.5; // in less, their scales could not be read

export function overviewPage() {
  const section = (kind, label, ...children) => h("section", { class: `card ${kind}`, "aria-label": label }, children);
  const kinds = ["introduction", "glance", "picture", "warnings", "activity"];
  const [about, glance, picture, warnings, events] = kinds.map((kind) => h("div", { class: kind }));
  const measured = h("div", { class: "instruments", role: "group", "aria-label": _("Measured") });
  const [ahead, proposal] = [section("countdowns", _("Forecast")), section("proposal", _("Proposal"))];
  const chart = trend(_("Recent trend and forecast"));
  const element = h(
    "div",
    { class: "overview" },
    glance,
    section("process", _("Process"), picture, measured),
    section("recent", _("Trend"), chart.element),
    about,
    h("aside", null, ahead, warnings, proposal, events),
  );

  // Many browsers hide their scroll bars.
  function cueScrolling() {
    const { scrollHeight, scrollTop, clientHeight } = proposal.querySelector(".scrolls") ?? {};
    proposal.classList.toggle("more", scrollHeight - scrollTop - clientHeight > 4);
  }
  proposal.addEventListener("scroll", cueScrolling, { capture: true });

  function update() {
    show(about, introduction());
    show(glance, tiles(chart.series()));
    show(
      warnings,
      plant.state.warnings.map((text) => h("p", { class: "caution" }, `⚠ ${unbroken(text)}`)),
      !about.hasChildNodes() && sampleAdvice(), // the introduction says the same
    );
    show(proposal, proposals());
    show(events, activity());
    show(ahead, countdowns());
    cueScrolling();
    drawPicture(picture);
    show(measured, readingList({ shownElsewhere: picturedSignals(picture) }));
    const lanes = chart.element.clientHeight < TWO_LANES_REM * rem() ? 1 : 2;
    chart.update({
      keys: leadingEstimates().slice(0, lanes).map(estimateKey),
      unplotted: keyEstimates().map(estimateKey),
      span: usualSpan(),
    });
  }
  return { element, update };
}

function sampleAdvice() {
  const { sample_advice: advice } = plant.state;
  return (
    wantsSample(plant.state) &&
    h("p", { class: "hint" }, `${unbroken(advice.text)} `, h("a", { href: "#batches" }, _("Enter a lab result")))
  );
}
