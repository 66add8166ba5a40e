// Building elements. Strings only ever become text nodes, so nothing from a device or a config can become markup.

/** @typedef {Node | string | null | undefined | false} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | boolean | ((event: any) => unknown)>} [attributes] a function listens to that event
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") {
      element.addEventListener(name, value);
    } else if (value !== false) {
      element.setAttribute(name, value === true ? "" : value);
    }
  }
  for (const child of children) {
    if (child) {
      element.append(child);
    }
  }
  return element;
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * Leaves equal text alone, which spares a layout and keeps a selection.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) {
    element.textContent = text;
  }
}

/**
 * @param {Element} badge
 * @param {string} text
 * @param {string} tone a severity, "good", or "" for none
 */
export function setBadge(badge, text, tone) {
  setText(badge, text);
  badge.className = `badge ${tone}`;
}

/**
 * @param {string} label
 * @param {(event: MouseEvent) => unknown} click
 * @param {Record<string, string | boolean>} [attributes]
 */
export function button(label, click, attributes = {}) {
  return h("button", { type: "button", click, ...attributes }, label);
}

/**
 * @param {Record<string, string | boolean>} attributes
 * @param {() => unknown} submit
 * @param {...Child} children
 */
export function form(attributes, submit, ...children) {
  const element = h("form", attributes, ...children);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    submit();
  });
  return element;
}

/** @param {Child[][]} rows the first cell of each names it */
export function facts(rows) {
  return h(
    "table",
    {},
    ...rows.map(([name, value]) => h("tr", {}, h("th", { scope: "row" }, name), h("td", {}, value))),
  );
}

/**
 * Gives whether the user agreed. Cancel has the focus, unless there is a field to fill in.
 * @param {string} title
 * @param {string} verb
 * @param {...Child} content
 * @returns {Promise<boolean>}
 */
export function ask(title, verb, ...content) {
  return new Promise((resolve) => {
    const cancel = button("Cancel", () => dialog.close());
    const buttons = h("div", { class: "buttons" }, cancel, h("button", { type: "submit", class: "primary" }, verb));
    const body = form({}, () => dialog.close("yes"), h("h2", {}, title), ...content, buttons);
    /** @type {HTMLDialogElement} */
    const dialog = h("dialog", { "aria-label": title }, body);
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    });
    document.body.append(dialog);
    dialog.showModal();
  });
}
