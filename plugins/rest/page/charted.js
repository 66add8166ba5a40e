// Which channels have a strip chart. The browser remembers them.
import { byId, setText } from "./dom.js";

const MOST = 12;

/** @returns {string[]} */
export function charted() {
  return (localStorage.getItem("charted") || "").split(",").filter(Boolean);
}

/** @param {string[]} names of which the oldest give way */
export function setCharted(names) {
  localStorage.setItem("charted", [...new Set(names)].slice(-MOST).join(","));
  setText(byId("chart-count"), String(charted().length || ""));
}

/** @param {string} name */
export function isCharted(name) {
  return charted().includes(name);
}

/** @param {string} name */
export function toggleCharted(name) {
  setCharted(isCharted(name) ? charted().filter((each) => each !== name) : [...charted(), name]);
  return isCharted(name);
}
