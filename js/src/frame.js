// An unseen child of every outermost widget. It carries the stylesheet, keeps the widget's keys from the
// notebook, delivers the kernel's bursts of changes, and marks the widget as stale.

import { initialize } from "./late_start.js";

/** A change that is answered sooner dims nothing. Restyling the widget would double the time to repaint. */
export const GRACE_MS = 300;
/** The views of one figure offer their images within this time of each other. */
const ECHO_MS = 1000;
const TYPED_IN = "textarea, [contenteditable], input:not([type=checkbox], [type=radio])";

/**
 * @param {HTMLElement} whole
 * @param {() => void} undo
 * @param {AbortSignal} signal
 */
export function keepKeys(whole, undo, signal) {
  // Some versions of JupyterLab see a key first. Its shortcuts match the focused element, so that must opt out.
  /** @param {FocusEvent} event */
  const entered = ({ target }) => /** @type {Element} */ (target).setAttribute("data-lm-suppress-shortcuts", "true");
  whole.addEventListener("focusin", entered, { signal });
  // Otherwise a click on a figure gives the focus, and so the next key, to the notebook's cell.
  whole.tabIndex = -1;
  /** @param {KeyboardEvent} event */
  const pressed = (event) => {
    event.stopPropagation();
    const isUndo = (event.ctrlKey || event.metaKey) && !event.shiftKey && event.key.toLowerCase() === "z";
    if (!isUndo || event.defaultPrevented || /** @type {Element} */ (event.target).matches(TYPED_IN)) return;
    event.preventDefault();
    undo();
  };
  whole.addEventListener("keydown", pressed, { signal });
  // A button that goes when it is pressed, as a remedy does, would drop the focus on the page.
  /** @param {FocusEvent} event */
  const left = ({ target, relatedTarget }) => {
    const isGone = () => !(/** @type {Element} */ (target).isConnected) && document.activeElement === document.body;
    if (!relatedTarget) queueMicrotask(() => isGone() && whole.focus({ preventScroll: true }));
  };
  whole.addEventListener("focusout", left, { signal });
}

/**
 * Every view of a bqplot figure obeys a request to save it, so one displayed twice would download twice.
 * @param {HTMLElement} whole
 * @param {AbortSignal} signal
 */
function downloadOnce(whole, signal) {
  /** @type {Map<string, {at: number, owed: number}>} */
  const offered = new Map();
  let requests = 0;
  // Each click of the user's, in any of the views, is owed its download.
  document.addEventListener(
    "click",
    (event) => {
      const link = event.target;
      if (event.isTrusted) requests += 1;
      if (event.isTrusted || !whole.isConnected || !(link instanceof HTMLAnchorElement)) return;
      if (!link.download || !link.href.startsWith("data:")) return;
      const last = offered.get(link.download);
      if (last?.owed === requests && event.timeStamp - last.at < ECHO_MS) event.preventDefault();
      else offered.set(link.download, { at: event.timeStamp, owed: requests });
    },
    { capture: true, signal },
  );
}

/**
 * Hand each widget its message from a burst. They are then all applied before the browser paints.
 * @param {any} manager
 * @param {{id: string, data: {buffer_paths: unknown[]}}[]} updates
 * @param {DataView[]} buffers Those of all the updates, in their order.
 */
export function deliver(manager, updates, buffers) {
  const left = [...buffers];
  for (const { id, data } of updates) {
    const message = { content: { data }, buffers: left.splice(0, data.buffer_paths.length) };
    // A widget may have been closed meanwhile.
    manager.get_model(id).then((/** @type {any} */ widget) => widget._handle_comm_msg(message), () => {});
  }
}

/** @type {import("@anywidget/types").Render<{state: {stale?: boolean, hasStatic?: boolean}, comm_id: string}>} */
function render({ model, el }) {
  const stopped = new AbortController();
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  let timer;
  /** @type {Element | null} */
  let output = null;

  function follow() {
    const { stale = false } = model.get("state");
    el.dataset.stale = String(stale);
    clearTimeout(timer);
    const mark = () => el.parentElement?.classList.toggle("phik-stale", stale);
    if (stale) timer = setTimeout(mark, GRACE_MS);
    else mark();
  }

  // Fires once the element is on the page, where it can reach its parent and the static matrix beside that.
  const attached = new ResizeObserver(() => {
    const whole = el.parentElement;
    if (!el.isConnected || !whole) return;
    attached.disconnect();
    keepKeys(whole, () => model.send({ type: "undo" }), stopped.signal);
    // JupyterLab, Notebook and Voila hold all of a kernel's widgets in one page. Other hosts may not.
    const isOnePage = Boolean(document.getElementById("jupyter-config-data"));
    const manager = /** @type {any} */ (model.widget_manager);
    manager?.get_model(model.get("comm_id")).then((/** @type {any} */ widget) => {
      model.send({ type: "shown", delivers: isOnePage && "_handle_comm_msg" in widget });
    });
    downloadOnce(whole, stopped.signal);
    if (model.get("state").hasStatic) output = el.closest(".jp-OutputArea") ?? document.body;
    output?.classList.add("phik-live");
  });
  attached.observe(el);
  model.on("change:state", follow);
  follow();
  return () => {
    stopped.abort();
    clearTimeout(timer);
    attached.disconnect();
    output?.classList.remove("phik-live");
    model.off("change:state", follow);
  };
}

/** @param {{model: any}} context */
function start({ model }) {
  initialize({ model });
  model.on("msg:custom", (/** @type {any} */ { updates }, /** @type {DataView[]} */ buffers) =>
    deliver(model.widget_manager, updates, buffers),
  );
}

export default { initialize: start, render };
