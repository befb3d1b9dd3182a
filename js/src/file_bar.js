// The app's title and upload button. An upload goes in pieces, each after the kernel has answered the last,
// because one large message would pass the server's websocket limit and cut the page off from its kernel.

import { initialize } from "./late_start.js";

/**
 * @typedef {{name: string, formats: string, maxBytes: number, chunkBytes: number}} State
 * @typedef {(message: object, buffers?: ArrayBuffer[]) => Promise<boolean>} Ask
 */

const TEMPLATE = `
  <h1>φK explorer</h1>
  <span class="phik-file-name"></span>
  <input type="file" hidden>
  <button type="button">Upload a file</button>
  <span class="phik-upload-progress" aria-live="polite"></span>`;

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
    tell(offset + chunkBytes >= size ? "" : `Uploading ${name}: ${Math.round((100 * offset) / size)}%`);
    const buffers = size > maxBytes ? [] : [await file.slice(offset, offset + chunkBytes).arrayBuffer()];
    if (!(await ask({ name, size, offset }, buffers))) return;
  }
}

/** @type {import("@anywidget/types").Render<{state: State}>} */
function render({ model, el }) {
  el.innerHTML = TEMPLATE;
  el.classList.add("phik-upload");
  /** @param {string} selector */
  const part = (selector) => /** @type {HTMLInputElement} */ (el.querySelector(selector));
  const [input, button] = [part("input"), part("button")];
  /** @type {((succeeded: boolean) => void)[]} */
  const waiting = [];
  /** @type {Ask} */
  const ask = (message, buffers) =>
    new Promise((resolve) => {
      waiting.push(resolve);
      model.send(message, undefined, buffers);
    });
  /** @param {{succeeded: boolean}} answer */
  const answered = ({ succeeded }) => waiting.shift()?.(succeeded);
  /** @param {string} text */
  const tell = (text) => (part(".phik-upload-progress").textContent = text);

  function draw() {
    const { name, formats } = model.get("state");
    Object.assign(part(".phik-file-name"), { textContent: name, title: name });
    button.title = formats;
  }

  button.addEventListener("click", () => input.click());
  input.addEventListener("change", async () => {
    const file = input.files?.[0];
    if (!file) return;
    // Cleared at once, so that choosing the same file again is a change too.
    input.value = "";
    button.disabled = true;
    try {
      await upload(file, model.get("state"), ask, tell);
      tell("");
    } catch (error) {
      tell(`The file could not be read: ${error}`);
    }
    button.disabled = false;
  });
  model.on("msg:custom", answered);
  model.on("change:state", draw);
  draw();
  return () => {
    model.off("msg:custom", answered);
    model.off("change:state", draw);
  };
}

export default { initialize, render };
