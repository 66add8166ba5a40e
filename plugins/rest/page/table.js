// A table of live channels. It holds one page, so its cost does not grow with the tree.
import { get, getInTheEnd } from "./api.js";
import { isCharted, toggleCharted } from "./charted.js";
import { controlFor } from "./controls.js";
import { counted } from "./devices.js";
import { button, h, setBadge, setText } from "./dom.js";
import { ageText, alarmText, alarmTone, valueText } from "./format.js";
import { every, watch } from "./live.js";

/** @typedef {import("./types.js").Channel} Channel */
/** @typedef {import("./types.js").Sample} Sample */

const PAGE_SIZE = 100;

/** @param {Channel} channel */
function plotControl(channel) {
  if (channel.type === "array") {
    return h("a", { class: "plot", href: `#/array/${channel.name}`, "aria-label": `View ${channel.name}` }, "View");
  }
  const attributes = {
    class: "plot",
    "aria-label": `Chart ${channel.name}`,
    "aria-pressed": String(isCharted(channel.name)),
  };
  const toggle = button(
    "Chart",
    () => toggle.setAttribute("aria-pressed", String(toggleCharted(channel.name))),
    attributes,
  );
  return channel.type === "string" ? h("span") : toggle;
}

/**
 * @param {Channel} channel
 * @param {string} prefix to leave out of its name; with none, the name leads to the device
 */
function rowFor(channel, prefix) {
  const [number, unit, badge] = [h("span", { class: "number" }), h("span", { class: "unit" }), h("span")];
  const [age, reason] = [h("div", { class: "age", role: "cell" }), h("div", { class: "reason" })];
  const refusal = h("div", { class: "refusal", role: "alert" });
  const tab = channel.role === "simulation" ? "/simulation" : channel.role === "driver" ? "" : "/system";
  const name = prefix
    ? h("b", {}, ...channel.name.slice(prefix.length).split(/(?=\.)/).flatMap((part) => [h("wbr"), part]))
    : h("a", { href: `#/device/${channel.device}${tab}?filter=${channel.name}` }, channel.name);
  const about = [channel.alias, channel.description].filter(Boolean).join(" · ");
  const element = h(
    "div",
    { role: "row", "data-channel": channel.name },
    h("div", { class: "name", role: "rowheader" }, name, about && h("small", { title: about }, about)),
    h("div", { class: "value", role: "cell" }, number, unit),
    h("div", { role: "cell" }, badge),
    age,
    h("div", { class: "setter", role: "cell" }, controlFor(channel, refusal)),
    plotControl(channel),
    reason,
    refusal,
  );
  /** @type {Sample} */
  let last = channel;

  let isLive = false;

  function showDetails() {
    setText(age, isLive ? ageText(last.time) : "");
    // A device's own page says once why it is offline.
    const isKnown = (prefix && last.status === "offline") || last.reason === channel.description;
    setText(reason, isKnown ? "" : last.reason || "");
  }

  /**
   * The age is that of the value shown, so only an equal reading renews it.
   * @param {Sample} sample
   */
  function confirm(sample) {
    if (sample.status === last.status && String(sample.value) === String(last.value) && sample.time >= last.time) {
      last = sample;
      showDetails();
    }
  }

  /** @param {Sample} sample */
  function take(sample) {
    [last, isLive] = [sample, true];
    element.className = `row ${sample.status === "unsupported" ? "absent" : sample.severity}`;
    setText(number, valueText(channel, sample));
    setText(unit, sample.unit);
    setBadge(badge, alarmText(sample), alarmTone(sample));
    showDetails();
  }

  function stale() {
    element.className = `row stale ${last.severity === "invalid" ? "invalid" : ""}`;
    setBadge(badge, "not live", "");
    isLive = false;
    showDetails();
  }

  take(channel);
  stale();
  return { element, take, stale, showDetails, confirm };
}

/**
 * @param {AbortSignal} signal ends it
 * @param {Map<string, ReturnType<typeof rowFor>>} rows
 */
function liveRows(signal, rows) {
  rows.forEach((row, name) => watch(signal, { names: [name], take: row.take, stale: row.stale }));
  every(signal, 1, () => rows.forEach((row) => row.showDetails()));
  const titles = [["Channel", "name"], ["Value", "value"], ["Alarm", ""], ["Age", "age"], ["New value", ""]];
  const head = h(
    "div",
    { class: "row head", role: "row" },
    ...titles.map(([title, kind]) => h("div", { class: kind, role: "columnheader" }, title)),
  );
  return h(
    "div",
    { class: "panel", role: "table", "aria-label": "Channels" },
    head,
    ...[...rows.values()].map((row) => row.element),
  );
}

/**
 * What the rows are built from. A device that describes itself may change it.
 * @param {{channels: Channel[], total: number}} answer
 */
function outlineOf({ channels, total }) {
  const rows = channels.map((each) => [each.name, each.unit, each.description, each.labels, each.precision]);
  return JSON.stringify([total, rows, channels.map((each) => [each.min, each.max])]);
}

/**
 * @param {AbortSignal} signal ends it
 * @param {import("./api.js").Query} query
 * @param {{prefix?: string, filter?: string, empty?: string}} options any `filter`, even "", gets a field
 */
export function channelTable(signal, query, { prefix = "", filter, empty = "No channel matches." }) {
  const field = h("input", {
    type: "search",
    placeholder: "Filter",
    "aria-label": "Filter the channels",
    value: filter || "",
  });
  const [range, body] = [h("span", { class: "faint" }), h("div")];
  const [back, on] = [
    button("Previous", () => load(offset - PAGE_SIZE)),
    button("Next", () => load(offset + PAGE_SIZE)),
  ];
  let page = new AbortController();
  let latest = 0;
  let offset = 0;
  back.hidden = on.hidden = true;

  /** @param {number} first */
  async function load(first) {
    const ticket = ++latest;
    const wanted = {
      ...query,
      ...(field.value.trim() && { search: field.value.trim() }),
      offset: first,
      limit: PAGE_SIZE,
      points: 2,
    };
    const answer = await getInTheEnd(signal, "channels", wanted)
      .catch((error) => ({ channels: [], total: 0, failure: error.message }));
    if (ticket !== latest || signal.aborted) {
      return;
    }
    page.abort();
    page = new AbortController();
    offset = first;
    const isPaged = answer.total > PAGE_SIZE;
    setText(
      range,
      `${isPaged ? `${first + 1}–${first + answer.channels.length} of ` : ""}${counted(answer.total, "channel")}`,
    );
    back.hidden = on.hidden = !isPaged;
    back.disabled = first === 0;
    on.disabled = answer.next === null;
    /** @type {Channel[]} */
    const channels = answer.channels;
    const rows = new Map(channels.map((channel) => [channel.name, rowFor(channel, prefix)]));
    every(page.signal, 1, async () => {
      const now = await get("channels", wanted);
      if (ticket === latest && !signal.aborted && outlineOf(now) !== outlineOf(answer)) {
        await load(first);
        return;
      }
      // A reading that equals the last one makes no event, but does have a new time.
      for (const channel of now.channels) {
        const row = rows.get(channel.name);
        if (row) {
          row.confirm(channel);
        }
      }
    });
    body.replaceChildren(
      answer.total
        ? liveRows(page.signal, rows)
        : h("p", { class: "panel empty" }, answer.failure || (field.value ? "No channel matches." : empty)),
    );
  }

  signal.addEventListener("abort", () => page.abort());
  field.addEventListener("input", () => load(0));
  load(0);
  return h(
    "div",
    {},
    h(
      "div",
      { class: "bar spread" },
      filter === undefined ? h("h2", {}, "Channels") : field,
      h("div", { class: "bar" }, range, back, on),
    ),
    body,
  );
}
