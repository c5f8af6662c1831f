// Light or dark: the system's choice until the operator makes one.

import { changed } from "./plant.js";

const system = matchMedia("(prefers-color-scheme: dark)");
const root = document.documentElement;

export const theme = () => root.dataset.theme;
export const colour = (name) => getComputedStyle(root).getPropertyValue(`--${name}`).trim();
export const rem = () => parseFloat(getComputedStyle(root).fontSize);

function applyTheme() {
  root.dataset.theme = localStorage.getItem("theme") ?? (system.matches ? "dark" : "light");
  changed();
}

export function switchTheme() {
  localStorage.setItem("theme", theme() === "dark" ? "light" : "dark");
  applyTheme();
}

system.onchange = applyTheme;
applyTheme();
