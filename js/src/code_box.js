// Copies the settings as Python, and shows them too, since a page may be denied the clipboard.

import { initialize } from "./late_start.js";

const TEMPLATE = `
  <div class="phik-copy">
    <button type="button">Copy as code</button>
    <span class="phik-caption" aria-live="polite">Python that reproduces the numbers on screen.</span>
  </div>
  <pre class="phik-code" hidden></pre>`;

/** @type {import("@anywidget/types").Render<{state: {code: string}}>} */
function render({ model, el }) {
  el.innerHTML = TEMPLATE;
  const [button, hint, code] = /** @type {HTMLElement[]} */ (
    ["button", "span", "pre"].map((selector) => el.querySelector(selector))
  );
  const invitation = hint.textContent;

  function draw() {
    code.textContent = model.get("state").code;
    hint.textContent = invitation;
  }

  button.addEventListener("click", async () => {
    code.hidden = false;
    try {
      await navigator.clipboard.writeText(model.get("state").code);
      hint.textContent = "Copied.";
    } catch {
      getSelection()?.selectAllChildren(code);
      hint.textContent = "The browser refused the clipboard. Copy the selected text instead.";
    }
  });
  model.on("change:state", draw);
  draw();
  return () => model.off("change:state", draw);
}

export default { initialize, render };
