// Values and times in words, and back.

/** @typedef {import("./types.js").Channel} Channel */
/** @typedef {import("./types.js").Sample} Sample */
/** @typedef {import("./types.js").Value} Value */

let clockOffset = 0;

/** @param {string} time what the server's clock says now */
export function setServerTime(time) {
  clockOffset = Date.parse(time) - Date.now();
}

export function serverNow() {
  return Date.now() + clockOffset;
}

/**
 * A number that its precision would show as zero, or as a wall of digits, gets an exponent.
 * @param {number} number
 * @param {number} precision
 */
export function numberText(number, precision) {
  const size = Math.abs(number);
  if (size >= 1e12 || (size > 0 && size < 0.5 * 10 ** -precision)) {
    return number.toExponential(3);
  }
  return size > 0 && size < 1e-4 && precision > 9
    ? number.toExponential(Math.max(0, precision + Math.floor(Math.log10(size))))
    : number.toFixed(precision);
}

/**
 * @param {Channel} channel
 * @param {Pick<Sample, "value" | "shape" | "whole_shape">} sample
 */
export function valueText(channel, sample) {
  const value = sample.value;
  if (channel.type === "array") {
    return `${(sample.whole_shape || sample.shape || []).join(" × ")} ${channel.element}`;
  }
  if (typeof value === "boolean" && channel.labels) {
    return channel.labels[Number(value)];
  }
  return channel.type === "float" && typeof value === "number"
    ? numberText(value, channel.precision || 0)
    : String(value);
}

/** @param {Sample} sample */
export function alarmText(sample) {
  const status = sample.status.replace(/_/g, " ");
  if (sample.status === "unsupported") {
    return "not supported";
  }
  return sample.severity === "ok" || sample.status === "bad_state" ? sample.severity : `${sample.severity}: ${status}`;
}

/** @param {Sample} sample */
export function alarmTone(sample) {
  return sample.severity === "ok" ? "good" : sample.status === "unsupported" ? "" : sample.severity;
}

/** @param {string} time */
export function ageText(time) {
  const seconds = Math.max(0, (serverNow() - Date.parse(time)) / 1000);
  /** @type {[number, string][]} */
  const units = [[86400, "d"], [3600, "h"], [60, "min"], [1, "s"]];
  const unit = units.find(([length]) => seconds >= 2 * length);
  return Date.parse(time) <= 0 ? "never" : unit ? `${Math.floor(seconds / unit[0])} ${unit[1]}` : "< 2 s";
}

/**
 * @param {string | number} time
 * @param {boolean} [isExact] with milliseconds
 */
export function clockText(time, isExact = false) {
  const date = new Date(time);
  return date.toTimeString().slice(0, 8) + (isExact ? `.${String(date.getMilliseconds()).padStart(3, "0")}` : "");
}

/**
 * JavaScript's own conversions would take "" for 0 and "1,5" for 1. A whole number stays a string, to stay exact.
 * @param {string} text
 * @param {boolean} isWhole
 */
function parseNumber(text, isWhole) {
  if (isWhole && /^(0x[0-9a-f]+|[+-]?\d+)$/i.test(text)) {
    return BigInt(text).toString();
  }
  if (!/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) || !isFinite(Number(text))) {
    throw new Error(
      !text ? "type a value first" : text.includes(",") ? "use a point, not a comma" : `"${text}" is not a number`,
    );
  }
  return Number(text);
}

/**
 * Throws if the text is no value for the channel.
 * @param {Channel} channel
 * @param {string} text
 * @returns {Value}
 */
export function parseValue(channel, text) {
  if (channel.type === "array") {
    return text.trim().split(/,?\s+/).map((item) => parseNumber(item, !String(channel.element).startsWith("float")));
  }
  return channel.type === "string" ? text : parseNumber(text.trim(), channel.type !== "float");
}
