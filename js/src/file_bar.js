// The app's title and its buttons for files. An upload goes in pieces, each after the kernel has answered the last,
// because one large message would pass the server's websocket limit and cut the page off from its kernel.

import { initialize } from "./late_start.js";

/**
 * @typedef {{name: string, isUpload: boolean, formats: string, maxBytes: number, chunkBytes: number}} State
 * @typedef {(message: object, buffers?: ArrayBuffer[]) => Promise<boolean>} Ask
 */

const TEMPLATE = `
  <h1>φK explorer</h1>
  <span class="phik-file-name"></span>
  <input type="file" hidden>
  <button type="button" value="table">Upload a file</button>
  <button type="button" value="settings" title="A file from Download → Settings">Load settings</button>
  <span class="phik-upload-progress" aria-live="polite"></span>`;
const LAST_UPLOAD = "phik-widgets:upload";

/**
 * Note the name of this tab's upload, and return the one that was noted before.
 * @param {string} name Empty for none.
 */
function noteUpload(name) {
  try {
    const before = sessionStorage.getItem(LAST_UPLOAD);
    sessionStorage.setItem(LAST_UPLOAD, name);
    return before;
  } catch {
    return null;
  }
}

/**
 * On release, since the field sends its text when the key goes down.
 * @param {KeyboardEvent} event
 */
function readAgainOnEnter({ key, target }) {
  if (key === "Enter" && target instanceof HTMLInputElement) target.closest(".phik-reading")?.querySelector("button")?.click();
}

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
  const [input, buttons] = [part("input"), [...el.querySelectorAll("button")]];
  let kind = "table";
  /** @type {((succeeded: boolean) => void)[]} */
  const waiting = [];
  /** @type {Ask} */
  const ask = (message, buffers) =>
    new Promise((resolve) => {
      waiting.push(resolve);
      model.send({ ...message, kind }, undefined, buffers);
    });
  /** @param {{succeeded: boolean}} answer */
  const answered = ({ succeeded }) => waiting.shift()?.(succeeded);
  /** @param {string} text */
  const tell = (text) => (part(".phik-upload-progress").textContent = text);

  const lost = Object.assign(document.createElement("div"), { className: "phik-lost-upload", role: "status" });

  function draw() {
    const { name, isUpload, formats } = model.get("state");
    Object.assign(part(".phik-file-name"), { textContent: name, title: name });
    buttons[0].title = formats;
    const before = noteUpload(isUpload ? name : "");
    if (isUpload) lost.remove();
    else if (before) {
      lost.textContent = `The reload closed ${before}. Upload it again, and your settings for it are offered back.`;
      el.append(lost);
    }
  }

  for (const button of buttons) {
    button.addEventListener("click", () => {
      kind = button.value;
      input.accept = kind === "settings" ? ".json" : "";
      input.click();
    });
  }
  input.addEventListener("change", async () => {
    const file = input.files?.[0];
    if (!file) return;
    // Cleared at once, so that choosing the same file again is a change too.
    input.value = "";
    for (const button of buttons) button.disabled = true;
    try {
      await upload(file, model.get("state"), ask, tell);
      tell("");
    } catch (error) {
      tell(`The file could not be read: ${error}`);
    }
    for (const button of buttons) button.disabled = false;
    kind = "table";
  });
  document.addEventListener("keyup", readAgainOnEnter);
  model.on("msg:custom", answered);
  model.on("change:state", draw);
  draw();
  return () => {
    document.removeEventListener("keyup", readAgainOnEnter);
    model.off("msg:custom", answered);
    model.off("change:state", draw);
  };
}

export default { initialize, render };
