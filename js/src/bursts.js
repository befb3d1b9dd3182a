// Receives the kernel's numbered bursts of changes. A host may drop what the kernel sends between requests,
// so a page that expects more asks for it, and a gap in the numbers has the kernel send its changes again.

/** The first wait before asking. It is shorter once a message has been lost, and grows with every answer. */
export const FIRST_WAIT_MS = 600;
const LOSSY_WAIT_MS = 80;
const LONGEST_WAIT_MS = 2000;

/**
 * Hand each widget its message from a burst. They are then all applied before the browser paints.
 * @param {any} manager
 * @param {{id: string, data: {buffer_paths: unknown[]}}[]} updates
 * @param {DataView[]} buffers Those of all the updates, in their order.
 */
function deliver(manager, updates, buffers = []) {
  const left = [...buffers];
  for (const { id, data } of updates) {
    const message = { content: { data }, buffers: left.splice(0, data.buffer_paths.length) };
    // A widget may have been closed meanwhile.
    manager.get_model(id).then((/** @type {any} */ widget) => widget._handle_comm_msg(message), () => {});
  }
}

/**
 * Only a message starts a wait, so a kernel that is busy or gone is asked once.
 * @param {any} model
 */
export function receiveBursts(model) {
  let last = 0;
  let firstWait = FIRST_WAIT_MS;
  let nAsked = 0;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  let timer;

  function ask() {
    nAsked += 1;
    try {
      model.send({ type: "waiting" });
    } catch {
      // The kernel has gone during the wait, which the page's banner says.
    }
  }

  model.on("msg:custom", (/** @type {any} */ { number, busy, updates }, /** @type {DataView[]} */ buffers) => {
    deliver(model.widget_manager, updates, buffers);
    if (number !== last + 1) {
      model.send({ type: "missed", all: last === 0 });
      if (last) [firstWait, nAsked] = [LOSSY_WAIT_MS, 0];
    }
    last = number;
    clearTimeout(timer);
    if (busy) timer = setTimeout(ask, Math.min(firstWait * 1.3 ** nAsked, LONGEST_WAIT_MS));
    else nAsked = 0;
  });
  return () => clearTimeout(timer);
}
