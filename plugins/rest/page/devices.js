// The devices and their present states, which all views share.
import { h, setBadge } from "./dom.js";
import { isConnected } from "./live.js";

/** @typedef {import("./types.js").Device} Device */

/** @type {Map<string, Device>} each bridge before the devices on it */
export const devices = new Map();
/** @type {Set<() => void>} */
const listeners = new Set();
/** @type {Set<string>} the devices whose states come in the stream */
const streamed = new Set();
let isDue = false;

/** Calls the listeners once for however many changes. */
export function announce() {
  if (!isDue) {
    isDue = true;
    setTimeout(() => {
      isDue = false;
      listeners.forEach((listener) => listener());
    }, 30);
  }
}

/**
 * Calls `listener` now, and after each change of any state.
 * @param {AbortSignal} signal ends it
 * @param {() => void} listener
 */
export function onStates(signal, listener) {
  if (!signal.aborted) {
    listeners.add(listener);
    signal.addEventListener("abort", () => listeners.delete(listener));
    listener();
  }
}

/**
 * @param {Device[]} list
 * @param {boolean} isNewTree if not, the devices stay the same objects
 */
export function setDevices(list, isNewTree) {
  if (isNewTree) {
    devices.clear();
    streamed.clear();
  }
  for (const device of list) {
    const known = devices.get(device.name);
    if (known) {
      Object.assign(known, device);
    } else {
      device.children = [];
      devices.set(device.name, device);
      const bridge = bridgeOf(device);
      if (bridge) {
        bridge.children.push(device);
      }
    }
  }
  announce();
}

/** @param {import("./types.js").Sample} sample */
export function noteState(sample) {
  const dot = sample.name.indexOf(".");
  const own = sample.name.slice(dot + 1);
  const key = own === "state" ? "state" : "reason";
  const device = (own === "state" || own === "sys.reason") && devices.get(sample.name.slice(0, dot));
  if (device && own === "state") {
    streamed.add(device.name);
  }
  if (device && device[key] !== sample.value) {
    device[key] = String(sample.value);
    announce();
  }
}

export function lacksStates() {
  return streamed.size < devices.size;
}

/**
 * A token may see a device and have no right to its `state` channel.
 * @param {Device[]} list a device that is not in it has no known state
 */
export function notePolledStates(list) {
  const polled = new Map(list.map((device) => [device.name, device]));
  for (const device of devices.values()) {
    const { state, reason } = polled.get(device.name) || { state: "unknown", reason: "" };
    if (!streamed.has(device.name)) {
      Object.assign(device, { state, reason });
    }
  }
  announce();
}

/** @param {Device} device */
export function bridgeOf(device) {
  return devices.get(device.parent || "");
}

/** @param {Device} device */
export function hasFailed(device) {
  return ["error", "fault", "defunct"].includes(device.state);
}

/**
 * The topmost bridge above a device that is not on, which is then why the device is not.
 * @param {Device} device
 * @returns {Device | undefined}
 */
export function culpritOf(device) {
  const bridge = device.state === "on" ? undefined : bridgeOf(device);
  return bridge && bridge.state !== "on" ? culpritOf(bridge) || bridge : undefined;
}

/**
 * @param {Device} device
 * @returns {Device[]}
 */
export function descendantsOf(device) {
  return device.children.flatMap((child) => [child, ...descendantsOf(child)]);
}

/**
 * @param {Element} badge
 * @param {Device} device
 */
export function showState(badge, device) {
  const tone = hasFailed(device) ? "major" : device.state === "on" ? "good" : device.state === "off" ? "" : "minor";
  if (!isConnected()) {
    setBadge(badge, "unknown", "");
  } else if (culpritOf(device) && hasFailed(device)) {
    setBadge(badge, "cut off", "");
  } else {
    setBadge(badge, device.state, tone);
  }
}

/** @param {string} name */
export function deviceLink(name) {
  return h("a", { href: `#/device/${name}` }, name);
}

/**
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}
