// One device: its state, and its tabs.
import { getInTheEnd, send } from "./api.js";
import { attempt } from "./controls.js";
import { bridgeOf, counted, culpritOf, descendantsOf, deviceLink, hasFailed, onStates, showState } from "./devices.js";
import { messagesTab, statisticsTab, traceTab } from "./diagnosis.js";
import { ask, button, h } from "./dom.js";
import { watch } from "./live.js";
import { deviceCards } from "./overview.js";
import { channelTable } from "./table.js";

/** @typedef {import("./types.js").Device} Device */
/** @typedef {import("./types.js").Server} Server */

/**
 * @param {Device} device
 * @param {HTMLElement} refusal
 */
function stateButtons(device, refusal) {
  const behind = descendantsOf(device).length;
  const others = behind ? ` This includes the ${counted(behind, "device")} on it.` : "";
  /**
   * @param {string} label
   * @param {string} [question]
   * @param {string} [consequence]
   */
  const stateButton = (label, question, consequence) =>
    button(label, async () => {
      if (!question || (await ask(question, label, h("p", {}, consequence + others)))) {
        attempt(bar, refusal, () => send("POST", `devices/${device.name}/messages`, { message: label.toUpperCase() }));
      }
    });
  const bar = h(
    "div",
    { class: "bar", role: "group", "aria-label": "State", "aria-busy": "false" },
    stateButton("On"),
    stateButton(
      "Off",
      `Switch ${device.name} off?`,
      "Its safe values, if it has any, are written. Then it is no longer read or written.",
    ),
    stateButton(
      "Reset",
      `Reset ${device.name}?`,
      "It is closed and opened again, and its values are invalid meanwhile.",
    ),
  );
  return bar;
}

/** @param {Device} device */
function whyNotOn(device) {
  const culprit = culpritOf(device);
  if (culprit) {
    return [
      h(
        "b",
        {},
        "Cut off: the bridge ",
        deviceLink(culprit.name),
        culprit.state === "off" ? " is off. " : ` is in ${culprit.state}. `,
      ),
      culprit.reason || "",
    ];
  }
  return device.reason || device.state !== "on"
    ? [h("b", {}, hasFailed(device) ? `In ${device.state}. ` : `State: ${device.state}. `), device.reason || ""]
    : [];
}

/**
 * @param {AbortSignal} signal ends it
 * @param {Device} device
 * @param {string} tab
 * @param {string} filter
 * @param {Server} server
 */
function tabContent(signal, device, tab, filter, server) {
  const prefix = `${device.name}.`;
  switch (tab) {
    case "simulation":
      return [
        h(
          "p",
          { class: "faint" },
          "The model's physical side: set its inputs, see what reached its outputs, and make it fail.",
        ),
        channelTable(signal, { match: `${prefix}*`, role: "simulation" }, {
          prefix: `${prefix}sim.`,
          filter,
          empty: "A replay has no models.",
        }),
      ];
    case "groups":
      return [channelTable(signal, { match: `${prefix}*.state` }, { prefix, filter, empty: "It has no groups." })];
    case "messages":
      return messagesTab(signal, device, server);
    case "statistics":
      return statisticsTab(signal, device);
    case "trace":
      return traceTab(signal, device, server);
    case "system":
      return [
        channelTable(signal, { match: ["state", "*.state", "sys.*", "*.sys.*"].map((glob) => prefix + glob) }, {
          prefix,
          filter,
        }),
      ];
    default:
      return [
        channelTable(signal, { match: `${prefix}*`, role: "driver" }, {
          prefix,
          filter,
          empty: "It has no channels of its own.",
        }),
        device.children.length > 0 && h("h2", {}, "Devices on it"),
        device.children.length > 0 && deviceCards(signal, device.children),
      ];
  }
}

/**
 * @param {AbortSignal} signal ends it
 * @param {Device} device
 * @param {string} tab
 * @param {string} filter
 * @param {Server} server
 */
export function deviceView(signal, device, tab, filter, server) {
  const [badge, notice] = [h("span", { id: "state" }), h("div", { class: "notice", role: "status" })];
  const refusal = h("div", { class: "refusal", role: "alert" });
  const path = [];
  for (let bridge = bridgeOf(device); bridge; bridge = bridgeOf(bridge)) {
    path.unshift(deviceLink(bridge.name));
  }
  onStates(signal, () => {
    showState(badge, device);
    const why = h("div", {}, ...whyNotOn(device));
    if (why.textContent !== notice.textContent) {
      notice.replaceChildren(...why.childNodes);
    }
  });
  const about = [device.driver, device.description, ...device.claims].filter(Boolean).join(" · ");
  const simulation = server.simulated ? ["Simulation"] : [];
  const tabs = ["Channels", "Groups", ...simulation, "Messages", "Statistics", "Trace", "System"]
    .map((title) => {
      const own = title === "Channels" ? "" : title.toLowerCase();
      return h(
        "a",
        { href: `#/device/${device.name}${own && "/"}${own}`, "aria-current": own === tab && "page" },
        title,
      );
    });
  tabs[1].hidden = tab !== "groups";
  const lookForGroups = () =>
    tabs[1].hidden && getInTheEnd(signal, "channels", { match: `${device.name}.*.state`, limit: 1 }).then(
      (answer) => (tabs[1].hidden = tabs[1].hidden && !answer.total),
      () => {},
    );
  lookForGroups();
  watch(signal, { names: [`${device.name}.sys.channels`], take: lookForGroups, stale: () => {} });
  return [
    h("nav", { class: "path", "aria-label": "Bridges above" }, h("a", { href: "#/" }, "host"), ...path, device.name),
    h(
      "div",
      { class: "heading" },
      h("div", {}, h("h1", {}, device.name, badge), h("p", { class: "faint" }, about)),
      server.may_write && stateButtons(device, refusal),
    ),
    refusal,
    notice,
    h("nav", { class: "tabs", "aria-label": "Parts of the device" }, ...tabs),
    ...tabContent(signal, device, tab, filter, server),
  ];
}
