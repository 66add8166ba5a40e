// A device's tabs for messages, statistics and its trace.
import { get, getInTheEnd, send, write } from "./api.js";
import { attempt } from "./controls.js";
import { button, facts, form, h, setText } from "./dom.js";
import { clockText } from "./format.js";
import { every, watch } from "./live.js";

/** @typedef {import("./types.js").Device} Device */
/** @typedef {import("./types.js").Server} Server */

const MOST_LINES = 1000;

/**
 * @param {AbortSignal} signal ends it
 * @param {Device} device
 * @param {Server} server
 */
export function messagesTab(signal, device, server) {
  const group = h("input", { placeholder: "Group", "aria-label": "Group", size: "10", hidden: true });
  const name = h("input", {
    placeholder: "Message",
    "aria-label": "Message",
    required: true,
    // A second word would be taken for the id, and the id for the first parameter.
    pattern: "\\s*\\S+\\s*",
    title: "The name alone; its parameters go in the next field",
    size: "16",
    autocomplete: "off",
  });
  const words = h("input", {
    placeholder: "Parameters",
    "aria-label": "Parameters",
    class: "grow",
    autocomplete: "off",
  });
  const refusal = h("div", { class: "refusal", role: "alert" });
  const [replies, known] = [h("table", { "aria-live": "polite" }), h("table")];
  const answered = h("div", { hidden: true }, h("h2", {}, "Replies"), h("div", { class: "panel" }, replies));

  async function submit() {
    const [message, parameters] = [name.value.trim(), words.value];
    const target = encodeURIComponent([device.name, group.value.trim()].filter(Boolean).join("."));
    const answer = await send("POST", `devices/${target}/messages`, { message: `${message} page ${parameters}` });
    replies.prepend(
      h(
        "tr",
        {},
        h("td", { class: "tight faint" }, clockText(Date.now())),
        h("td", { class: "tight mono" }, `${message} ${parameters}`),
        h("td", {}, answer.reply || "Done"),
      ),
    );
    answered.hidden = false;
  }

  /** @param {{name: string, group: string | null, parameters: string, help: string}} message */
  function describe(message) {
    const choose = () => {
      [name.value, group.value, words.value, words.placeholder] = [
        message.name,
        message.group || "",
        "",
        message.parameters || "Parameters",
      ];
      words.focus();
    };
    group.hidden = group.hidden && !message.group;
    const usage = [message.parameters, message.group && `(to ${message.group})`].filter(Boolean).join(" ");
    known.append(
      h(
        "tr",
        {},
        h("td", { class: "tight mono" }, server.may_write ? button(message.name, choose) : message.name, " ", usage),
        h("td", {}, message.help),
      ),
    );
  }

  /** @type {HTMLElement} */
  const sender = form(
    { class: "bar", hidden: !server.may_write, "aria-busy": "false" },
    () => attempt(sender, refusal, submit),
    group,
    name,
    words,
    h("button", { type: "submit", class: "primary" }, "Send"),
  );
  getInTheEnd(signal, `devices/${device.name}/messages`).then(
    (answer) => answer.messages.forEach(describe),
    (error) => setText(refusal, error.message),
  );
  return [sender, refusal, answered, h("h2", {}, "Messages that it takes"), h("div", { class: "panel" }, known)];
}

/** @param {string} key */
function titleOf(key) {
  return key[0].toUpperCase() + key.slice(1).replace(/[._]/g, " ");
}

/**
 * @param {AbortSignal} signal ends it
 * @param {Device} device
 */
export function statisticsTab(signal, device) {
  const [identity, statistics, history] = [0, 1, 2].map(() => h("div", { class: "panel" }));

  /**
   * @param {HTMLElement} panel
   * @param {HTMLElement} content
   */
  function renew(panel, content) {
    if (content.textContent !== panel.textContent) {
      panel.replaceChildren(content);
    }
  }

  async function refresh() {
    const answer = await get(`devices/${device.name}`);
    /** @type {{time: string, state: string, reason: string}[]} */
    const changes = answer.history || [];
    const figure = (
      /** @type {[string, any]} */ [key, value],
    ) => (key.includes("latency") ? `${(value * 1000).toFixed(2)} ms` : value.toLocaleString("en"));
    renew(identity, facts(Object.entries(answer.identity).map(([key, value]) => [titleOf(key), value || "–"])));
    renew(statistics, facts(Object.entries(answer.statistics).map((entry) => [titleOf(entry[0]), figure(entry)])));
    const rows = changes.map(({ time, state, reason }) =>
      h(
        "tr",
        {},
        h("td", { class: "tight faint" }, `${new Date(time).toLocaleDateString("sv")} ${clockText(time)}`),
        h("td", { class: "tight" }, state),
        h("td", {}, reason),
      )
    );
    renew(history, h("table", {}, ...rows.reverse()));
  }

  refresh().catch((error) => setText(identity, error.message));
  every(signal, 1, refresh);
  return [
    h(
      "div",
      { class: "halves" },
      h("div", {}, h("h2", {}, "Identity"), identity, h("h2", {}, "Last changes of state"), history),
      h("div", {}, h("h2", {}, "Statistics"), statistics),
    ),
  ];
}

/**
 * @param {AbortSignal} signal ends it
 * @param {Device} device
 * @param {Server} server
 */
export function traceTab(signal, device, server) {
  const levelName = `${device.name}.sys.log_level`;
  const log = h("div", { class: "panel log", role: "log", "aria-live": "off", "aria-label": "Log", tabindex: "0" });
  const [level, refusal] = [h("b"), h("div", { class: "refusal", role: "alert" })];
  const toggle = button(
    "Trace the bus",
    () => attempt(bar, refusal, () => write(levelName, isTracing ? usual : "trace")),
    { hidden: !server.may_write },
  );
  const pause = button("Pause", () => {
    isPaused = !isPaused;
    setText(pause, isPaused ? "Go on" : "Pause");
  });
  /** @type {HTMLElement} */
  const bar = h(
    "div",
    { class: "bar spread", "aria-busy": "false" },
    h("div", { class: "bar" }, toggle, pause, button("Clear", () => log.replaceChildren())),
    h("span", { class: "faint" }, "Log level: ", level),
  );
  let [isTracing, isPaused, usual, after] = [false, false, "info", 0];

  async function fetchLines() {
    /** @type {{number: number, time: string, level: string, message: string}[]} */
    const lines = isPaused ? [] : (await get(`devices/${device.name}/log`, { after })).lines;
    const isAtEnd = log.scrollTop + log.clientHeight >= log.scrollHeight - 20;
    for (const line of lines.filter(({ number }) => number > after)) {
      after = line.number;
      log.append(
        h(
          "div",
          { class: line.level },
          h("time", {}, clockText(line.time, true)),
          h("span", { class: "level" }, line.level),
          line.message,
        ),
      );
    }
    while (log.children.length > MOST_LINES) {
      log.children[0].remove();
    }
    log.scrollTop = isAtEnd ? log.scrollHeight : log.scrollTop;
  }

  /** @param {import("./types.js").Sample} sample */
  function take({ value }) {
    isTracing = value === "trace" || value === "stack";
    usual = isTracing ? usual : String(value);
    setText(level, String(value));
    setText(toggle, isTracing ? "Stop tracing" : "Trace the bus");
  }

  watch(signal, { names: [levelName], take, stale: () => setText(level, "unknown") });
  fetchLines().catch((error) => setText(refusal, error.message));
  every(signal, 0.5, fetchLines);
  return [bar, refusal, log];
}
