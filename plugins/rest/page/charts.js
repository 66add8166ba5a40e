// Strip charts. A line is drawn only for times at which its value was known to be good.
import { getInTheEnd } from "./api.js";
import { charted, setCharted, toggleCharted } from "./charted.js";
import { button, h, setBadge, setText } from "./dom.js";
import { alarmText, alarmTone, clockText, serverNow, valueText } from "./format.js";
import { every, watch } from "./live.js";
import { draw, xAt } from "./plot.js";

/** @typedef {import("./types.js").Channel} Channel */
/** @typedef {import("./types.js").Sample} Sample */

const MINUTES = [1, 5, 15, 60];
const MOST_POINTS = 20000;

/**
 * @param {Channel} channel
 * @param {Sample} sample
 */
function heightOf(channel, { value, severity }) {
  return severity === "invalid"
    ? NaN
    : channel.type === "enum"
    ? (channel.labels || []).indexOf(String(value))
    : Number(value);
}

/**
 * @param {[number, number]} span
 * @param {number} width
 */
function timeTicks([first, last], width) {
  const step = 1000 *
    ([5, 10, 15, 30, 60, 120, 300, 600].find((seconds) => (seconds * 1000 * width) / (last - first) > 110) || 1800);
  const start = Math.ceil(first / step);
  return Array.from({ length: Math.floor(last / step) - start + 1 }, (_, index) => (start + index) * step);
}

/**
 * @param {AbortSignal} signal ends it
 * @param {HTMLElement} panel
 * @param {string} name
 * @param {() => number} minutes
 * @param {HTMLElement} remove
 */
async function fillChart(signal, panel, name, minutes, remove) {
  const path = `channels/${encodeURIComponent(name)}`;
  /** @type {[Channel, {samples: (Sample & {follows_a_gap?: boolean})[]}]} */
  const [channel, history] = await Promise.all([
    getInTheEnd(signal, path, { points: 2 }),
    getInTheEnd(signal, `${path}/history`).catch(() => ({ samples: [] })),
  ]);
  const labels = channel.labels || (channel.type === "bool" ? ["false", "true"] : undefined);
  const canvas = h("canvas", { role: "img", "aria-label": `Chart of ${name}` });
  const [now, badge, pointed] = [h("span", { class: "now" }), h("span"), h("span", { class: "faint" })];
  /** @type {[number, number][]} */
  const points = history.samples.map((sample, index) => {
    // Nothing is known of the time from this sample to one that follows a gap.
    const next = history.samples[index + 1];
    return [Date.parse(sample.time), next && next.follows_a_gap ? NaN : heightOf(channel, sample)];
  });
  /** @type {number | null} */
  let pointer = null;
  let wasStale = false;

  /**
   * @param {number} time
   * @param {number} height
   */
  function add(time, height) {
    points.push([Math.max(time, points.length ? points[points.length - 1][0] : 0), height]);
    points.splice(0, points.length - MOST_POINTS);
  }

  function redraw() {
    /** @type {[number, number]} */
    const span = [serverNow() - minutes() * 60000, serverNow()];
    const shown = points.filter((_, index) => index + 1 === points.length || points[index + 1][0] >= span[0]);
    const cursor = pointer === null ? null : xAt(canvas, pointer, span);
    const under = cursor === null ? undefined : shown.filter(([time]) => time <= cursor).pop();
    const text = under &&
      (isNaN(under[1])
        ? "not valid"
        : labels
        ? labels[under[1]]
        : `${valueText(channel, { value: under[1] })} ${channel.unit}`);
    setText(pointed, cursor && text ? `${clockText(cursor)}: ${text}` : "");
    draw(canvas, {
      points: [...shown, [span[1], NaN]],
      span,
      labels,
      cursor,
      holds: true,
      xTicks: timeTicks(span, canvas.clientWidth),
      xText: (x) => clockText(x),
    });
  }

  /** @param {Sample} sample */
  function take(sample) {
    // Nothing is known of the time out of touch, whatever the age of the sample that ends it.
    add(wasStale ? serverNow() : Date.parse(sample.time), heightOf(channel, sample));
    wasStale = false;
    setText(now, sample.severity === "invalid" ? "" : `${valueText(channel, sample)} ${sample.unit}`);
    setBadge(badge, alarmText(sample), alarmTone(sample));
  }

  /** @param {number} since */
  function stale(since) {
    add(since, NaN);
    setText(now, "");
    wasStale = true;
    setBadge(badge, "not live", "");
  }

  canvas.addEventListener("pointermove", (event) => (pointer = event.offsetX));
  canvas.addEventListener("pointerleave", () => (pointer = null));
  const title = h("a", { href: `#/device/${channel.device}` }, h("b", {}, name));
  panel.replaceChildren(
    h("div", { class: "bar" }, title, h("span", { class: "faint" }, channel.description), pointed, now, badge, remove),
    canvas,
  );
  watch(signal, { names: [channel.name], take, stale });
  every(signal, 0.2, redraw);
  redraw();
}

function showInAddress() {
  history.replaceState(
    null,
    "",
    `#/charts${charted().length ? "?channels=" : ""}${charted().map(encodeURIComponent).join(",")}`,
  );
}

/**
 * @param {AbortSignal} signal ends it
 * @param {string | null} linked the channels that a link names
 */
export function chartsView(signal, linked) {
  setCharted(linked === null ? charted() : linked.split(","));
  showInAddress();
  const span = h(
    "select",
    { "aria-label": "Time span" },
    ...MINUTES.map((count) => h("option", { value: String(count) }, `Last ${count} min`)),
  );
  const none = h(
    "p",
    { class: "panel empty", hidden: charted().length > 0 },
    "Press Chart beside any channel, and it will be drawn here.",
  );
  const panels = charted().map((name) => {
    const own = new AbortController();
    const close = () => {
      toggleCharted(name);
      showInAddress();
      own.abort();
      panel.remove();
      none.hidden = charted().length > 0;
    };
    const remove = button("Remove", close, { "aria-label": `Remove ${name}` });
    /** @type {HTMLElement} */
    const panel = h("section", { class: "panel chart", "data-chart": name });
    signal.addEventListener("abort", () => own.abort());
    fillChart(own.signal, panel, name, () => Number(span.value), remove).catch((error) =>
      panel.replaceChildren(h("div", { class: "bar" }, error.message, remove))
    );
    return panel;
  });
  return [h("div", { class: "heading" }, h("h1", {}, "Charts"), span), none, ...panels];
}
