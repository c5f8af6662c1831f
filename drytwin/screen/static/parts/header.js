// The top line: plant, batch, mode, time and user.

import { send } from "../core/api.js";
import { handler } from "../core/dialogs.js";
import { h } from "../core/dom.js";
import { plant } from "../core/plant.js";
import { switchTheme, theme } from "../core/theme.js";
import { duration, localIso } from "../core/time.js";
import { button } from "../core/widgets.js";
import { modeButton } from "./mode.js";

const pair = (small, large, attributes) =>
  h("div", { ...attributes, class: `pair ${attributes?.class ?? ""}` }, h("small", null, small), h("b", null, large));

export function header() {
  const { description, state, view, session } = plant;
  const [day, time] = state ? localIso(state.epoch).split("T") : [];
  return [
    h("h1", null, description?.title ?? "drytwin"),
    state && batch(state),
    state && modeButton(),
    state && pair(view.speed === 1 ? day : `${day} · ${view.speed}× speed`, time),
    session?.role &&
      session.accounts &&
      pair(session.role === "viewer" ? "Viewer" : "Operator", session.name, { class: "user" }),
    session?.role && session.accounts && button("Sign out", handler(signOut)),
    button(theme() === "dark" ? "Light" : "Dark", switchTheme, { "data-key": "theme" }),
  ];
}

function batch({ batch, epoch }) {
  if (!batch) return pair("Batch", "None running", { class: "batch" });
  return pair(`Batch · ${duration(epoch - batch.started)}`, batch.name, { class: "batch" });
}

async function signOut() {
  await send("session", {}, "DELETE");
  location.reload();
}
