// An unseen child of every outermost widget. It carries the stylesheet, sees to the widget's keys, receives
// the kernel's bursts of changes, and marks the widget as stale or cut off.

import { receiveBursts } from "./bursts.js";
import { watchConnection } from "./connection.js";
import { ignoreRepeatedClicks } from "./clicks.js";
import { keepKeys, skipButton } from "./keys.js";
import { initialize } from "./late_start.js";

/** A change that is answered sooner dims nothing. Restyling the widget would double the time to repaint. */
export const GRACE_MS = 300;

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
    ignoreRepeatedClicks(whole, stopped.signal);
    // JupyterLab, Notebook and Voila hold all of a kernel's widgets in one page. Other hosts may not.
    const isOnePage = Boolean(document.getElementById("jupyter-config-data"));
    const manager = /** @type {any} */ (model.widget_manager);
    watchConnection(manager?.kernel, whole, stopped.signal);
    manager?.get_model(model.get("comm_id")).then((/** @type {any} */ widget) => {
      model.send({ type: "shown", delivers: isOnePage && "_handle_comm_msg" in widget });
    });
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
