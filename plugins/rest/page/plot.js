// Axes and a trace on a canvas.

/**
 * @typedef {object} Plot
 * @property {[number, number][]} points in order of x; a y that is not finite breaks the line
 * @property {[number, number]} span of x
 * @property {number[]} xTicks
 * @property {(x: number) => string} xText
 * @property {string[]} [labels] of the whole values from 0, in place of numbers
 * @property {boolean} [holds] each value lasts until the next
 * @property {number | null} [cursor] an x to mark
 */

const MARGIN = { left: 76, right: 14, top: 10, bottom: 22 };

/**
 * About `count` round values from `low` to `high`.
 * @param {number} low
 * @param {number} high
 * @param {number} count
 */
export function roundTicks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) || 10);
  const first = Math.ceil(low / step);
  return Array.from(
    { length: Math.min(Math.floor(high / step) - first + 1, 20) },
    (_, index) => (first + index) * step,
  );
}

/** @param {number} value */
export function tickText(value) {
  const round = Number(value.toPrecision(9));
  return round && (Math.abs(round) >= 1e7 || Math.abs(round) < 1e-4) ? round.toExponential() : String(round);
}

/**
 * @param {Plot} plot
 * @returns {[number, number]}
 */
function rangeOf({ points, labels }) {
  let [low, high] = labels ? [0, labels.length - 1] : [Infinity, -Infinity];
  for (const [, y] of points) {
    [low, high] = isFinite(y) ? [Math.min(low, y), Math.max(high, y)] : [low, high];
  }
  const room = Math.max((high - low) * 0.1, Math.abs(high) * 1e-7, low === high ? Math.abs(high) * 0.01 || 1 : 0);
  return low <= high ? [low - room, high + room] : [0, 1];
}

/**
 * The x under a pointer.
 * @param {HTMLCanvasElement} canvas
 * @param {number} offset
 * @param {[number, number]} span
 */
export function xAt(canvas, offset, [first, last]) {
  const share = (offset - MARGIN.left) / (canvas.clientWidth - MARGIN.left - MARGIN.right);
  return first + Math.min(1, Math.max(0, share)) * (last - first);
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Plot} plot
 */
export function draw(canvas, plot) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const style = getComputedStyle(canvas);
  const [low, high] = rangeOf(plot);
  const [right, bottom] = [width - MARGIN.right, height - MARGIN.bottom];
  const toX = (/** @type {number} */ x) =>
    MARGIN.left + ((x - plot.span[0]) / (plot.span[1] - plot.span[0] || 1)) * (right - MARGIN.left);
  const toY = (/** @type {number} */ y) => bottom - ((y - low) / (high - low)) * (bottom - MARGIN.top);
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `11px ${style.fontFamily}`;
  pen.textBaseline = "middle";

  const yTicks = roundTicks(low, high, Math.max(3, height / 45)).filter((y) => !plot.labels || plot.labels[y]);
  pen.fillStyle = style.getPropertyValue("--line");
  yTicks.forEach((y) => pen.fillRect(MARGIN.left, Math.round(toY(y)), right - MARGIN.left, 1));
  plot.xTicks.forEach((x) => pen.fillRect(Math.round(toX(x)), MARGIN.top, 1, bottom - MARGIN.top));
  pen.fillStyle = style.getPropertyValue("--faint");
  pen.textAlign = "right";
  yTicks.forEach((y) =>
    pen.fillText(plot.labels ? plot.labels[y] : tickText(y), MARGIN.left - 8, toY(y), MARGIN.left - 10)
  );
  pen.textAlign = "center";
  plot.xTicks.filter((x) => toX(x) < width - 24).forEach((x) => pen.fillText(plot.xText(x), toX(x), bottom + 13));
  if (typeof plot.cursor === "number") {
    pen.fillRect(Math.round(toX(plot.cursor)), MARGIN.top, 1, bottom - MARGIN.top);
  }

  pen.rect(MARGIN.left, 0, right - MARGIN.left, bottom);
  pen.clip();
  pen.beginPath();
  let before = NaN;
  for (const [x, y] of plot.points) {
    if (plot.holds && isFinite(before)) {
      pen.lineTo(toX(x), toY(before));
    }
    if (isFinite(y)) {
      pen[isFinite(before) ? "lineTo" : "moveTo"](toX(x), toY(y));
    }
    before = y;
  }
  Object.assign(pen, { strokeStyle: style.getPropertyValue("--accent"), lineWidth: 1.5, lineJoin: "round" });
  pen.stroke();
}
