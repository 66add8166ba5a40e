// An array, as a waveform or an image. Its bytes are fetched when an event says that it has changed.
import { getInTheEnd, patience, request } from "./api.js";
import { blockIn, drawWaveform, extremesOf, paint } from "./blocks.js";
import { deviceLink } from "./devices.js";
import { button, h, setBadge, setText } from "./dom.js";
import { alarmText, alarmTone, clockText } from "./format.js";
import { every, watch } from "./live.js";
import { tickText } from "./plot.js";

/** @typedef {import("./blocks.js").Block} Block */

const MOST_PIXELS = 1 << 20;
const MOST_POINTS = 4000;
const MOST_BINS = 40000;

/**
 * A line says in a channel beside its buffer or spectrum how far apart the elements are.
 * @type {Record<string, {suffix: string, unit: string, spacing: (value: number) => number}>}
 */
const AXES = {
  buffer: { suffix: "_rate", unit: "s", spacing: (rate) => 1 / rate },
  fft: { suffix: "_resolution", unit: "Hz", spacing: (width) => width },
};

/**
 * @param {AbortSignal} signal ends it
 * @param {string} name
 */
export function arrayView(signal, name) {
  const path = `channels/${encodeURIComponent(name)}`;
  const canvas = h("canvas", { role: "img", "aria-label": `Contents of ${name}` });
  const scale = h("canvas", { class: "scale", hidden: true });
  const [badge, about, summary, least, most] = [
    h("span"),
    h("p", { class: "faint" }),
    h("span", { class: "faint" }),
    h("span"),
    h("span"),
  ];
  const notice = h("div", { class: "notice" });
  const panel = h(
    "div",
    { class: "panel chart large" },
    canvas,
    h("div", { class: "bar" }, summary, h("div", { class: "bar mono" }, least, scale, most)),
  );
  const pause = button("Pause", () => {
    isPaused = !isPaused;
    setText(pause, isPaused ? "Go on" : "Pause");
    showCondition();
  });
  let [isDue, isPaused, isImage, unit] = [false, false, false, ""];
  /** @type {Block | null} */
  let block = null;
  /** @type {import("./types.js").Sample | null} null while the server is lost */
  let latest = null;
  const axis = AXES[name.slice(name.lastIndexOf(".") + 1)];
  let spacing = 0;
  let [isBlockInvalid, isBehind, failure] = [false, true, ""];

  /** The badge speaks for the picture, which may be older than the channel's last sample. */
  function showCondition() {
    const isInvalid = latest !== null && latest.severity === "invalid";
    if (latest && (isInvalid || !(isPaused || isBehind))) {
      setBadge(badge, alarmText(latest), alarmTone(latest));
    } else {
      setBadge(badge, latest && isPaused ? "paused" : "not live", "");
    }
    panel.classList.toggle("invalid", isInvalid || isBlockInvalid || isBehind);
    setText(notice, failure || (latest && latest.reason) || "");
  }

  function show() {
    const isFlat = !block || block.shape.length === 1 || block.values.length === 0;
    canvas.classList.toggle("image", !isFlat);
    if (block && isFlat) {
      drawWaveform(canvas, block, spacing || 1, spacing ? axis.unit : "");
    }
    scale.hidden = !block || isFlat || paint(canvas, block.values, block.shape, block.layout);
    if (block) {
      const [low, high] = extremesOf(block.values);
      const peak = spacing && axis === AXES.fft && block.step === 1 ? block.values.indexOf(high) : -1;
      const place = peak < 0 ? "" : ` at ${tickText(peak * spacing)} Hz, bin ${peak}`;
      setText(least, `min ${tickText(Number(low.toPrecision(6)))}`);
      setText(most, `max ${tickText(Number(high.toPrecision(6)))} ${unit}${place}`);
    }
  }

  async function refresh() {
    if (!isDue || isPaused) {
      return;
    }
    isDue = false;
    const points = isImage ? MOST_PIXELS : axis === AXES.fft ? MOST_BINS : MOST_POINTS;
    const response = await request(`${path}/raw`, { points, envelope: true }, { signal: patience(10) });
    const fresh = await blockIn(response);
    const thinned = fresh.step === 1
      ? ""
      : fresh.isEnvelope
      ? `, as the extremes of each ${fresh.step}`
      : `, one in ${fresh.step} each way`;
    setText(
      summary,
      `${fresh.whole.join(" × ")} ${response.headers.get("Hwtree-Element")}${thinned}, at ${
        clockText(response.headers.get("Hwtree-Time") || "", true)
      }`,
    );
    isBlockInvalid = response.headers.get("Hwtree-Severity") === "invalid";
    [block, isBehind, failure] = [fresh, false, ""];
    showCondition();
    show();
  }

  /** @param {import("./types.js").Sample} sample */
  function take(sample) {
    [isDue, isImage, unit] = [true, (sample.shape || []).length > 1, sample.unit];
    latest = sample;
    showCondition();
  }

  /** @param {import("./types.js").Sample} sample */
  function takeSpacing({ value, severity }) {
    spacing = severity !== "invalid" && Number(value) > 0 ? axis.spacing(Number(value)) : 0;
    isDue = true;
  }

  function stale() {
    [latest, isBehind] = [null, true];
    showCondition();
  }

  paint(scale, Float64Array.from({ length: 256 }, (_, index) => index), [1, 256]);
  getInTheEnd(signal, path, { points: 2 }).then(
    (channel) => {
      setText(about, channel.description);
      watch(signal, { names: [channel.name], take, stale });
      if (axis) {
        watch(signal, { names: [channel.name + axis.suffix], take: takeSpacing, stale: () => {} });
      }
    },
    (error) => setText(notice, error.message),
  );
  every(signal, 0.1, () =>
    refresh().catch((error) => {
      // A refusal would only be repeated.
      [isDue, isBehind, failure] = [isDue || !(error.status >= 400 && error.status < 500), true, error.message];
      showCondition();
    }));
  addEventListener("resize", show, { signal });
  return [
    h("nav", { class: "path" }, deviceLink(name.split(".")[0]), name.split(".").slice(1).join(".")),
    h("div", { class: "heading" }, h("div", {}, h("h1", {}, name, badge), about), pause),
    notice,
    panel,
  ];
}
