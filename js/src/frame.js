// An unseen child of every outermost widget. It carries the stylesheet, sees to the widget's keys, receives
// the kernel's bursts of changes, and marks the widget as stale.

import { receiveBursts } from "./bursts.js";
import { keepKeys, skipButton } from "./keys.js";
import { initialize } from "./late_start.js";

/** A change that is answered sooner dims nothing. Restyling the widget would double the time to repaint. */
export const GRACE_MS = 300;
/** The views of one figure offer their images within this time of each other. */
const ECHO_MS = 1000;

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

/** @type {import("@anywidget/types").Render<{state: {stale?: boolean, still?: string}, comm_id: string}>} */
function render({ model, el }) {
  const stopped = new AbortController();
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  let timer;
  const hiding = el.appendChild(document.createElement("style"));

  function follow() {
    const { stale = false, still } = model.get("state");
    el.dataset.stale = String(stale);
    // The rule leaves the page with this view, and the still picture then shows again.
    if (still && !hiding.textContent) hiding.textContent = `.${still} { display: none; }`;
    clearTimeout(timer);
    const mark = () => el.parentElement?.classList.toggle("phik-stale", stale);
    if (stale) timer = setTimeout(mark, GRACE_MS);
    else mark();
  }

  // Fires once the element is on the page, where it can reach its parent.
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
    if (whole.matches(".phik-explorer")) el.append(skipButton(whole));
  });
  attached.observe(el);
  model.on("change:state", follow);
  follow();
  return () => {
    stopped.abort();
    clearTimeout(timer);
    attached.disconnect();
    el.replaceChildren();
    model.off("change:state", follow);
  };
}

/** @param {{model: any}} context */
function start({ model }) {
  initialize({ model });
  return receiveBursts(model);
}

export default { initialize: start, render };
