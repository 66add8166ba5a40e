// An array, as a waveform or an image. Its bytes are fetched when an event says that it has changed.
import { getInTheEnd, patience, request } from "./api.js";
import { deviceLink } from "./devices.js";
import { button, h, setBadge, setText } from "./dom.js";
import { alarmText, alarmTone, clockText } from "./format.js";
import { every, watch } from "./live.js";
import { draw, roundTicks, tickText } from "./plot.js";

/** @typedef {{values: Float64Array, shape: number[], whole: number[], step: number, isEnvelope: boolean}} Block */

const MOST_PIXELS = 1 << 20;
const MOST_POINTS = 4000;
const RAMP = [[13, 8, 60], [84, 26, 130], [170, 50, 110], [235, 110, 50], [250, 200, 60], [253, 252, 200]];

/** @type {Record<string, new (buffer: ArrayBuffer) => ArrayLike<number | bigint>>} */
const KINDS = {
  int8: Int8Array,
  uint8: Uint8Array,
  int16: Int16Array,
  uint16: Uint16Array,
  int32: Int32Array,
  uint32: Uint32Array,
  int64: BigInt64Array,
  uint64: BigUint64Array,
  float32: Float32Array,
  float64: Float64Array,
};

/**
 * @param {Response} response
 * @returns {Promise<Block>}
 */
async function blockIn(response) {
  const header = (/** @type {string} */ name) => response.headers.get(`Hwtree-${name}`) || "";
  return {
    values: Float64Array.from(new KINDS[header("Element")](await response.arrayBuffer()), Number),
    shape: header("Shape").split(",").map(Number),
    whole: header("Whole-Shape").split(",").map(Number),
    step: Number(header("Step")),
    isEnvelope: header("Envelope") === "true",
  };
}

/** @param {Float64Array} values */
function extremesOf(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    low = value < low && isFinite(value) ? value : low;
    high = value > high && isFinite(value) ? value : high;
  }
  return low <= high ? [low, high] : [0, 0];
}

const palette = Uint8ClampedArray.from({ length: 256 * 3 }, (_, index) => {
  const place = (Math.floor(index / 3) / 256) * (RAMP.length - 1);
  const [below, above] = [RAMP[Math.floor(place)][index % 3], RAMP[Math.floor(place) + 1][index % 3]];
  return below + (above - below) * (place % 1);
});

/**
 * Rows, columns, and perhaps colours. Of any other further dimension it shows the first plane.
 * @param {HTMLCanvasElement} canvas
 * @param {Float64Array} values
 * @param {number[]} shape
 */
function paint(canvas, values, shape) {
  const isColour = shape.length > 2 && [3, 4].includes(shape[shape.length - 1]);
  const hasDepth = shape.length > 2 && shape[shape.length - 1] <= 4;
  const [height, width, depth = 1] = shape.slice(hasDepth ? -3 : -2);
  const [low, high] = extremesOf(values);
  const gain = 255 / (high - low || 1);
  const image = new ImageData(width, height);
  for (let pixel = 0; pixel < width * height; pixel++) {
    for (let colour = 0; colour < 3; colour++) {
      const level = Math.round((values[pixel * depth + (isColour ? colour : 0)] - low) * gain);
      image.data[4 * pixel + colour] = isColour ? level : palette[3 * level + colour];
    }
    image.data[4 * pixel + 3] = isFinite(values[pixel * depth]) ? 255 : 0;
  }
  [canvas.width, canvas.height] = [width, height];
  /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d")).putImageData(image, 0, 0);
  return isColour;
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Block} block
 */
function drawWaveform(canvas, { values, whole, step, isEnvelope }) {
  const last = Math.max(1, whole[0] - 1);
  /** @type {[number, number][]} */
  const points = Array.from(values, (value, index) => [(isEnvelope ? index >> 1 : index) * step, value]);
  const xTicks = roundTicks(0, last, canvas.clientWidth / 110).filter(Number.isInteger);
  draw(canvas, { points, span: [0, last], xTicks, xText: tickText });
}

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
      drawWaveform(canvas, block);
    }
    scale.hidden = !block || isFlat || paint(canvas, block.values, block.shape);
  }

  async function refresh() {
    if (!isDue || isPaused) {
      return;
    }
    isDue = false;
    const response = await request(`${path}/raw`, { points: isImage ? MOST_PIXELS : MOST_POINTS, envelope: true }, {
      signal: patience(10),
    });
    const fresh = await blockIn(response);
    const [low, high] = extremesOf(fresh.values);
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
    setText(least, `min ${tickText(Number(low.toPrecision(6)))}`);
    setText(most, `max ${tickText(Number(high.toPrecision(6)))} ${unit}`);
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

  function stale() {
    [latest, isBehind] = [null, true];
    showCondition();
  }

  paint(scale, Float64Array.from({ length: 256 }, (_, index) => index), [1, 256]);
  getInTheEnd(signal, path, { points: 2 }).then(
    (channel) => {
      setText(about, channel.description);
      watch(signal, { names: [channel.name], take, stale });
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
