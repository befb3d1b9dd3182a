// The app's top bar. An upload goes in pieces, each after the kernel has answered the last, because one
// large message would pass the server's websocket limit and cut the page off from its kernel.

/**
 * @typedef {{name: string, hasOptions: boolean, optionsOpen: boolean, maxBytes: number,
 *   chunkBytes: number}} State
 * @typedef {(message: object, buffers?: ArrayBuffer[]) => Promise<boolean>} Ask
 */

const TEMPLATE = `
  <div class="phik-file-bar">
    <h1>φK explorer</h1>
    <span class="phik-file-name"></span>
    <input type="file" hidden>
    <button type="button" class="phik-upload" title="CSV, TSV, Excel, Parquet or JSON Lines">Upload a file</button>
    <button type="button" class="phik-how" title="See and correct what was guessed">How it was read</button>
    <span class="phik-hint" aria-live="polite"></span>
    <span class="phik-downloads">
      Download
      <button type="button" data-kind="report" title="One HTML page with everything">Report</button>
      <button type="button" data-kind="phik" title="The φK matrix">φK CSV</button>
      <button type="button" data-kind="significance" title="The significance matrix">Z CSV</button>
      <button type="button" data-kind="pairs" title="Every pair, strongest first">Pairs CSV</button>
      <button type="button" data-kind="cells" title="Every outlier cell">Cells CSV</button>
    </span>
  </div>`;

/**
 * A file past the limit is only announced, so that the kernel can refuse it at once.
 * @param {File} file
 * @param {{maxBytes: number, chunkBytes: number}} limits
 * @param {Ask} ask
 * @param {(text: string) => void} tell
 */
export async function upload(file, { maxBytes, chunkBytes }, ask, tell) {
  const { name, size } = file;
  for (let offset = 0; offset < Math.max(size, 1); offset += chunkBytes) {
    const last = offset + chunkBytes >= size;
    tell(last ? `Reading ${name}…` : `Uploading ${name}: ${Math.round((100 * offset) / size)}%`);
    const buffers = size > maxBytes ? [] : [await file.slice(offset, offset + chunkBytes).arrayBuffer()];
    if (!(await ask({ type: "chunk", name, size, offset }, buffers))) return;
  }
}

/**
 * @param {string} name
 * @param {BlobPart} content
 */
function offer(name, content) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** @type {import("@anywidget/types").Render<{state: State}>} */
function render({ model, el }) {
  el.innerHTML = TEMPLATE;
  /** @param {string} selector */
  const part = (selector) => /** @type {HTMLElement} */ (el.querySelector(selector));
  const input = /** @type {HTMLInputElement} */ (part("input"));
  /** @type {((succeeded: boolean) => void)[]} */
  const waiting = [];
  /** @type {Ask} */
  const ask = (message, buffers) =>
    new Promise((resolve) => {
      waiting.push(resolve);
      model.send(message, undefined, buffers);
    });
  /** @param {string} text */
  const tell = (text) => (part(".phik-hint").textContent = text);
  /** @param {boolean} disabled */
  const disable = (disabled) => el.querySelectorAll("button").forEach((button) => (button.disabled = disabled));

  /** @param {() => Promise<unknown>} work */
  async function occupied(work) {
    disable(true);
    try {
      await work();
      tell("");
    } catch (error) {
      tell(`The file could not be read: ${error}`);
    }
    disable(false);
  }

  /**
   * @param {{type: string, name: string, succeeded: boolean}} message
   * @param {DataView[]} buffers
   */
  function received(message, buffers) {
    if (message.type === "file") offer(message.name, /** @type {BlobPart} */ (buffers[0]));
    else waiting.shift()?.(message.succeeded);
  }

  function draw() {
    const { name, hasOptions, optionsOpen } = model.get("state");
    Object.assign(part(".phik-file-name"), { textContent: name, title: name });
    part(".phik-how").hidden = !hasOptions;
    part(".phik-how").setAttribute("aria-expanded", String(optionsOpen));
  }

  part(".phik-upload").addEventListener("click", () => input.click());
  part(".phik-how").addEventListener("click", () => ask({ type: "options" }));
  input.addEventListener("change", async () => {
    const file = input.files?.[0];
    if (file) await occupied(() => upload(file, model.get("state"), ask, tell));
    input.value = "";
  });
  for (const button of el.querySelectorAll("[data-kind]")) {
    button.addEventListener("click", () => {
      tell("Preparing the download…");
      occupied(() => ask({ type: "download", kind: button.getAttribute("data-kind") }));
    });
  }
  model.on("msg:custom", received);
  model.on("change:state", draw);
  draw();
  return () => {
    model.off("msg:custom", received);
    model.off("change:state", draw);
  };
}

export default { render };
