// The hardware tree at the side. Only branches that are unfolded exist as elements.
import { bridgeOf, counted, culpritOf, descendantsOf, devices, hasFailed, onStates, showState } from "./devices.js";
import { button, byId, h, setText } from "./dom.js";

/** @typedef {import("./types.js").Device} Device */

const MOST_UNFOLDED = 300;
const AT_A_TIME = 200;

/** @type {Map<string, {item: HTMLElement, link: HTMLElement, update: () => void, unfold: (open: boolean) => void}>} */
const nodes = new Map();
/** @type {Map<string, () => void>} by device, what makes more of its branch */
const growers = new Map();

/**
 * @param {Device} device
 * @param {boolean} isOpen
 */
function explanation(device, isOpen) {
  if (culpritOf(device) || device.state === "on") {
    const hidden = isOpen || device.state !== "on" ? 0 : descendantsOf(device).filter(hasFailed).length;
    return hidden ? `${counted(hidden, "device")} on it failed` : "";
  }
  const behind = descendantsOf(device).length;
  return hasFailed(device)
    ? `${device.reason || device.state}${behind ? `. This cuts off ${counted(behind, "device")}.` : ""}`
    : "";
}

/** @param {Device} device */
function node(device) {
  const badge = h("span");
  const why = h("p", { class: "why" });
  const link = h(
    "a",
    { href: `#/device/${device.name}`, tabindex: "-1" },
    h("b", {}, device.name),
    h("small", {}, device.driver),
    badge,
  );
  const fold = button("", () => unfold(!isOpen), {
    class: "fold",
    tabindex: "-1",
    "aria-label": `Devices on ${device.name}`,
  });
  const item = h(
    "li",
    { "data-name": device.name },
    h("div", { class: "node" }, device.children.length ? fold : h("span", { class: "fold" }), link),
    why,
  );
  /** @type {HTMLElement | null} */
  let list = null;
  let isOpen = false;

  function update() {
    showState(badge, device);
    setText(why, explanation(device, isOpen));
    item.classList.toggle("failed", hasFailed(device));
  }

  /** @param {boolean} open */
  function unfold(open) {
    isOpen = open && device.children.length > 0;
    list = list || (isOpen ? item.appendChild(branch(device.children)) : null);
    if (list) {
      list.hidden = !isOpen;
    }
    setText(fold, isOpen ? "▼" : "►");
    fold.setAttribute("aria-expanded", String(isOpen));
    update();
  }

  nodes.set(device.name, { item, link, update, unfold });
  unfold(devices.size <= MOST_UNFOLDED);
  return item;
}

/** @param {Device[]} members */
function branch(members) {
  const list = h("ul");
  const more = h("li", {}, button("Show more", () => add(), { class: "more" }));
  let shown = 0;
  function add() {
    list.append(...members.slice(shown, shown += AT_A_TIME).map(node), more);
    more.hidden = shown >= members.length;
  }
  members.forEach((member) => growers.set(member.name, add));
  add();
  return list;
}

/** @param {HTMLElement} link the tree's one stop for the Tab key */
function makeTabStop(link) {
  byId("tree").querySelectorAll('a[tabindex="0"]').forEach((other) => other.setAttribute("tabindex", "-1"));
  link.setAttribute("tabindex", "0");
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const target = /** @type {HTMLElement} */ (event.target);
  const own = nodes.get(/** @type {HTMLElement} */ (target.closest("li")).dataset.name || "");
  const links = [...byId("tree").querySelectorAll("a")].filter((link) => link.offsetParent);
  const at = links.findIndex((link) => link === target);
  const next = new Map([["ArrowDown", at + 1], ["ArrowUp", at - 1], ["Home", 0], ["End", links.length - 1]]).get(
    event.key,
  );
  if (own && next !== undefined && links[next]) {
    makeTabStop(links[next]);
    links[next].focus();
  } else if (own && (event.key === "ArrowRight" || event.key === "ArrowLeft")) {
    own.unfold(event.key === "ArrowRight");
  } else {
    return;
  }
  event.preventDefault();
}

/** @param {Device | undefined} device */
function reveal(device) {
  const bridge = device && bridgeOf(device);
  if (bridge) {
    reveal(bridge);
    const above = nodes.get(bridge.name);
    if (above) {
      above.unfold(true);
    }
  }
  const grow = device && growers.get(device.name);
  while (device && grow && !nodes.has(device.name)) {
    grow();
  }
}

/** @param {string} name "" for none */
export function markInTree(name) {
  reveal(devices.get(name));
  byId("tree").querySelectorAll(".current").forEach((row) => row.classList.remove("current"));
  const own = nodes.get(name);
  if (own) {
    /** @type {HTMLElement} */ (own.link.parentElement).classList.add("current");
    makeTabStop(own.link);
    own.link.scrollIntoView({ block: "nearest" });
  }
}

/** @param {AbortSignal} signal ends it */
export function showTree(signal) {
  nodes.clear();
  growers.clear();
  const list = branch([...devices.values()].filter((device) => !device.parent));
  list.addEventListener("keydown", onKey);
  byId("tree").replaceChildren(list);
  const first = list.querySelector("a");
  if (first) {
    makeTabStop(first);
  }
  onStates(signal, () => nodes.forEach((each) => each.update()));
}
