// Starts the screen and redraws it whenever something changes.

import { h, show } from "./core/dom.js";
import { changed, isLive, keepFresh, onChange, plant } from "./core/plant.js";
import { note } from "./core/widgets.js";
import { alarmsPage } from "./pages/alarms.js";
import { batchesPage } from "./pages/batches.js";
import { controlPage } from "./pages/control.js";
import { devicesPage } from "./pages/devices.js";
import { overviewPage } from "./pages/overview.js";
import { signInPage } from "./pages/sign-in.js";
import { trendsPage } from "./pages/trends.js";
import { banner } from "./parts/banner.js";
import { demoButtons } from "./parts/demo.js";
import { header } from "./parts/header.js";

// Each page is built when it is first opened, and gives `{ element, update, opened }`.
const PAGES = [
  { id: "overview", title: "Overview", build: overviewPage },
  { id: "trends", title: "Trends", build: trendsPage },
  { id: "control", title: "Control", build: controlPage },
  { id: "alarms", title: "Alarms", build: alarmsPage },
  { id: "devices", title: "Devices", build: devicesPage },
  { id: "batches", title: "Batches", build: batchesPage },
];
const SIGN_IN = { title: "Sign in", build: signInPage };
const WAITING = {
  title: "Starting",
  build: () => ({ element: h("div", { class: "centred" }, note("Waiting for the twin’s first tick…")) }),
};

const place = (id) => document.getElementById(id);

function currentPage() {
  if (plant.session && !plant.session.role) return SIGN_IN;
  if (!plant.state) return WAITING;
  return PAGES.find(({ id }) => `#${id}` === location.hash) ?? PAGES[0];
}

function draw() {
  const page = currentPage();
  document.title = `${page.title} · ${plant.description?.title ?? "drytwin"}`;
  document.body.classList.toggle("stale", Boolean(plant.state) && !isLive());
  show(place("header"), header());
  show(place("banner"), banner());
  show(place("navigation"), plant.state && PAGES.map((each, index) => link(each, index + 1, each === page)));
  show(place("demo"), plant.state && demoButtons());
  page.built ??= page.build();
  if (!page.built.element.isConnected) {
    place("pages").replaceChildren(page.built.element);
    page.built.opened?.();
  }
  page.built.update?.();
}

const link = ({ id, title }, key, current) =>
  h(
    "a",
    { href: `#${id}`, "aria-current": current && "page", "aria-keyshortcuts": key },
    h("kbd", { "aria-hidden": "true" }, key),
    title,
  );

addEventListener("keydown", (event) => {
  const busy =
    event.target.closest("input:not([type=checkbox]), select, dialog") ||
    event.ctrlKey ||
    event.altKey ||
    event.metaKey;
  if (!busy && /^\d$/.test(event.key) && PAGES[event.key - 1]) location.hash = PAGES[event.key - 1].id;
});
addEventListener("hashchange", changed);
addEventListener("resize", changed);
onChange(draw);
keepFresh();
