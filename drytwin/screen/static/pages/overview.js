// The page that stays up for the shift.

import { h, show } from "../core/dom.js";
import { plant } from "../core/plant.js";
import { tiles, verdict } from "../parts/glance.js";
import { proposals } from "../parts/proposals.js";
import { readingList } from "../parts/readings.js";
import { drawPicture } from "../picture/picture.js";
import { estimateKey, leadingEstimates } from "../trend/lanes.js";
import { trend, usualSpan } from "../trend/trend.js";

export function overviewPage() {
  const judged = h("div", { class: "verdict" });
  const glance = h("div", { class: "glance" });
  const picture = h("section", { class: "card picture", "aria-label": "Process picture" });
  const proposal = h("section", { class: "card proposal", "aria-label": "Proposal" });
  const measured = h("section", { class: "card measurements", "aria-label": "Measured" });
  const chart = trend("Recent trend and forecast");
  const element = h("div", { class: "overview" }, judged, glance, picture, h("section", { class: "card recent" }, chart.element), h("aside", null, proposal, measured));

  function update() {
    const warnings = plant.state.warnings.map((text) => h("p", { class: "caution" }, `⚠ ${text}`));
    show(judged, verdict());
    show(glance, tiles());
    show(proposal, proposals());
    show(measured, h("h2", null, "Measured"), h("div", { class: "scrolls", tabindex: 0 }, warnings, readingList()));
    drawPicture(picture);
    chart.update({ keys: leadingEstimates().map(estimateKey), span: usualSpan() });
  }
  return { element, update };
}
