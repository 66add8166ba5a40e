// Reading the bytes of an array, and drawing them.
import { draw, roundTicks, tickText } from "./plot.js";

/**
 * @typedef {object} Block
 * @property {Float64Array} values
 * @property {number[]} shape
 * @property {number[]} whole the shape before thinning
 * @property {number} step
 * @property {boolean} isEnvelope
 * @property {string} layout
 */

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
export async function blockIn(response) {
  const header = (/** @type {string} */ name) => response.headers.get(`Hwtree-${name}`) || "";
  return {
    values: Float64Array.from(new KINDS[header("Element")](await response.arrayBuffer()), Number),
    shape: header("Shape").split(",").map(Number),
    whole: header("Whole-Shape").split(",").map(Number),
    step: Number(header("Step")),
    isEnvelope: header("Envelope") === "true",
    layout: header("Layout"),
  };
}

/** @param {Float64Array} values */
export function extremesOf(values) {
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
 * @param {string} layout names the colours in their order, or else they are red, green and blue
 */
export function paint(canvas, values, shape, layout = "") {
  const places = [..."rgb"].map((colour) => (/^[rgb]+$/.test(layout) ? layout : "rgb").indexOf(colour));
  const isColour = shape.length > 2 && [3, 4].includes(shape[shape.length - 1]);
  const hasDepth = shape.length > 2 && shape[shape.length - 1] <= 4;
  const [height, width, depth = 1] = shape.slice(hasDepth ? -3 : -2);
  const [low, high] = extremesOf(values);
  const gain = 255 / (high - low || 1);
  const image = new ImageData(width, height);
  for (let pixel = 0; pixel < width * height; pixel++) {
    for (let colour = 0; colour < 3; colour++) {
      const level = Math.round((values[pixel * depth + (isColour ? places[colour] : 0)] - low) * gain);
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
 * @param {number} spacing of its elements
 * @param {string} unit of that; "" to count them
 */
export function drawWaveform(canvas, { values, whole, step, isEnvelope }, spacing, unit) {
  const last = Math.max(1, whole[0] - 1) * spacing;
  /** @type {[number, number][]} */
  const points = Array.from(values, (value, index) => [(isEnvelope ? index >> 1 : index) * step * spacing, value]);
  const xTicks = roundTicks(0, last, canvas.clientWidth / 110).filter((x) => unit || Number.isInteger(x));
  draw(canvas, { points, span: [0, last], xTicks, xText: (x) => `${tickText(x)} ${unit}`.trim() });
}
