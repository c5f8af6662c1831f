// The picture of the process: the machine, where there is one, beside the cut.

import { h, show, svg } from "../core/dom.js";
import { plant } from "../core/plant.js";
import { rem } from "../core/theme.js";
import { note } from "../core/widgets.js";
import { cut } from "./cut.js";
import { MACHINES } from "./machine.js";
import { legend, temperatureScale } from "./scale.js";

export function drawPicture(element) {
  const { picture } = plant.view;
  if (!picture) return show(element, note("No picture until the model has its inputs."));

  const machine = picture.kind in MACHINES && picture.machine;
  const scale = temperatureScale([...picture.cut.temperature, ...(machine ? machine.temperature : [])]);
  const figures = [
    machine && [machine.title, (...size) => MACHINES[picture.kind](machine, scale.colour, ...size)],
    [picture.cut.title, (...size) => cut(picture, scale.colour, ...size)],
  ].filter(Boolean);

  // The frames come first: the drawings are made to their size, so that their text is never stretched.
  if (element.querySelectorAll("figure").length !== figures.length) {
    element.replaceChildren(...figures.map(() => h("figure", null, h("h2"), svg("svg", { role: "img" }))));
  }
  figures.forEach(([title, draw], index) => {
    const [heading, drawing] = element.children[index].children;
    show(heading, h("span", null, title), index === 0 && legend(scale));
    drawing.setAttribute("aria-label", title);
    show(drawing, draw(drawing.clientWidth, drawing.clientHeight, 0.95 * rem()));
  });
}
