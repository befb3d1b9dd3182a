// An unseen child of every outermost widget. It carries the stylesheet and marks the widget as stale.

/** A change that is answered sooner dims nothing. Restyling the widget would double the time to repaint. */
export const GRACE_MS = 300;

/** @type {import("@anywidget/types").Render<{state: {stale?: boolean, hasStandIn?: boolean}}>} */
function render({ model, el }) {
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

  // Fires once the element is on the page, where it can tell the static matrix beside it to hide.
  const attached = new ResizeObserver(() => {
    if (!el.isConnected || output || !model.get("state").hasStandIn) return;
    output = el.closest(".jp-OutputArea") ?? document.body;
    output.classList.add("phik-live");
  });
  attached.observe(el);
  model.on("change:state", follow);
  follow();
  return () => {
    clearTimeout(timer);
    attached.disconnect();
    output?.classList.remove("phik-live");
    model.off("change:state", follow);
  };
}

export default { render };
