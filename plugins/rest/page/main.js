// The frame: keeping in touch with the server, and showing the view that the address names.
import { get, hasToken, Problem, setToken } from "./api.js";
import { arrayView } from "./array.js";
import { charted, setCharted } from "./charted.js";
import { chartsView } from "./charts.js";
import { ignoreRepeats } from "./controls.js";
import { deviceView } from "./device.js";
import { announce, devices, lacksStates, notePolledStates, noteState, setDevices } from "./devices.js";
import { ask, byId, h, setText } from "./dom.js";
import { clockText, setServerTime } from "./format.js";
import { connect, disconnect, every, hooks, isConnected } from "./live.js";
import { mapView } from "./map.js";
import { overviewView, searchView } from "./overview.js";
import { markInTree, showTree } from "./tree.js";

/** @typedef {import("./types.js").Server} Server */

const RETRY_MS = 1000;
const search = /** @type {HTMLInputElement} */ (byId("search"));
const content = /** @type {HTMLElement} */ (document.querySelector("main"));

/** @type {Server | null} */
let server = null;
let [tree, view] = [new AbortController(), new AbortController()];
let attempts = 0;
let lostAt = "";

/**
 * @param {AbortSignal} signal
 * @param {string[]} path
 * @param {URLSearchParams} query
 * @param {Server} known
 * @returns {import("./dom.js").Child[]}
 */
function viewFor(signal, [kind, name = "", tab = ""], query, known) {
  const device = devices.get(name);
  switch (kind) {
    case "device":
      return device
        ? deviceView(signal, device, tab, query.get("filter") || "", known)
        : [h("p", { class: "panel empty" }, `No device is named ${name}.`)];
    case "array":
      return arrayView(signal, name);
    case "charts":
      return chartsView(signal, query.get("channels"));
    case "map":
      return mapView(signal);
    case "search":
      return searchView(signal, query.get("for") || "");
    default:
      return overviewView(signal);
  }
}

/** @param {boolean} isOpen */
function setMenu(isOpen) {
  document.body.classList.toggle("menu-open", isOpen);
  byId("menu").setAttribute("aria-expanded", String(isOpen));
}

/** A question about one view or one server must not be answered for the next. */
function closeDialogs() {
  document.querySelectorAll("dialog").forEach((dialog) => dialog.close());
}

function showView() {
  if (!server) {
    return;
  }
  const [address, queryText] = location.hash.slice(2).split("?");
  const [path, query] = [address.split("/"), new URLSearchParams(queryText)];
  const hadFocus = content.contains(document.activeElement);
  closeDialogs();
  view.abort();
  view = new AbortController();
  byId("view").replaceChildren(h("div", {}, ...viewFor(view.signal, path, query, server)));
  content.scrollTop = 0;
  if (hadFocus) {
    /** @type {HTMLElement} */ (content.querySelector("[aria-current]") || content).focus();
  }
  search.value = document.activeElement === search ? search.value : query.get("for") || "";
  document.title = `${server.simulated ? "[SIM] " : ""}${path[1] || path[0] || "overview"} · hwtree on ${server.host}`;
  byId("views").querySelectorAll("a").forEach((
    link,
  ) => (link.hash === `#/${path[0]}`
    ? link.setAttribute("aria-current", "page")
    : link.removeAttribute("aria-current"))
  );
  markInTree((path[1] || "").split(".")[0]);
  setMenu(false);
}

/** @param {import("./dom.js").Child[]} message none once the server is back */
function showLoss(...message) {
  const banner = h("div", {}, ...message);
  if (banner.textContent !== byId("lost").textContent) {
    byId("lost").replaceChildren(...banner.childNodes);
  }
  byId("lost").hidden = !message.length;
  document.body.classList.toggle("lost", message.length > 0);
  /** @type {HTMLFieldSetElement} */ (byId("view")).disabled = message.length > 0;
  announce();
}

/** @param {string} label "" for no button */
function showAccount(label) {
  byId("account").hidden = !label;
  setText(byId("account"), label);
}

/** @param {unknown} error */
function onLoss(error) {
  const status = error instanceof Problem ? error.status : 0;
  const detail = status ? `${/** @type {Error} */ (error).message}.` : "";
  if (!lostAt && status !== 401) {
    closeDialogs();
  }
  lostAt = lostAt || clockText(Date.now());
  if (status === 401) {
    showLoss(h("strong", {}, "Not signed in"), "This server needs a token.");
    showAccount("Sign in");
    signIn(hasToken() ? "The server does not know that token." : "");
  } else {
    showLoss(
      h("strong", {}, "Server lost"),
      `Nothing on this page has been live since ${lostAt}. ${detail} Trying again…`,
    );
    const ticket = attempts;
    setTimeout(() => ticket === attempts && resume(), RETRY_MS);
  }
}

async function resume() {
  const ticket = ++attempts;
  try {
    /** @type {Server} */
    const now = await get("server");
    setServerTime(now.time);
    const list = (await get("devices")).devices;
    if (ticket !== attempts) {
      return;
    }
    const isNew = !server || server.started !== now.started || server.client !== now.client;
    server = now;
    setDevices(list, isNew);
    connect();
    if (isNew) {
      tree.abort();
      tree = new AbortController();
      showTree(tree.signal);
      showView();
    }
    byId("simulation").hidden = !now.simulated;
    setText(byId("host"), now.may_write ? now.host : `${now.host} · read-only`);
    showAccount(!now.takes_tokens ? "" : now.client ? `Sign out ${now.client}` : "Sign in");
    lostAt = "";
    showLoss();
  } catch (error) {
    if (ticket === attempts) {
      onLoss(error);
    }
  }
}

async function pollStates() {
  try {
    const [now, answer] = await Promise.all([get("server"), get("devices")]);
    notePolledStates(answer.devices);
    // With no stream open, nothing else tells of a quick restart.
    if (server && server.started !== now.started) {
      disconnect();
      resume();
    }
  } catch {
    notePolledStates([]);
  }
}

/** @param {string} token */
function useToken(token) {
  setToken(token);
  disconnect();
  resume();
}

/** @param {string} [refusal] */
async function signIn(refusal = "") {
  const field = h("input", {
    type: "password",
    required: true,
    pattern: "\\s*[!-~]+\\s*",
    autocomplete: "current-password",
  });
  const parts = [
    h("p", { class: "faint" }, "Your token is kept until this tab closes."),
    h("label", {}, "Token", field),
    h("p", { class: "refusal", role: "alert" }, refusal),
  ];
  if (!document.querySelector("dialog") && (await ask("Sign in", "Sign in", ...parts))) {
    useToken(field.value.trim());
  }
}

/** @param {string | null} chosen null to follow the system */
function setTheme(chosen) {
  const isDark = chosen ? chosen === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  document.documentElement.dataset.theme = isDark ? "dark" : "light";
  setText(byId("theme"), isDark ? "Light" : "Dark");
  dispatchEvent(new Event("resize"));
}

search.addEventListener("input", () => {
  const address = search.value.trim() ? `#/search?for=${encodeURIComponent(search.value.trim())}` : "#/";
  history[location.hash.startsWith("#/search") ? "replaceState" : "pushState"](null, "", address);
  showView();
});
search.addEventListener("keydown", (event) => {
  const first = content.querySelector("a");
  if (first && (event.key === "Enter" || event.key === "ArrowDown")) {
    event.preventDefault();
    first.focus();
  }
});
addEventListener("keydown", (event) => {
  if (event.key === "/" && !(event.target instanceof HTMLInputElement || event.target instanceof HTMLSelectElement)) {
    event.preventDefault();
    search.focus();
    search.select();
  }
});
// A hidden tab gives its connection back, as others may need it.
document.addEventListener("visibilitychange", () => {
  if (document.hidden) {
    attempts++;
    disconnect();
    announce();
  } else if (!isConnected()) {
    resume();
  }
});
addEventListener("hashchange", showView);
byId("skip").addEventListener("click", () => content.focus());
byId("menu").addEventListener("click", () => setMenu(!document.body.classList.contains("menu-open")));
byId("account").addEventListener("click", () => (server && server.client && isConnected() ? useToken("") : signIn()));
byId("theme").addEventListener("click", () => {
  localStorage.setItem("theme", document.documentElement.dataset.theme === "dark" ? "light" : "dark");
  setTheme(localStorage.getItem("theme"));
});
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => setTheme(localStorage.getItem("theme")));

hooks.state = noteState;
hooks.lost = onLoss;
setTheme(localStorage.getItem("theme"));
setCharted(charted());
ignoreRepeats();
every(new AbortController().signal, 1, () => lacksStates() && pollStates());
resume();
