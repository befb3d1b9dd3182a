// Texts, buttons, tabs and pickers, as the kernel lists them. Elements are kept and updated, so that focus,
// an open list and half-typed text survive a redraw. Every string but a figure is set as text, never as markup.

import { download } from "./download.js";
import { initialize } from "./late_start.js";

/**
 * @typedef {{kind: string, key?: string, label?: string, tip?: string, style?: string, text?: string,
 *   strong?: string, role?: string, share?: number, disabled?: boolean, pressed?: boolean | null,
 *   value?: any, low?: number, high?: number, selector?: string, svg?: string,
 *   options?: [string, string?][], shows_label?: boolean, items?: Item[]}} Item
 * @typedef {{send: (element: HTMLElement, value?: unknown) => void, awaited: HTMLElement[]}} Link
 *   `awaited` holds the controls whose last change the kernel has not answered yet.
 * @typedef {{html: string, connect?: (element: any, link: Link) => void,
 *   update: (element: any, item: Item, link: Link) => void}} Kind
 */

/**
 * Writing an unchanged value would still cost a layout.
 * @param {Element} element
 * @param {Record<string, unknown>} attributes
 */
function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined || value === null) element.removeAttribute(name);
    else if (element.getAttribute(name) !== String(value)) element.setAttribute(name, String(value));
  }
}

/**
 * @param {Node} node
 * @param {string} [text]
 */
function setText(node, text = "") {
  if (node.textContent !== text) node.textContent = text;
}

/**
 * @param {Element} parent
 * @param {string} tag
 * @param {number} count
 */
function childrenOf(parent, tag, count) {
  while (parent.children.length > count) parent.lastElementChild?.remove();
  while (parent.children.length < count) parent.append(document.createElement(tag));
  return [...parent.children];
}

/**
 * A labelled input.
 * @param {string} html
 * @param {string} event
 * @param {(input: any) => unknown} read
 * @param {(input: any, item: Item) => void} write
 * @returns {Kind}
 */
function field(html, event, read, write) {
  return {
    html: `<label class="phik-field">${html}</label>`,
    connect: (element, { send }) => element.addEventListener(event, (/** @type {Event} */ e) => send(element, read(e.target))),
    update(element, item, { awaited }) {
      const input = element.querySelector("input, select");
      setText(element.querySelector("span"), item.shows_label === false || item.kind === "Search" ? "" : item.label);
      setAttributes(input, { "aria-label": item.label, disabled: item.disabled ? "" : null });
      if (!awaited.includes(element)) write(input, item);
    },
  };
}

/** @param {HTMLSelectElement} select */
const chosenOption = (select) => [select.selectedIndex, select.options[select.selectedIndex].textContent];

/** @type {Record<string, Kind>} */
const KINDS = {
  Text: {
    html: `<span class="phik-text"><span></span><b></b></span>`,
    update(element, { text = "", strong, role }) {
      setText(element.firstChild, text && strong ? `${text} ` : text);
      setText(element.lastChild, strong);
      setAttributes(element, { role });
    },
  },
  Image: {
    html: `<div class="phik-image tex2jax_ignore mathjax_ignore"></div>`,
    update(element, { svg = "" }) {
      if (element.drawn !== svg) element.innerHTML = element.drawn = svg;
    },
  },
  Progress: { html: "<progress></progress>", update: (element, { share }) => setAttributes(element, { value: share }) },
  Group: { html: `<div class="phik-group"></div>`, update: (element, { items = [] }, link) => fill(element, items, link) },
  Button: {
    html: `<button type="button"></button>`,
    connect: (element, { send }) => element.addEventListener("click", () => send(element)),
    update(element, { label, pressed, disabled }) {
      setText(element, label);
      setAttributes(element, { "aria-pressed": pressed, disabled: disabled ? "" : null });
    },
  },
  Link: {
    html: `<button type="button" class="phik-link"></button>`,
    connect: (element, { send }) => element.addEventListener("click", () => send(element)),
    update: (element, { items = [] }, link) => fill(element, items, link),
  },
  Jump: {
    html: `<button type="button"></button>`,
    connect: (element) =>
      element.addEventListener("click", () => {
        const place = element.closest(".phik-whole")?.querySelector(element.dataset.selector);
        place?.scrollIntoView({ block: "nearest" });
        place?.querySelector("button")?.focus({ preventScroll: true });
      }),
    update(element, { label, selector }) {
      setText(element, label);
      element.dataset.selector = selector;
    },
  },
  Range: {
    html: `<span class="phik-range" aria-hidden="true"></span>`,
    update: (element, { value, low, high }) =>
      setAttributes(element, { style: `--value: ${Number(value)}; --low: ${Number(low)}; --high: ${Number(high)}` }),
  },
  Tabs: {
    html: `<div class="phik-tab-row" role="group"></div>`,
    connect: (element, { send }) =>
      element.addEventListener("click", (/** @type {Event} */ event) => {
        const index = [...element.children].indexOf(event.target);
        if (index >= 0) send(element, [index, element.children[index].textContent]);
      }),
    update(element, { label, options = [], value }) {
      setAttributes(element, { "aria-label": label });
      childrenOf(element, "button", options.length).forEach((button, index) => {
        setText(button, options[index][0]);
        setAttributes(button, { type: "button", title: options[index][1], "aria-pressed": index === value });
      });
    },
  },
  Picker: field("<span></span><select></select>", "change", chosenOption, (select, { options = [], value }) => {
    childrenOf(select, "option", options.length).forEach((option, index) => setText(option, options[index][0]));
    if (select.selectedIndex !== value) select.selectedIndex = value;
    // A long choice is cut off. A short one leaves the hover to the picker's own tip.
    const [chosen = ""] = options[value] ?? [];
    setAttributes(select, { title: chosen.length > 14 ? chosen : null });
  }),
  Checkbox: field(`<input type="checkbox"><span></span>`, "change", (input) => input.checked, (input, { value }) => {
    input.checked = value;
  }),
  Number: field(`<span></span><input type="number">`, "change", (input) => (input.value ? Number(input.value) : null), (input, { value }) => {
    if (document.activeElement !== input) input.value = value ?? "";
  }),
  TextBox: field(`<span></span><input type="text">`, "change", (input) => input.value, (input, { value = "" }) => {
    if (document.activeElement !== input) input.value = value;
  }),
  Search: field(`<span></span><input type="search">`, "input", (input) => input.value, (input, { label, value = "" }) => {
    setAttributes(input, { placeholder: label });
    if (input.value !== value) input.value = value;
  }),
};

/**
 * @param {Item} item
 * @param {Link} link
 */
function create({ kind, key = "" }, link) {
  const holder = Object.assign(document.createElement("div"), { innerHTML: KINDS[kind].html });
  const element = /** @type {HTMLElement} */ (holder.firstElementChild);
  Object.assign(element.dataset, { kind, key, base: element.className });
  KINDS[kind].connect?.(element, link);
  return element;
}

/**
 * @param {HTMLElement} parent
 * @param {Item[]} items
 * @param {Link} link
 */
function fill(parent, items, link) {
  const unused = /** @type {HTMLElement[]} */ ([...parent.children]);
  const elements = items.map((item) => {
    const found = unused.findIndex(({ dataset }) => dataset.kind === item.kind && dataset.key === (item.key ?? ""));
    return found < 0 ? create(item, link) : unused.splice(found, 1)[0];
  });
  unused.forEach((element) => element.remove());
  elements.forEach((element, index) => {
    const item = items[index];
    if (parent.children[index] !== element) parent.insertBefore(element, parent.children[index] ?? null);
    setAttributes(element, { class: `${element.dataset.base} ${item.style ?? ""}`.trim(), title: item.tip });
    KINDS[item.kind].update(element, item, link);
  });
}

/**
 * @param {string} html The package's own, with no text of the user's.
 * @param {HTMLElement} opener
 */
function showPage(html, opener) {
  const dialog = Object.assign(document.createElement("dialog"), { className: "phik-page" });
  dialog.innerHTML = `<form method="dialog"><button>Close</button></form><article tabindex="-1" autofocus>${html}</article>`;
  dialog.dataset.lmSuppressShortcuts = "true";
  // In VS Code the viewport may be as tall as the notebook, and all that is known to be in sight is the opener.
  dialog.style.setProperty("--phik-opener", `${opener.getBoundingClientRect().top}px`);
  dialog.addEventListener("click", (event) => event.target === dialog && dialog.close());
  dialog.addEventListener("close", () => dialog.remove());
  document.body.appendChild(dialog).showModal();
}

/** @type {import("@anywidget/types").Render<{state: {items: Item[]}, _dom_classes: string[]}>} */
function render({ model, el }) {
  // A widget that is displayed twice hears each answer twice.
  const view = Math.random();
  /** @type {Link} */
  const link = {
    awaited: [],
    send(element, value) {
      if (value !== undefined) link.awaited.push(element);
      model.send({ key: element.dataset.key, value, view });
    },
  };
  function draw() {
    const wasEmpty = !el.childElementCount;
    fill(el, model.get("state").items, link);
    // A line that answers a click on the figure above it may lie below the fold.
    const answersClick = el.classList.contains("phik-reveals") && el.parentElement?.contains(document.activeElement);
    if (answersClick && wasEmpty && el.childElementCount) el.scrollIntoView({ block: "nearest" });
  }

  /**
   * @param {{view: number, download?: string, page?: string}} answer
   * @param {DataView[]} buffers
   */
  function answered(answer, buffers) {
    if (answer.view !== view) return;
    if (answer.download) return download(answer.download, /** @type {BlobPart} */ (buffers[0]));
    if (answer.page) return showPage(answer.page, el);
    link.awaited.shift();
    // A state that was sent before this answer is applied a moment after it.
    setTimeout(draw);
  }

  /** @type {string[]} */
  let classes = [];
  // anywidget takes away the listener with which ipywidgets would do this.
  function restyle() {
    el.classList.remove(...classes);
    classes = model.get("_dom_classes");
    el.classList.add(...classes);
  }

  model.on("change:_dom_classes", restyle);
  restyle();
  model.on("change:state", draw);
  model.on("msg:custom", answered);
  draw();
  return () => {
    model.off("change:_dom_classes", restyle);
    model.off("change:state", draw);
    model.off("msg:custom", answered);
  };
}

export default { initialize, render };
