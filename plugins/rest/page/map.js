// What each device occupies on its bus.
import { deviceLink, devices, onStates, showState } from "./devices.js";
import { h } from "./dom.js";

/** @typedef {import("./types.js").Device} Device */
/** @typedef {{device: Device, text: string, first: number, last: number, badge: HTMLElement}} Claim */

const MOST_CLAIMS = 2000;

/** @param {Claim[]} claims of memory, in order */
function track(claims) {
  const end = 2 ** Math.ceil(Math.log2(claims[claims.length - 1].last + 1));
  const blocks = claims.map(({ device, text, first, last }) => {
    const block = h("a", { href: `#/device/${device.name}`, title: `${device.name}: ${text}`, tabindex: "-1" });
    Object.assign(block.style, { left: `${(100 * first) / end}%`, width: `${(100 * (last + 1 - first)) / end}%` });
    return block;
  });
  return [
    h("div", { class: "track", "aria-hidden": "true" }, ...blocks),
    h("div", { class: "ends" }, h("span", {}, "0x0"), h("span", {}, `0x${(end - 1).toString(16).toUpperCase()}`)),
  ];
}

/** @param {[string, Claim[]]} space */
function spaceSection([name, claims]) {
  claims.sort((a, b) => a.device.port - b.device.port || a.first - b.first);
  const isMemory = claims[0].text.includes("0x");
  const rows = claims.map(({ device, text, badge }) =>
    h(
      "tr",
      {},
      h("td", { class: isMemory ? "mono" : "" }, text),
      h("td", {}, deviceLink(device.name), " ", h("span", { class: "faint" }, device.driver)),
      h("td", { class: "tight" }, badge),
    )
  );
  return h(
    "div",
    { class: "space" },
    ...(isMemory ? [h("h3", {}, name), ...track(claims)] : []),
    h("table", {}, ...rows),
  );
}

/** @param {AbortSignal} signal ends it */
export function mapView(signal) {
  /** @type {Claim[]} */
  const all = [];
  const sections = [];
  let isCut = false;
  for (const bridge of devices.values()) {
    /** @type {Map<string, Claim[]>} */
    const spaces = new Map();
    for (const device of bridge.children) {
      isCut = isCut || all.length >= MOST_CLAIMS;
      (isCut ? [] : device.ranges).forEach(({ space, first, last }, index) => {
        const claim = {
          device,
          text: device.claims[index],
          first: Number(first),
          last: Number(last),
          badge: h("span"),
        };
        spaces.set(space, [...(spaces.get(space) || []), claim]);
        all.push(claim);
      });
    }
    if (spaces.size) {
      const title = h("h2", {}, deviceLink(bridge.name), h("span", { class: "faint" }, ` · ${bridge.children[0].bus}`));
      sections.push(
        h(
          "section",
          {},
          title,
          h("div", { class: "panel" }, ...[...spaces].sort(([a], [b]) => a.localeCompare(b)).map(spaceSection)),
        ),
      );
    }
  }
  onStates(signal, () => all.forEach(({ device, badge }) => showState(badge, device)));
  return [
    h("div", { class: "heading" }, h("h1", {}, "Address map")),
    sections.length
      ? h("div", { class: "buses" }, ...sections)
      : h("p", { class: "panel empty" }, "No device sits on a bus."),
    isCut && h("p", { class: "faint" }, `These are the first ${MOST_CLAIMS} claims; "hwtree tree" prints all.`),
  ];
}
