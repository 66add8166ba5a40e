// Controls that write. None does so without a press of a button or of Enter, and none follows the live value.
import { explain, write } from "./api.js";
import { button, form, h, setText } from "./dom.js";
import { parseValue } from "./format.js";

/** @typedef {import("./types.js").Channel} Channel */

const CONTROL = { class: "control", "aria-busy": "false" };

/** A key that is held down, or a double click, asks only once. A quick device has answered before the second comes. */
export function ignoreRepeats() {
  addEventListener("keydown", (event) => event.key === "Enter" && event.repeat && event.preventDefault(), true);
  addEventListener("click", (event) => {
    if (event.detail > 1 && event.target instanceof HTMLButtonElement && event.target.closest("[aria-busy]")) {
      event.preventDefault();
      event.stopPropagation();
    }
  }, true);
}

/**
 * Runs one request of a control, turns down others meanwhile, and shows a failure in place. Gives whether it succeeded.
 * @param {HTMLElement} control has `aria-busy`, as has all that writes
 * @param {HTMLElement} refusal
 * @param {() => Promise<unknown>} request
 */
export async function attempt(control, refusal, request) {
  if (control.getAttribute("aria-busy") === "true") {
    setText(refusal, "Not sent: the request before it had no answer yet");
    return false;
  }
  control.setAttribute("aria-busy", "true");
  setText(refusal, "");
  try {
    await request();
    return true;
  } catch (error) {
    setText(refusal, explain(error));
    return false;
  } finally {
    control.setAttribute("aria-busy", "false");
  }
}

/**
 * The user may have gone on to the next value while the device took this one.
 * @param {HTMLInputElement | HTMLSelectElement} field
 * @param {string} sent
 */
function clearIfUnchanged(field, sent) {
  field.value = field.value === sent ? "" : field.value;
}

/** @param {Channel} channel */
function hint(channel) {
  const { min, max } = channel;
  const short = (/** @type {number} */ limit) => String(Number.isInteger(limit) ? limit : Number(limit.toPrecision(7)));
  if (channel.type === "array") {
    return "1 2 3 …";
  }
  return min !== undefined && max !== undefined
    ? `${short(min)} to ${short(max)}`
    : min !== undefined
    ? `from ${short(min)}`
    : max !== undefined
    ? `up to ${short(max)}`
    : "";
}

/**
 * @param {Channel} channel
 * @param {HTMLElement} refusal
 */
function choiceControl(channel, refusal) {
  const choices = (channel.labels || []).map((label) => h("option", { value: label }, label));
  const select = h(
    "select",
    { "aria-label": `New value of ${channel.name}` },
    h("option", { value: "" }, "Choose…"),
    ...choices,
  );
  const submit = async () => {
    const label = select.value;
    if (label && (await attempt(control, refusal, () => write(channel.name, label)))) {
      clearIfUnchanged(select, label);
    }
  };
  const control = form(CONTROL, submit, select, h("button", { type: "submit" }, "Set"));
  return control;
}

/**
 * @param {Channel} channel
 * @param {HTMLElement} refusal
 */
function textControl(channel, refusal) {
  const input = h("input", {
    "aria-label": `New value of ${channel.name}`,
    placeholder: hint(channel),
    autocomplete: "off",
    spellcheck: "false",
  });
  async function submit() {
    const text = input.value;
    let isGood = false;
    try {
      const value = parseValue(channel, text);
      isGood = await attempt(control, refusal, () => write(channel.name, value));
    } catch (error) {
      setText(refusal, `Not sent: ${/** @type {Error} */ (error).message}`);
    }
    input.setAttribute("aria-invalid", String(!isGood));
    if (isGood) {
      clearIfUnchanged(input, text);
    }
  }
  // A second Enter must not write the emptied field.
  input.addEventListener(
    "keydown",
    (event) =>
      event.key === "Enter" && !input.value && channel.type === "string" && event.preventDefault(),
  );
  const control = form(CONTROL, submit, input, h("button", { type: "submit" }, "Set"));
  return control;
}

/**
 * A bool has a button for each value: a toggle would write the opposite of a value that may just have changed.
 * @param {Channel} channel
 * @param {HTMLElement} refusal
 */
function boolControl(channel, refusal) {
  const labels = channel.event ? ["", "Run"] : channel.labels || ["false", "true"];
  const control = h("div", CONTROL);
  labels.forEach((label, index) => {
    const press = () => attempt(control, refusal, () => write(channel.name, index === 1));
    if (label) {
      control.append(
        button(label, press, {
          "aria-label": channel.event ? `Run ${channel.name}` : `Set ${channel.name} to ${label}`,
        }),
      );
    }
  });
  return control;
}

/**
 * @param {Channel} channel
 * @param {HTMLElement} refusal where a failure is shown
 */
export function controlFor(channel, refusal) {
  if (!channel.may_write) {
    return null;
  }
  return (channel.type === "bool" ? boolControl : channel.type === "enum" ? choiceControl : textControl)(
    channel,
    refusal,
  );
}
