// The first view, and the results of a search.
import { counted, culpritOf, descendantsOf, deviceLink, devices, hasFailed, onStates, showState } from "./devices.js";
import { h, setText } from "./dom.js";
import { isConnected } from "./live.js";
import { channelTable } from "./table.js";

/** @typedef {import("./types.js").Device} Device */

const MOST_CARDS = 120;
const MOST_NAMED = 12;

/**
 * @param {AbortSignal} signal ends it
 * @param {Device[]} list
 * @param {number} [most]
 */
export function deviceCards(signal, list, most = MOST_CARDS) {
  const shown = list.slice(0, most).map((device) => ({ device, badge: h("span") }));
  onStates(signal, () => shown.forEach(({ device, badge }) => showState(badge, device)));
  const cards = shown.map(({ device, badge }) => {
    const about = [device.driver, device.description || device.claims[0]].filter(Boolean).join(" · ");
    return h(
      "a",
      { class: "panel", href: `#/device/${device.name}` },
      h("b", {}, device.name),
      badge,
      h("small", { title: about }, about),
    );
  });
  const rest = list.length - shown.length;
  return h(
    "div",
    {},
    h("div", { class: "cards" }, ...cards),
    rest > 0 && h("p", { class: "faint" }, `And ${counted(rest, "more device")}; search to find one.`),
  );
}

/** @param {Device} device */
function failure(device) {
  const behind = descendantsOf(device);
  const links = behind.slice(0, MOST_NAMED).flatMap((each, index) => [index ? ", " : "", deviceLink(each.name)]);
  return h(
    "div",
    { class: "notice" },
    h("b", {}, deviceLink(device.name), ` is in ${device.state}: `),
    device.reason,
    behind.length > 0 &&
      h("div", {}, `This cuts off ${counted(behind.length, "device")}: `, ...links, behind.length > MOST_NAMED && " …"),
  );
}

/** @param {AbortSignal} signal ends it */
export function overviewView(signal) {
  const all = [...devices.values()];
  const tiles = ["on", "failed", "cut off by a bridge", "off or starting"].map((title) =>
    h("div", { class: "panel padded" }, h("b"), title)
  );
  const failures = h("div");
  let shown = "";
  onStates(signal, () => {
    const failed = all.filter((device) => hasFailed(device) && !culpritOf(device));
    const counts = [
      all.filter((device) => device.state === "on").length,
      failed.length,
      all.filter(hasFailed).length - failed.length,
    ];
    counts.push(all.length - counts[0] - counts[1] - counts[2]);
    tiles.forEach((tile, index) => setText(tile.children[0], isConnected() ? counts[index].toLocaleString("en") : "?"));
    tiles[1].classList.toggle("major", failed.length > 0);
    const summary = failed.map((device) => [device.name, device.state, device.reason]).join();
    if (summary !== shown) {
      shown = summary;
      failures.replaceChildren(
        ...(failed.length ? [h("h2", {}, "Needs attention"), ...failed.slice(0, MOST_CARDS).map(failure)] : []),
      );
    }
  });
  return [
    h(
      "div",
      { class: "heading" },
      h("div", {}, h("h1", {}, "Overview"), h("p", { class: "faint" }, counted(all.length, "device"))),
    ),
    h("div", { class: "tiles" }, ...tiles),
    failures,
    h("h2", {}, "Devices"),
    deviceCards(signal, all),
  ];
}

/**
 * @param {AbortSignal} signal ends it
 * @param {string} text
 */
export function searchView(signal, text) {
  const isGlob = /[*?]/.test(text);
  const found = [...devices.values()].filter((device) =>
    `${device.name} ${device.driver} ${device.description}`.toLowerCase().includes(text.toLowerCase())
  );
  return [
    h("h1", {}, `Search for “${text}”`),
    found.length > 0 && h("h2", {}, "Devices"),
    found.length > 0 && deviceCards(signal, found, MOST_NAMED),
    channelTable(signal, isGlob ? { match: text } : { search: text }, {}),
  ];
}
